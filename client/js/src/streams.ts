import { type Bytes, EMPTY, type Input } from "./bytes.js";
import { type Codebook, type Codebooks } from "./codebook.js";
import { type CompressOptions, Compressor } from "./compressor.js";
import { expanderFor, type ExpandOptions } from "./decompressor.js";
import { globalOr } from "./platform.js";

// One chunk of input may hold gigabytes, so its output is made only as it is read.
const STEP = 1 << 20;

const Transform: typeof TransformStream = /* @__PURE__ */ globalOr("TransformStream", "stream/web");

/** Compresses chunks into one stream. Each is flushed, unless `flush` is false as suits a file. */
export class CompressStream extends Transform<Input, Bytes> {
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

type AsyncFinder = (idPrefix: string) => Codebook | undefined | PromiseLike<Codebook | undefined>;

export interface ExpandStreamOptions extends Omit<ExpandOptions, "codebooks"> {
  /** A function may return a promise, and the stream waits for it. */
  codebooks?: Codebooks | AsyncFinder;
}

/** Interrupts the expander, which asks for the codebook again at its next call. */
class Wanted extends Error {
  constructor(readonly idPrefix: string) {
    super();
  }
}

/**
 * Expands one stream or several, cut anywhere. Input that ends too soon is an error.
 *
 * This is a pair for `pipeThrough`. It is no TransformStream, since one of those would have to expand
 * each chunk whole, however much it holds.
 */
export class ExpandStream {
  readonly writable: WritableStream<Input>;
  readonly readable: ReadableStream<Bytes>;

  constructor({ codebooks, ...options }: ExpandStreamOptions = {}) {
    let answer: { codebook: Codebook | undefined } | undefined;

    function takeAnswer(idPrefix: string): Codebook | undefined {
      if (!answer) throw new Wanted(idPrefix);
      const { codebook } = answer;
      answer = undefined;
      return codebook;
    }

    const isFunction = typeof codebooks === "function";
    const expander = expanderFor({ ...options, codebooks: isFunction ? takeAnswer : codebooks });
    const pipe = new Transform<Input, Input>();
    const input = pipe.readable.getReader();

    async function expand(chunk: Input): Promise<Bytes> {
      for (; ; chunk = EMPTY) {
        try {
          return expander.expand(chunk, STEP);
        } catch (error) {
          if (!(isFunction && error instanceof Wanted)) throw error;
          answer = { codebook: await codebooks(error.idPrefix) };
        }
      }
    }

    async function next(): Promise<Bytes | undefined> {
      for (;;) {
        const chunk = expander.needsInput ? await input.read() : { done: false, value: EMPTY };
        if (chunk.done) break;
        const output = await expand(chunk.value);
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

    this.writable = pipe.writable;
    this.readable = new (globalOr("ReadableStream", "stream/web"))<Bytes>(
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
}
