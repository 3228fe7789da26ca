import { type Bytes, bytesOf, type Input, join } from "./bytes.js";
import { checked, type Codebook } from "./codebook.js";
import { MAX_BLOCK } from "./core/exports.js";
import { Model } from "./core/model.js";
import { OptionError } from "./errors.js";
import { checksBlocks, type CoderName, refuseOthers, settle } from "./options.js";

export interface CompressOptions {
  /** `mix` by default. */
  coder?: CoderName;
  /** The model's size in bytes, rounded down to a power of two. */
  memory?: number;
  codebook?: Codebook;
  /** `block` gives every block a checksum, not only every 64 KiB. */
  check?: "checkpoint" | "block";
  /** Start a fresh frame after this many bytes. */
  frameSize?: number;
}

const MODES = [0, 1, 2];

/** Compresses a stream piece by piece, to the same bytes as the Python library. */
export class Compressor {
  static readonly CONTINUE = 0;
  static readonly FLUSH_BLOCK = 1;
  static readonly FLUSH_FRAME = 2;

  #model: Model | undefined;
  #held: Bytes[] = []; // less than a block in all
  #heldSize = 0;

  constructor(options: CompressOptions = {}) {
    const { coder = "mix", memory, codebook, check, frameSize, ...others } = options;
    refuseOthers(others);
    const flags = Number(checksBlocks(check));
    if (frameSize !== undefined && !(Number.isSafeInteger(frameSize) && frameSize > 0)) {
      throw new OptionError(`frameSize must be a positive integer, not ${String(frameSize)}`);
    }
    const choice = { ...settle(coder, memory), codebook: codebook && checked(codebook) };
    const { heap, state, pointer } = (this.#model = new Model(choice));
    heap.check(heap.core.rill_encoder_init(state, pointer, flags, BigInt(frameSize ?? 0)));
  }

  /**
   * Return the next output. With CONTINUE, less than one block of input may be held back. After
   * FLUSH_BLOCK all data so far can be expanded, and the model is kept. FLUSH_FRAME ends the
   * stream, and further data starts another.
   */
  compress(data: Input, mode: 0 | 1 | 2 = Compressor.CONTINUE): Bytes {
    const model = this.#model;
    if (!model) throw new OptionError("this Compressor is closed");
    if (!MODES.includes(mode)) {
      throw new OptionError("mode must be CONTINUE, FLUSH_BLOCK or FLUSH_FRAME");
    }
    let rest = bytesOf(data);
    if (mode === Compressor.CONTINUE && this.#heldSize + rest.length < MAX_BLOCK) {
      this.#hold(rest);
      return new Uint8Array();
    }
    if (this.#heldSize) {
      rest = join([...this.#held, rest]);
      this.#held = [];
      this.#heldSize = 0;
    }
    if (mode !== Compressor.CONTINUE && rest.length <= MAX_BLOCK) return step(model, rest, mode);

    const output = [];
    for (; rest.length >= MAX_BLOCK; rest = rest.subarray(MAX_BLOCK)) {
      output.push(step(model, rest.subarray(0, MAX_BLOCK), Compressor.CONTINUE));
    }
    if (mode === Compressor.CONTINUE) this.#hold(rest);
    else output.push(step(model, rest, mode));
    return join(output);
  }

  flush(mode: 1 | 2 = Compressor.FLUSH_FRAME): Bytes {
    return this.compress(new Uint8Array(), mode);
  }

  /** Free the model now, where the collector would later. This flushes nothing. */
  close(): void {
    this.#model?.close();
    this.#model = undefined;
  }

  #hold(data: Uint8Array): void {
    if (data.length) this.#held.push(join([data]));
    this.#heldSize += data.length;
  }
}

function step({ heap, state }: Model, data: Uint8Array, mode: number): Bytes {
  heap.bytes.set(data, heap.input);
  heap.check(heap.core.compress(state, data.length, mode));
  return heap.takeOutput();
}

/** Compress `data` into one finished stream. */
export function compress(data: Input, options?: CompressOptions): Bytes {
  const compressor = new Compressor(options);
  try {
    return compressor.compress(data, Compressor.FLUSH_FRAME);
  } finally {
    compressor.close();
  }
}
