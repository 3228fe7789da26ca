import { UnknownCodebookError } from "../errors.js";
import { type Book, heapThatLearned, primedModel } from "./codebooks.js";
import type { Pointer } from "./exports.js";
import { anyHeap, type Block, type Heap, heapWithRoom } from "./heap.js";

const STATE_SIZE = 128;

export interface ModelChoice {
  coder: number;
  memory: number;
  codebook: Book | undefined;
}

/** The model that the core has just asked for. */
export function neededModel(heap: Heap, find: (idPrefix: string) => Book | undefined): ModelChoice {
  const { core } = heap;
  const needs = { coder: core.neededCoder(), memory: core.neededMemory() };
  const prefix = heap.text(core.neededCodebook());
  const codebook = prefix ? find(prefix) : undefined;
  if (codebook && "then" in codebook) {
    throw new TypeError("only an ExpandStream can wait for an async codebooks function");
  }
  if (prefix && !codebook?.id.startsWith(prefix)) {
    throw new UnknownCodebookError(`missing codebook ${prefix}: pass it in codebooks`);
  }
  return { ...needs, codebook };
}

/** One stream's place in a heap: room for its struct, and its model unless `choice` is left out. */
export class Model {
  readonly heap: Heap;
  readonly state: Pointer;
  readonly pointer: Pointer = 0;
  /** A copy goes back to its original, which lasts as long as the codebook does. */
  readonly codebook: Book | undefined;
  #block: Block | undefined;

  constructor(choice?: ModelChoice) {
    const size = choice ? anyHeap().core.rill_model_size(choice.coder, choice.memory) : 0;
    const home = choice?.codebook && heapThatLearned(choice.codebook, choice);
    const heap = home?.hasGap(STATE_SIZE + size) ? home : heapWithRoom(STATE_SIZE + size);
    this.heap = heap;
    this.#block = heap.allocate(STATE_SIZE + size, this, true);
    this.state = this.#block.start;
    if (!choice) return;
    const space = this.state + STATE_SIZE;
    const { coder, memory, codebook } = choice;
    this.codebook = codebook;
    heap.check(
      codebook
        ? heap.core.copyModel(space, size, primedModel(heap, codebook, choice))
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
