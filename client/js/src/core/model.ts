import type { Codebook } from "../codebook.js";
import type { Pointer } from "./exports.js";
import { type Block, type Heap, heapWithRoom, powerOfTwoFor } from "./heap.js";

const STATE_SIZE = 128;
const BOOK_SIZE = 2 * STATE_SIZE;

export interface ModelChoice {
  coder: number;
  memory: number;
  codebook: Codebook | undefined;
}

/** A codebook in one heap, with the models that have learnt it there and are only copied. */
export class LoadedCodebook {
  readonly book: Pointer;
  readonly #heap: Heap;
  readonly #primed = new Map<string, Pointer>();

  /** `source` is a file, or the name of a built-in codebook. */
  constructor(heap: Heap, source: Uint8Array | string) {
    const isName = typeof source === "string";
    const bytes = isName ? new TextEncoder().encode(source + "\0") : source;
    const { start } = heap.allocate(powerOfTwoFor(BOOK_SIZE + bytes.length), this);
    heap.bytes.set(bytes, start + BOOK_SIZE);
    heap.check(
      isName
        ? heap.core.rill_codebook_builtin(start, start + BOOK_SIZE)
        : heap.core.rill_codebook_init(start, start + BOOK_SIZE, bytes.length),
    );
    this.book = start;
    this.#heap = heap;
  }

  primed({ coder, memory }: ModelChoice, size: number): Pointer {
    const key = [coder, memory].join();
    const heap = this.#heap;
    let model = this.#primed.get(key);
    if (model === undefined) {
      const { start } = heap.allocate(size, this);
      heap.check(heap.core.initModel(start, size, coder, memory, this.book));
      this.#primed.set(key, (model = heap.core.madeModel()));
    }
    return model;
  }
}

const loaded = new WeakMap<Heap, WeakMap<Codebook, LoadedCodebook>>();

function load(heap: Heap, codebook: Codebook): LoadedCodebook {
  const books = loaded.get(heap) ?? new WeakMap<Codebook, LoadedCodebook>();
  const book = books.get(codebook) ?? new LoadedCodebook(heap, codebook.source);
  loaded.set(heap, books.set(codebook, book));
  return book;
}

/** One stream's place in a heap: room for its struct, and its model unless `choice` is left out. */
export class Model {
  readonly heap: Heap;
  readonly state: Pointer;
  readonly pointer: Pointer = 0;
  /** A copy goes back to its original, which lasts as long as the codebook does. */
  readonly codebook: Codebook | undefined;
  #block: Block | undefined;

  constructor(choice?: ModelChoice) {
    const size = choice ? heapWithRoom(0).core.rill_model_size(choice.coder, choice.memory) : 0;
    const heap = (this.heap = heapWithRoom(STATE_SIZE + size));
    this.#block = heap.allocate(STATE_SIZE + size, this, true);
    this.state = this.#block.start;
    if (!choice) return;
    const space = this.state + STATE_SIZE;
    const { coder, memory, codebook } = choice;
    this.codebook = codebook;
    heap.check(
      codebook
        ? heap.core.copyModel(space, size, load(heap, codebook).primed(choice, size))
        : heap.core.initModel(space, size, coder, memory, 0),
    );
    this.pointer = heap.core.madeModel();
  }

  /** Free this one, and go on with its struct beside another model. */
  replacedBy(choice: ModelChoice): Model {
    const state = this.heap.bytes.slice(this.state, this.state + STATE_SIZE);
    this.close();
    const next = new Model(choice);
    next.heap.bytes.set(state, next.state);
    return next;
  }

  close(): void {
    if (this.#block) this.heap.free(this.#block);
    this.#block = undefined;
  }
}
