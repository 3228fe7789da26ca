import { type Bytes, type Input, join } from "./bytes.js";
import { type Codebooks, finderOf } from "./codebook.js";
import { TrailingDataError } from "./errors.js";
import { Expander } from "./expander.js";
import { limit, refuseOthers } from "./options.js";

export interface ExpandOptions {
  codebooks?: Codebooks;
  /** Bounds the total output. There is no limit by default. */
  maxOutput?: number | null;
  /** Bounds the model that a header may ask for: 256 MiB by default. */
  maxMemory?: number | null;
}

/** @internal */
export function expanderFor(options: ExpandOptions = {}): Expander {
  const { codebooks, maxOutput = null, maxMemory = 256 << 20, ...others } = options;
  refuseOthers(others);
  return new Expander({
    find: finderOf(codebooks),
    maxOutput: limit("maxOutput", maxOutput),
    maxMemory: limit("maxMemory", maxMemory),
  });
}

/** Expands one stream piece by piece. After an error in the data, every later call throws it. */
export class Decompressor {
  readonly #expander: Expander;

  constructor(options?: ExpandOptions) {
    this.#expander = expanderFor(options);
    this.#expander.oneStream = true;
  }

  /** Whether the stream has ended and all of it was returned. */
  get eof(): boolean {
    return this.#expander.stopped && this.#expander.needsInput;
  }

  /** False while a call without data would return more, and at the end. */
  get needsInput(): boolean {
    return this.#expander.needsInput && !this.#expander.stopped;
  }

  /** What followed the stream, once `eof`. */
  get unusedData(): Bytes {
    return join(this.eof ? [this.#expander.unread] : []);
  }

  /** Return up to `maxLength` bytes, or all there are if it is negative. */
  decompress(data: Input, maxLength = -1): Bytes {
    if (this.eof) throw new TrailingDataError("the stream has already ended");
    return this.#expander.expand(data, maxLength < 0 ? Infinity : Math.floor(maxLength));
  }

  /** Free the model now, where the end of the stream or the collector would later. */
  close(): void {
    this.#expander.close();
  }
}

/** Expand every stream in `data`. */
export function decompress(data: Input, options?: ExpandOptions): Bytes {
  return expanderFor(options).expandAll(data);
}
