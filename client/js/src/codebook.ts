import { type Bytes, bytesOf, type Input, join } from "./bytes.js";
import { type Heap, heapWithRoom } from "./core/heap.js";
import { LoadedCodebook, type ModelChoice } from "./core/model.js";
import { OptionError, UnknownCodebookError } from "./errors.js";

/** A model of one class of data that both ends share. `bitrill codebook train` makes the file. */
export class Codebook {
  /** The file's SHA-256, in hexadecimal. */
  readonly id: string;
  /** The class of data, such as `logs`. */
  readonly name: string;
  /** How many bytes of the training data it holds. */
  readonly sampleSize: number;
  /** @internal The file, or a built-in codebook's name. */
  readonly source: Bytes | string;

  private constructor(source: Bytes | string) {
    const heap = heapWithRoom(source.length);
    const { book } = new LoadedCodebook(heap, source);
    this.id = heap.text(heap.core.codebookId(book));
    this.name = heap.text(heap.core.codebookName(book));
    this.sampleSize = heap.core.codebookSampleSize(book);
    this.source = source;
  }

  static fromBytes(file: Input): Codebook {
    return new Codebook(join([bytesOf(file)]));
  }

  /** One that ships with Bitrill, such as `json`. It has no sample, so it teaches nothing. */
  static builtin(name: string): Codebook {
    return new Codebook(name);
  }

  toBytes(): Bytes {
    if (typeof this.source === "string") throw new OptionError("a built-in codebook has no file");
    return this.source.slice();
  }
}

/** Some codebooks, or a function from the first eight digits of an id to the codebook. */
export type Codebooks = Codebook | Iterable<Codebook> | Finder;
type Finder = (idPrefix: string) => Codebook | undefined;

/** @internal */
export function checked(codebook: unknown): Codebook {
  if (codebook instanceof Codebook) return codebook;
  throw new TypeError("a codebook must be a Codebook: make one with Codebook.fromBytes");
}

/** @internal */
export function finderOf(given: Codebooks = []): Finder {
  if (typeof given === "function") return given;
  const books = given instanceof Codebook ? [given] : Array.from(given, checked);
  return (prefix) => books.find((book) => book.id.startsWith(prefix));
}

/** @internal The model that the core has just asked for. */
export function neededModel(heap: Heap, find: Finder): ModelChoice {
  const { core } = heap;
  const needs = { coder: core.neededCoder(), memory: core.neededMemory() };
  const prefix = heap.text(core.neededCodebook());
  const codebook = prefix ? find(prefix) : undefined;
  if (prefix && !codebook?.id.startsWith(prefix)) {
    throw new UnknownCodebookError(`missing codebook ${prefix}: pass it in codebooks`);
  }
  return { ...needs, codebook };
}
