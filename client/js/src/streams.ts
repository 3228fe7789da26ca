import type { Bytes, Input } from "./bytes.js";
import { type CompressOptions, Compressor } from "./compressor.js";
import { Expander, type ExpandOptions } from "./expander.js";

// One chunk of input may hold gigabytes, so its output is made only as it is read.
const STEP = 1 << 20;

/** Compresses chunks into one stream. Each is flushed, unless `flush` is false as suits a file. */
export class CompressStream extends TransformStream<Input, Bytes> {
  constructor({ flush = true, ...options }: CompressOptions & { flush?: boolean } = {}) {
    const compressor = new Compressor(options);
    const mode = flush ? Compressor.FLUSH_BLOCK : Compressor.CONTINUE;
    super({
      transform(chunk, output) {
        const packet = compressor.compress(chunk, mode);
        if (packet.length) output.enqueue(packet);
      },
      flush(output) {
        output.enqueue(compressor.flush());
        compressor.close();
      },
    });
  }
}

/** Expands one stream or several, cut anywhere. Input that ends too soon is an error. */
export class ExpandStream extends TransformStream<Input, Bytes> {
  readonly #readable: ReadableStream<Bytes>;

  constructor(options?: ExpandOptions) {
    const expander = new Expander(options);
    super();
    const input = (super.readable as ReadableStream<Input>).getReader();

    async function next(): Promise<Bytes | undefined> {
      for (;;) {
        const chunk = expander.needsInput ? await input.read() : { value: new Uint8Array() };
        if (chunk.value === undefined) break;
        const output = expander.expand(chunk.value, STEP);
        if (output.length) return output;
      }
      expander.finish();
      expander.close();
      return undefined;
    }

    function stop(reason?: unknown): Promise<void> {
      expander.close();
      return input.cancel(reason);
    }

    this.#readable = new ReadableStream<Bytes>(
      {
        async pull(output) {
          try {
            const piece = await next();
            if (piece) output.enqueue(piece);
            else output.close();
          } catch (error) {
            await stop(error);
            throw error;
          }
        },
        cancel: stop,
      },
      // An error empties the queue, so nothing may wait there.
      { highWaterMark: 0 },
    );
  }

  override get readable(): ReadableStream<Bytes> {
    return this.#readable;
  }
}
