// Keeps what a connection sends in order, while a large message is coded or a Blob is read.
import { isBlob, join } from "../bytes.js";
import { awaiting, Line, type Steps } from "./line.js";

// A message up to this size is coded within the call that sends it.
const SMALL = 16 << 10;

export class Outbox extends Line {
  /** The bytes that wait here. */
  size = 0;

  /** `write` codes and sends the bytes. `fail` gets its error, or that of reading a Blob. */
  send(
    data: Uint8Array | Blob,
    write: (data: Uint8Array) => Steps,
    fail: (error: unknown) => void,
  ): void {
    if (isBlob(data)) {
      this.queue(data.size, readAndWrite(data, write), fail);
    } else {
      // The caller may reuse its buffer.
      this.queue(data.length, write(this.#isQuick(data.length) ? data : join([data])), fail);
    }
  }

  queue(size: number, job: Steps, fail: (error: unknown) => void): void {
    const steps = this.#counted(size, job, fail);
    const step = this.#isQuick(size) ? steps.next() : undefined;
    this.size += size;
    if (!step?.done) this.add(steps);
  }

  #isQuick(size: number): boolean {
    return this.isIdle && size <= SMALL;
  }

  *#counted(size: number, job: Steps, fail: (error: unknown) => void): Steps {
    try {
      yield* job;
    } catch (error) {
      fail(error);
    } finally {
      this.size -= size;
    }
  }
}

function* readAndWrite(blob: Blob, write: (data: Uint8Array) => Steps): Steps {
  yield; // so that the wait below is left to the line
  yield* write(new Uint8Array(yield* awaiting(blob.arrayBuffer())));
}
