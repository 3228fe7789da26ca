import { type Bytes, bytesOf, EMPTY, type Input, join } from "./bytes.js";
import type { Book } from "./core/codebooks.js";
import { BUFFER_SIZE } from "./core/exports.js";
import { Model, neededModel } from "./core/model.js";
import { type BitrillError, CorruptDataError, LimitError, OptionError } from "./errors.js";

// rill_event
const NEEDS_INPUT = 0;
const NEEDS_MODEL = 1;
const STREAM_ENDED = 3;
const NO_LIMIT = 2n ** 64n - 1n;
// A step of the decoder counts as this many bytes of work, besides those that it writes.
const STEP_EFFORT = 32;

export interface ExpanderSettings {
  find: (idPrefix: string) => Book | undefined;
  maxOutput: number;
  maxMemory: number;
}

/** Drives the core's decoder, and keeps the input and the output that it does not. */
export class Expander {
  /** Whether more input may be a while in coming, so that a whole block should be given at once. */
  live = true;
  oneStream = false;
  /** Refuse a stream whose first frame is not its last. */
  oneFrame = false;
  /** A call returns early, with `needsInput` false, after about this many bytes' worth of work. */
  effort = Infinity;
  stopped = false;
  /** Input that the decoder has not taken. */
  unread: Uint8Array = EMPTY;

  readonly #find: ExpanderSettings["find"];
  readonly #maxMemory: number;
  #model: Model | undefined;
  #wantsInput = true;
  #failure: BitrillError | undefined;
  #output: Bytes[] = [];
  // Totals of the output. Between the last two lies what may stem from a torn stream.
  #returned = 0;
  #trusted = 0;
  #decoded = 0;

  constructor({ find, maxOutput, maxMemory }: ExpanderSettings) {
    this.#find = find;
    this.#maxMemory = maxMemory;
    const { heap, state } = (this.#model = new Model());
    heap.core.rill_decoder_init(state, 0, maxOutput < NO_LIMIT ? BigInt(maxOutput) : NO_LIMIT);
  }

  /** False while a call without input would return more, or throw. */
  get needsInput(): boolean {
    return (this.#wantsInput || this.stopped) && this.#returned === this.#trusted && !this.#failure;
  }

  expand(data: Input, maxLength = Infinity): Bytes {
    const given = bytesOf(data);
    const before = this.unread;
    if (!this.#failure) {
      if (given.length) this.unread = before.length ? join([before, given]) : given;
      try {
        this.#decode(maxLength);
      } finally {
        // The caller may reuse its buffer.
        if (!this.unread.length) this.unread = EMPTY;
        else if (given.length && !before.length) this.unread = join([this.unread]);
      }
    }
    if (this.#failure && this.#returned >= this.#trusted) throw this.#failure;
    return this.#take(Math.min(maxLength, this.#trusted - this.#returned));
  }

  /** Expand an input that is all there is, and close. */
  expandAll(data: Input): Bytes {
    this.live = false;
    try {
      const output = this.expand(data);
      this.finish();
      return output;
    } finally {
      this.close();
    }
  }

  /** Say that the input has ended, once `needsInput`. Throws if it ended too soon. */
  finish(): void {
    if (this.#failure) throw this.#failure;
    const { heap, state } = this.#open();
    heap.bytes.set(this.unread, heap.input);
    heap.check(heap.core.finishExpanding(state, this.unread.length));
  }

  close(): void {
    this.#model?.close();
    this.#model = undefined;
  }

  #open(): Model {
    if (this.#model) return this.#model;
    throw new OptionError("this Decompressor is closed");
  }

  // Decoding just past the limit shows whether more is waiting, and whether the stream ends.
  #decode(maxLength: number): void {
    let start = 0; // where `unread` starts in the input buffer
    let loaded = 0; // how much of it is there
    let work = 0;
    while (!this.stopped && !this.#failure && this.#trusted - this.#returned <= maxLength) {
      if (work > this.effort) return;
      const { heap, state } = this.#open();
      const { core } = heap;
      if (!loaded) {
        loaded = Math.min(this.unread.length, BUFFER_SIZE);
        heap.bytes.set(this.unread.subarray(0, loaded), heap.input + (start = 0));
      }
      const isAll = loaded === this.unread.length;
      const fault = core.expand(state, start, loaded, Number(this.live && isAll));
      if (fault) {
        this.#fail(heap.error(fault), core.verifiedOf(state));
        return;
      }
      if (this.oneFrame && core.isBetweenFrames(state)) {
        this.#fail(new CorruptDataError("a second frame is not allowed here"), this.#decoded);
        return;
      }
      work += STEP_EFFORT + core.outputSize();
      const taken = loaded - core.inputLeft();
      this.unread = taken === this.unread.length ? EMPTY : this.unread.subarray(taken);
      start += taken;
      loaded -= taken;
      if (core.outputSize()) {
        this.#output.push(heap.takeOutput());
        this.#decoded += core.outputSize();
      }
      if (!core.isSuspect(state)) this.#trusted = this.#decoded;

      const event = core.eventOf(state);
      this.#wantsInput = event === NEEDS_INPUT && isAll;
      if (this.#wantsInput) return;
      if (event === NEEDS_MODEL) this.#changeModel();
      if (event === NEEDS_MODEL || event === NEEDS_INPUT) loaded = 0;
      this.stopped = event === STREAM_ENDED && this.oneStream;
      if (this.stopped) this.close();
    }
  }

  // When this throws, nothing is lost: the decoder asks again at the next call.
  #changeModel(): void {
    const old = this.#open();
    const needs = neededModel(old.heap, this.#find);
    if (needs.memory > this.#maxMemory) {
      const [memory, most] = [String(needs.memory), String(this.#maxMemory)];
      const error = new LimitError(`this stream needs ${memory} bytes, and maxMemory is ${most}`);
      this.#fail(error, this.#decoded);
      return;
    }
    const { heap, state, pointer } = (this.#model = old.replacedBy(needs));
    heap.check(heap.core.rill_decoder_set_model(state, pointer));
  }

  /** What a checksum has passed is still returned, and the error comes after it. */
  #fail(error: BitrillError, verified: number): void {
    this.#failure = error;
    this.#trusted = verified;
    this.close();
  }

  #take(size: number): Bytes {
    const parts = this.#output;
    this.#returned += size;
    if (parts.length === 1 && parts[0].length === size && !parts[0].byteOffset) {
      this.#output = [];
      return parts[0];
    }
    const taken = new Uint8Array(size);
    let whole = 0;
    for (let at = 0; at < size;) {
      const part = parts[whole].subarray(0, size - at);
      taken.set(part, at);
      at += part.length;
      if (part.length === parts[whole].length) whole++;
      else parts[whole] = parts[whole].subarray(part.length);
    }
    parts.splice(0, whole);
    return taken;
  }
}
