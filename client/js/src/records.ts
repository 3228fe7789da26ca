import { type Bytes, bytesOf, type Input } from "./bytes.js";
import { checked, type Codebook, type Codebooks, finderOf } from "./codebook.js";
import { BUFFER_SIZE, type CodeRecord, MAX_BLOCK, type Pointer } from "./core/exports.js";
import { Model, type ModelChoice, neededModel } from "./core/model.js";
import { LimitError, OptionError } from "./errors.js";
import { type CoderName, limit, refuseOthers, settle } from "./options.js";

const BARE = 2;
const CHECKSUM = 4;
const LONGEST_TAG = 5;
// Models of other coders and codebooks, as met in tagged records, stay open up to this size.
const OTHER_MODELS_LIMIT = 128 << 20;

export interface RecordOptions {
  /** `mix` by default. */
  coder?: CoderName;
  /** A bare record (`false`) names neither its coder nor its codebook, so both ends must agree. */
  tagged?: boolean;
  /** The model's size in bytes. Only bare records can change it from the coder's default. */
  memory?: number;
  /** Add four bytes that detect damage, and refuse records without them. */
  checksum?: boolean;
  /** Where to find the other codebooks that tagged records name. */
  codebooks?: Codebooks;
  maxOutput?: number | null;
}

/** Compresses messages one by one, so that they expand in any order. */
export class RecordCodec {
  readonly #flags: number;
  readonly #maxOutput: number;
  readonly #find: ReturnType<typeof finderOf>;
  readonly #choice: ModelChoice | undefined;
  #own: Model | undefined;
  readonly #others = new Map<string, [ModelChoice, Model]>();

  /** With null for `codebook`, this codec only expands. */
  constructor(codebook: Codebook | null, options: RecordOptions = {}) {
    const { coder, memory, tagged = true, checksum, codebooks, maxOutput, ...others } = options;
    refuseOthers(others);
    if (!codebook && !tagged) {
      throw new OptionError("bare records do not name their codebook, so the codec needs it");
    }
    const find = finderOf(codebooks);
    const settled = settle(coder ?? "mix", memory);
    if (tagged && settled.memory !== settle(coder ?? "mix").memory) {
      throw new OptionError(
        "tagged records always use the coder's default memory: pass tagged: false to use another size",
      );
    }
    this.#flags = (tagged ? 0 : BARE) | (checksum ? CHECKSUM : 0);
    this.#maxOutput = limit("maxOutput", maxOutput ?? null);
    this.#find = (prefix) => (codebook?.id.startsWith(prefix) ? codebook : find(prefix));
    this.#choice = codebook ? { ...settled, codebook: checked(codebook) } : undefined;
    this.#own = new Model(this.#choice);
  }

  compress(data: Input): Bytes {
    const model = this.#open();
    if (!this.#choice) {
      throw new OptionError("this RecordCodec was given no codebook, so it can only expand");
    }
    const { core } = model.heap;
    const message = bytesOf(data);
    return this.#code(model, core.compressRecord, message, core.rill_bound(message.length));
  }

  decompress(data: Input): Bytes {
    const record = bytesOf(data);
    const model = this.#flags & BARE ? this.#open() : this.#modelNamedBy(record);
    // A record does not state its message's size.
    for (let room = Math.max(MAX_BLOCK, record.length); ; room *= 8) {
      try {
        const within = Math.min(room, this.#maxOutput);
        return this.#code(model, model.heap.core.expandRecord, record, within);
      } catch (error) {
        if (!(error instanceof LimitError)) throw error;
        if (room < this.#maxOutput) continue;
        const limit = `maxOutput, ${String(this.#maxOutput)} bytes`;
        throw new LimitError(`the data expands to more than ${limit}`);
      }
    }
  }

  /** Free the models now, where the collector would later. */
  close(): void {
    this.#own?.close();
    this.#own = undefined;
    for (const [, model] of this.#others.values()) model.close();
    this.#others.clear();
  }

  #open(): Model {
    if (this.#own) return this.#own;
    throw new OptionError("this RecordCodec is closed");
  }

  #modelNamedBy(record: Uint8Array): Model {
    const own = this.#open();
    const { heap } = own;
    const tag = record.subarray(0, LONGEST_TAG);
    heap.bytes.set(tag, heap.input);
    heap.check(heap.core.readTag(heap.input, tag.length));
    const needs = neededModel(heap, this.#find);
    const key = keyOf(needs);
    if (!needs.coder || (this.#choice && key === keyOf(this.#choice))) return own;

    const known = this.#others.get(key);
    if (known) return known[1];
    let total = needs.memory;
    for (const [other, [{ memory }, model]] of [...this.#others].reverse()) {
      if ((total += memory) <= OTHER_MODELS_LIMIT) continue;
      this.#others.delete(other);
      model.close();
    }
    const model = new Model(needs);
    this.#others.set(key, [needs, model]);
    return model;
  }

  #code({ heap, pointer }: Model, code: CodeRecord, data: Uint8Array, room: number): Bytes {
    const run = (input: Pointer, output: Pointer): Bytes => {
      heap.bytes.set(data, input);
      heap.check(code(pointer, this.#flags, input, data.length, output, room));
      return heap.takeOutput(output);
    };
    if (Math.max(data.length, room) <= BUFFER_SIZE) return run(heap.input, heap.output);
    return heap.borrow(data.length + room, (start) => run(start, start + data.length));
  }
}

function keyOf({ coder, codebook }: ModelChoice): string {
  return `${String(coder)} ${codebook?.id ?? ""}`;
}
