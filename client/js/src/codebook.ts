import { type Bytes, bytesOf, type Input, join } from "./bytes.js";
import { describe } from "./core/codebooks.js";
import { BitrillError, InvalidCodebookError, LimitError, OptionError } from "./errors.js";
import { Expander } from "./expander.js";

const STREAM_MAGIC = [0xb1, 0x52, 0x49, 0x4c];
const UNPACKING_LIMITS = { maxOutput: 32 << 20, maxMemory: 64 << 20 };

/** A model of one class of data that both ends share. `bitrill codebook train` makes the file. */
export class Codebook {
  /** The unpacked file's SHA-256, in hexadecimal. */
  readonly id: string;
  /** The class of data, such as `logs`. */
  readonly name: string;
  /** How many bytes of the training data it holds. */
  readonly sampleSize: number;
  /** @internal The file, or a built-in codebook's name. */
  readonly source: Bytes | string;

  private constructor(source: Bytes | string) {
    ({ id: this.id, name: this.name, sampleSize: this.sampleSize } = describe(source));
    this.source = source;
  }

  /** Takes a codebook file, packed or not. Both forms have the same id. */
  static fromBytes(file: Input): Codebook {
    const bytes = bytesOf(file);
    return new Codebook(isPacked(bytes) ? unpack(bytes) : join([bytes]));
  }

  /** One that ships with Bitrill, such as `json`. It has no sample, so it teaches nothing. */
  static builtin(name: string): Codebook {
    return new Codebook(name);
  }

  /** The unpacked file. */
  toBytes(): Bytes {
    if (typeof this.source === "string") throw new OptionError("a built-in codebook has no file");
    return this.source.slice();
  }
}

function isPacked(file: Uint8Array): boolean {
  return STREAM_MAGIC.every((byte, at) => file[at] === byte);
}

function unpack(packed: Uint8Array): Bytes {
  let file;
  try {
    file = new Expander({ find: () => undefined, ...UNPACKING_LIMITS }).expandAll(packed);
  } catch (error) {
    if (!(error instanceof BitrillError)) throw error;
    throw new InvalidCodebookError(
      error instanceof LimitError
        ? "a packed codebook may expand to at most 32 MiB, with a model of at most 64 MiB"
        : `cannot unpack the codebook: ${error.message}`,
    );
  }
  if (isPacked(file)) throw new InvalidCodebookError("the codebook is packed twice");
  return file;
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
