// A WebAssembly memory never shrinks, and the collector cannot see into it. So streams fill one
// instance after another, and an instance that no stream uses is left to the collector, whole.
import { type BitrillError, errorNamed } from "../errors.js";
import type { Core, Fault, Pointer } from "./exports.js";
import { instantiate } from "./module.js";

// Cloudflare's runtime lacks this at some compatibility dates. Only `close` frees memory there.
const Registry = (globalThis as Partial<typeof globalThis>).FinalizationRegistry;

const PAGE = 1 << 16;
const ALIGNMENT = 64;
// A browser may allow a page only about a hundred memories.
const FULL_SIZE = 128 << 20;

let newest: Heap | undefined;
// Older ones that are still in use, and where a stream has left a gap.
const withGaps = new Set<Heap>();

/** The heap for a stream that needs `size` bytes. */
export function heapWithRoom(size: number): Heap {
  for (const heap of withGaps) {
    if (heap.hasGap(size)) return heap;
  }
  if (!newest?.hasRoom(size)) newest = new Heap();
  return newest;
}

/** For calls that allocate nothing. */
export function anyHeap(): Heap {
  return (newest ??= new Heap());
}

export class Heap {
  readonly core: Core = instantiate();
  readonly input = this.core.inputBuffer();
  readonly output = this.core.outputBuffer();
  #bytes = new Uint8Array(this.core.memory.buffer);
  #top = aligned(this.core.__heap_base.value);
  #streams = 0;
  // Blocks come in few sizes, so a gap is kept for the next block of its own size.
  readonly #gaps = new Map<number, Pointer[]>();
  readonly #forgotten =
    Registry &&
    new Registry<Block>((block) => {
      this.free(block);
    });

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.#bytes;
  }

  hasGap(size: number): boolean {
    return Boolean(this.#gaps.get(size)?.length);
  }

  hasRoom(size: number): boolean {
    return this.hasGap(size) || this.#top + size <= FULL_SIZE;
  }

  /** A block that lasts until `free`, or until `owner` is collected. */
  allocate(size: number, owner: object, isStream = false): Block {
    const block = { start: this.#gaps.get(size)?.pop() ?? this.#extend(size), size, isStream };
    this.#forgotten?.register(owner, block, block);
    if (isStream) this.#streams++;
    return block;
  }

  free(block: Block): void {
    this.#forgotten?.unregister(block);
    const gaps = this.#gaps.get(block.size) ?? [];
    gaps.push(block.start);
    this.#gaps.set(block.size, gaps);
    if (!block.isStream) return;
    if (--this.#streams) withGaps.add(this);
    else withGaps.delete(this);
  }

  /** Run `use` with a block of `size` bytes or more. */
  borrow<Result>(size: number, use: (start: Pointer) => Result): Result {
    const block = this.allocate(powerOfTwoFor(size), use);
    try {
      return use(block.start);
    } finally {
      this.free(block);
    }
  }

  /** What the latest call wrote, at `start`. */
  takeOutput(start = this.output): Uint8Array<ArrayBuffer> {
    return this.#bytes.slice(start, start + this.core.outputSize());
  }

  text(start: Pointer): string {
    return String.fromCharCode(...this.#bytes.subarray(start, this.#bytes.indexOf(0, start)));
  }

  error(fault: Fault): BitrillError {
    const { core } = this;
    return errorNamed(this.text(core.errorName(fault)), this.text(core.errorMessage(fault)));
  }

  check(fault: Fault): void {
    if (fault) throw this.error(fault);
  }

  #extend(size: number): Pointer {
    const start = this.#top;
    const end = aligned(start + size);
    if (end > 2 ** 31) throw new RangeError("out of memory: Bitrill holds at most 2 GiB at once");
    if (end > this.#bytes.length) {
      // Each growth makes the collector run, so grow by an eighth at least.
      const lacking = Math.max(end - this.#bytes.length, this.#bytes.length / 8);
      this.core.memory.grow(Math.ceil(lacking / PAGE));
      this.#bytes = new Uint8Array(this.core.memory.buffer);
    }
    this.#top = end;
    return start;
  }
}

export interface Block {
  readonly start: Pointer;
  readonly size: number;
  readonly isStream: boolean;
}

export function powerOfTwoFor(size: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(size, PAGE)));
}

function aligned(size: number): number {
  return Math.ceil(size / ALIGNMENT) * ALIGNMENT;
}
