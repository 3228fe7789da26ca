// Codebooks in WebAssembly memory. A codebook is learned once for each coder and memory size. Streams
// copy that primed model, and so does every other heap that needs it.
import { utf8Of } from "../platform.js";
import type { Pointer } from "./exports.js";
import { type Heap, heapWithRoom, powerOfTwoFor } from "./heap.js";

const STRUCT_SIZE = 256;

/** What the core needs of a Codebook. */
export interface Book {
  readonly id: string;
  /** The file, or a built-in codebook's name. */
  readonly source: Uint8Array | string;
}

interface Recipe {
  coder: number;
  memory: number;
}

interface Primed {
  /** The heap that learned the sample, and the model's address there. */
  home: Heap;
  original: Pointer;
  copies: WeakMap<Heap, Pointer>;
}

const primed = new WeakMap<Book, Map<string, Primed>>();

/** Check a codebook, and read its header. */
export function describe(source: Book["source"]): { id: string; name: string; sampleSize: number } {
  const heap = heapWithRoom(powerOfTwoFor(source.length));
  return withStruct(heap, source, (book) => ({
    id: heap.text(heap.core.codebookId(book)),
    name: heap.text(heap.core.codebookName(book)),
    sampleSize: heap.core.codebookSampleSize(book),
  }));
}

export function heapThatLearned(book: Book, recipe: Recipe): Heap | undefined {
  return primed.get(book)?.get(keyOf(recipe))?.home;
}

/** A model in `heap` that has learned `book`, and lasts as long. It is only to be copied. */
export function primedModel(heap: Heap, book: Book, recipe: Recipe): Pointer {
  const models = primed.get(book) ?? new Map<string, Primed>();
  const known = models.get(keyOf(recipe));
  const atHand = known?.home === heap ? known.original : known?.copies.get(heap);
  if (atHand) return atHand;

  const { coder, memory } = recipe;
  const size = heap.core.rill_model_size(coder, memory);
  // A block is aligned, so the model stands at its very start.
  const { start } = heap.allocate(size, book);
  if (known) {
    heap.bytes.set(known.home.bytes.subarray(known.original, known.original + size), start);
    heap.core.adoptModel(start, known.original);
    known.copies.set(heap, start);
  } else {
    // A model that is only copied never reads the file again.
    withStruct(heap, book.source, (struct) => {
      heap.check(heap.core.initModel(start, size, coder, memory, struct));
    });
    models.set(keyOf(recipe), { home: heap, original: start, copies: new WeakMap() });
    primed.set(book, models);
  }
  return start;
}

/** Run `use` with a `rill_codebook`. */
function withStruct<Result>(
  heap: Heap,
  source: Book["source"],
  use: (struct: Pointer) => Result,
): Result {
  const isName = typeof source === "string";
  const bytes = isName ? utf8Of(source + "\0") : source;
  return heap.borrow(STRUCT_SIZE + bytes.length, (start) => {
    heap.bytes.set(bytes, start + STRUCT_SIZE);
    heap.check(
      isName
        ? heap.core.rill_codebook_builtin(start, start + STRUCT_SIZE)
        : heap.core.rill_codebook_init(start, start + STRUCT_SIZE, bytes.length),
    );
    return use(start);
  });
}

function keyOf({ coder, memory }: Recipe): string {
  return [coder, memory].join();
}
