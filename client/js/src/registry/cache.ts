// Codebooks by id, each fetched once and checked against its hash.
import type { Bytes } from "../bytes.js";
import { Codebook } from "../codebook.js";
import { InvalidCodebookError } from "../errors.js";
import type { Api, Entry } from "./api.js";

const MEMORY_LIMIT = 64 << 20;
const PREFIX_DIGITS = 8;

/** The version of a class's built-in codebook. */
export const BUILTIN_VERSION = 0;

interface Kept {
  file: Bytes;
  /** Weak, because a codebook's primed models are far larger than its file. */
  codebook: WeakRef<Codebook>;
}

export class CodebookCache {
  readonly #api: Api;
  /** By the id's prefix, with the least recently used first. */
  readonly #kept = new Map<string, Kept>();
  readonly #fetches = new Map<string, Promise<Codebook>>();

  constructor(api: Api) {
    this.#api = api;
  }

  /** The codebook whose id starts with these digits, if that needs no fetch. */
  find(digits: string): Codebook | undefined {
    const key = digits.slice(0, PREFIX_DIGITS);
    const kept = this.#kept.get(key);
    if (!kept) return undefined;
    let codebook = kept.codebook.deref();
    if (!codebook) kept.codebook = new WeakRef((codebook = Codebook.fromBytes(kept.file)));
    this.#kept.delete(key);
    this.#kept.set(key, kept);
    return codebook.id.startsWith(digits) ? codebook : undefined;
  }

  async get(digits: string): Promise<Codebook> {
    const known = this.find(digits) ?? this.#fetches.get(digits);
    if (known) return known;
    const fetching = this.#fetch(digits).finally(() => this.#fetches.delete(digits));
    this.#fetches.set(digits, fetching);
    return fetching;
  }

  async codebookOf({ name, version, id }: Entry): Promise<Codebook> {
    return version === BUILTIN_VERSION ? Codebook.builtin(name) : this.get(id);
  }

  forget(id: string): void {
    this.#kept.delete(id.slice(0, PREFIX_DIGITS));
  }

  async #fetch(digits: string): Promise<Codebook> {
    const codebook = Codebook.fromBytes(await this.#api.file(digits));
    if (!codebook.id.startsWith(digits)) {
      throw new InvalidCodebookError(
        `asked for codebook ${digits}, and got bytes whose hash is ${codebook.id}`,
      );
    }
    const file = codebook.source as Bytes;
    let size = file.length;
    for (const [key, kept] of [...this.#kept].reverse()) {
      if ((size += kept.file.length) > MEMORY_LIMIT) this.#kept.delete(key);
    }
    this.#kept.set(digits.slice(0, PREFIX_DIGITS), { file, codebook: new WeakRef(codebook) });
    return codebook;
  }
}
