import { checked, type Codebook } from "../codebook.js";
import { checksBlocks, type CoderName, limit, settle } from "../options.js";

export interface SocketOptions {
  /** For what this end sends: `mix-fast` in 64 KiB by default. */
  coder?: CoderName;
  memory?: number;
  /** With `block`, the peer notices a lost or repeated message at once. It costs four bytes each. */
  check?: "checkpoint" | "block";
  /** Used with the peers that hold it too. A function is called at each handshake. */
  codebook?: Codebook | (() => Codebook | null | undefined);
  /** The largest model that the peer may ask for: by default 4 MiB, or `memory` if that is more. */
  maxMemory?: number;
  /** The largest message, once expanded: 16 MiB by default. */
  maxSize?: number;
}

/** @internal For `mix-fast`. */
export const USUAL_MEMORY = 64 << 10;
const CODEBOOKS_KEPT = 4;

/** @internal One end's options, checked. */
export class Coding {
  readonly coder: CoderName;
  readonly memory: number;
  readonly check: SocketOptions["check"];
  readonly maxMemory: number;
  readonly #current: () => Codebook | null | undefined;
  #recent: Codebook[] = [];

  constructor({ coder = "mix-fast", memory, check, codebook, maxMemory }: SocketOptions) {
    checksBlocks(check);
    this.coder = coder;
    this.memory = settle(coder, memory ?? (coder === "mix-fast" ? USUAL_MEMORY : undefined)).memory;
    this.check = check;
    this.maxMemory = limit("maxMemory", maxMemory ?? Math.max(this.memory, 4 << 20));
    if (codebook && typeof codebook !== "function") checked(codebook);
    this.#current = typeof codebook === "function" ? codebook : () => codebook;
  }

  /** For one handshake: the current codebook, and then the few that were current before it. */
  codebooks(): Codebook[] {
    const current = this.#current();
    if (current && checked(current).id !== this.#recent.at(0)?.id) {
      const earlier = this.#recent.filter(({ id }) => id !== current.id);
      this.#recent = [current, ...earlier].slice(0, CODEBOOKS_KEPT);
    }
    return this.#recent;
  }
}

/** @internal The options that are not Bitrill's. */
export function othersOf(options: object): object {
  const ours = ["coder", "memory", "check", "codebook", "maxMemory"];
  return Object.fromEntries(Object.entries(options).filter(([name]) => !ours.includes(name)));
}
