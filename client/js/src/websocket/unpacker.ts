// Turns the packets that one connection receives into messages, in short steps.
import { EMPTY, join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import { MAX_BLOCK } from "../core/exports.js";
import { BitrillError, CorruptDataError, LimitError } from "../errors.js";
import { Expander } from "../expander.js";
import { settle } from "../options.js";
import type { Steps } from "./line.js";
import {
  BINARY_END,
  codecFor,
  coderOf,
  formOf,
  LONG_RECORD,
  type Message,
  modelOf,
  Refusal,
  SECRET,
  STORED_RECORD,
  TEXT_END,
} from "./packets.js";

// A step ends after the block that passes this many bytes.
const EFFORT = 8 << 10;

export interface Limits {
  maxMemory: number;
  maxSize: number;
}

export class Unpacker {
  #stream: Expander | undefined;

  constructor(
    private readonly limits: Limits,
    private readonly codebook: Codebook | undefined,
  ) {}

  /** Throws a Refusal. Whether text is UTF-8 is left to the caller. */
  *unpack(packet: Uint8Array | string): Steps<Message> {
    if (typeof packet === "string") {
      throw new Refusal(1003, "a coded connection carries binary messages");
    }
    try {
      const form = formOf(packet);
      if (form === undefined) return yield* this.#fromStream(packet);
      const body = packet.subarray(1);
      const data = form === SECRET ? body : yield* this.#fromRecord(form, body);
      this.#checkSize(data.length);
      return { data, isText: !(packet[0] & 1) };
    } catch (error) {
      if (!(error instanceof BitrillError)) throw error;
      throw new Refusal(error instanceof LimitError ? 1009 : 1007, error.message);
    }
  }

  close(): void {
    this.#stream?.close();
  }

  *#fromStream(packet: Uint8Array): Steps<Message> {
    this.#stream ??= this.#expander(this.limits.maxMemory);
    const whole = yield* this.#expand(this.#stream, packet, 1);
    const end = whole.at(-1);
    if (end !== TEXT_END && end !== BINARY_END) {
      throw new CorruptDataError("a message does not end with its kind");
    }
    return { data: whole.subarray(0, -1), isText: end === TEXT_END };
  }

  *#fromRecord(form: number, record: Uint8Array): Steps<Uint8Array> {
    if (!this.codebook) throw new CorruptDataError("a record came, and no codebook was agreed");
    const { coder, memory } = settle(coderOf(form));
    if (memory > this.limits.maxMemory) {
      const [needed, most] = [String(memory), String(this.limits.maxMemory)];
      throw new LimitError(`this record needs ${needed} bytes, and maxMemory is ${most}`);
    }
    const body = record.subarray(1);
    if (record[0] === STORED_RECORD) return body;
    if (record[0] !== LONG_RECORD) {
      if (body.length > MAX_BLOCK) throw new CorruptDataError("a record is too long for one block");
      return codecFor(this.codebook, form).decompress(record);
    }
    const named = modelOf(body);
    if (named.coder !== coder || named.memory !== memory) {
      throw new CorruptDataError("a record's stream names another model than the record does");
    }
    const expander = this.#expander(memory);
    try {
      const data = yield* this.#expand(expander, body, 0);
      if (!expander.stopped) throw new CorruptDataError("a record's stream does not end");
      return data;
    } finally {
      expander.close();
    }
  }

  #expander(maxMemory: number): Expander {
    const expander = new Expander({ find: () => this.codebook, maxOutput: Infinity, maxMemory });
    return Object.assign(expander, { oneStream: true, oneFrame: true, effort: EFFORT });
  }

  /** `extra` is the number of bytes in the output that are not the message's. */
  *#expand(expander: Expander, packet: Uint8Array, extra: number): Steps<Uint8Array> {
    const parts = [];
    expander.unread = packet;
    for (let size = -extra; ; yield) {
      const part = expander.expand(EMPTY);
      this.#checkSize((size += part.length));
      parts.push(part);
      if (expander.needsInput) break;
    }
    if (expander.unread.length) throw new CorruptDataError("a packet must hold whole blocks");
    return parts.length === 1 ? parts[0] : join(parts);
  }

  #checkSize(size: number): void {
    const { maxSize } = this.limits;
    if (size > maxSize) throw new LimitError(`a message expands to over ${String(maxSize)} bytes`);
  }
}
