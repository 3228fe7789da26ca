/** An address in the instance's memory. */
export type Pointer = number;
/** A `rill_error`, or 0. */
export type Fault = number;

/** The functions of wasm/binding.c, and those of rill.h that need no help. */
export interface Core {
  memory: WebAssembly.Memory;
  __heap_base: { value: Pointer };

  rill_bound(size: number): number;
  rill_codebook_builtin(book: Pointer, name: Pointer): Fault;
  rill_codebook_init(book: Pointer, file: Pointer, size: number): Fault;
  rill_decoder_init(decoder: Pointer, model: Pointer, maxOutput: bigint): void;
  rill_decoder_set_model(decoder: Pointer, model: Pointer): Fault;
  rill_encoder_init(encoder: Pointer, model: Pointer, flags: number, frameSize: bigint): Fault;
  rill_model_size(coder: number, memory: number): number;

  inputBuffer(): Pointer;
  outputBuffer(): Pointer;
  inputLeft(): number;
  outputSize(): number;
  errorName(fault: Fault): Pointer;
  errorMessage(fault: Fault): Pointer;
  codebookId(book: Pointer): Pointer;
  codebookName(book: Pointer): Pointer;
  codebookSampleSize(book: Pointer): number;
  madeModel(): Pointer;
  initModel(space: Pointer, size: number, coder: number, memory: number, book: Pointer): Fault;
  copyModel(space: Pointer, size: number, original: Pointer): Fault;
  adoptModel(model: Pointer, from: Pointer): void;
  neededCoder(): number;
  neededMemory(): number;
  neededCodebook(): Pointer;
  compress(encoder: Pointer, size: number, flush: number): Fault;
  expand(decoder: Pointer, start: number, size: number, live: number): Fault;
  finishExpanding(decoder: Pointer, size: number): Fault;
  eventOf(decoder: Pointer): number;
  isBetweenFrames(decoder: Pointer): number;
  isSuspect(decoder: Pointer): number;
  verifiedOf(decoder: Pointer): number;
  readTag(record: Pointer, size: number): Fault;
  compressRecord: CodeRecord;
  expandRecord: CodeRecord;
}

export type CodeRecord = (
  model: Pointer,
  flags: number,
  input: Pointer,
  size: number,
  output: Pointer,
  room: number,
) => Fault;

export const MAX_BLOCK = 1 << 16;
export const BUFFER_SIZE = 2 * MAX_BLOCK;
