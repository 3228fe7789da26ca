import { type Bytes, type Input, join } from "./bytes.js";
import { TrailingDataError } from "./errors.js";
import { Expander, type ExpandOptions } from "./expander.js";

/** Expands one stream piece by piece. After an error in the data, every later call throws it. */
export class Decompressor {
  readonly #expander: Expander;

  constructor(options?: ExpandOptions) {
    this.#expander = new Expander(options);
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
  const expander = new Expander(options);
  expander.live = false;
  try {
    const output = expander.expand(data);
    expander.finish();
    return output;
  } finally {
    expander.close();
  }
}
