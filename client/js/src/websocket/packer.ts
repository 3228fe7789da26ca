// Turns the messages that one connection sends into packets.
import { type Bytes, EMPTY, join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import { Compressor } from "../compressor.js";
import { MAX_BLOCK } from "../core/exports.js";
import type { Coding } from "./coding.js";
import type { Steps } from "./line.js";
import { BINARY_END, type Message, SECRET, TEXT_END } from "./packets.js";

/** A message that is sent in fragments, and is not finished. */
interface Unfinished {
  isText: boolean;
  /** Its start waits here for a while, since a later fragment may yet mark it as a secret. */
  held: Bytes[];
  heldSize: number;
  way?: "secret" | "stream";
}

export class Packer {
  #compressor: Compressor | undefined;
  #unfinished: Unfinished | undefined;

  constructor(
    private readonly coding: Coding,
    private readonly codebook: Codebook | undefined,
  ) {}

  /** The packet, or for a fragment the packet's next part, which may be empty. */
  *pack({ data, isText }: Message, secret = false, isLast = true): Steps<Uint8Array> {
    const message = this.#unfinished ?? { isText, held: [], heldSize: 0 };
    this.#unfinished = isLast ? undefined : message;
    if (message.way === "secret") return join([data]);
    if (secret) {
      if (message.way) throw new TypeError("mark a secret on the first fragment of its message");
      message.way = "secret";
      return join([Uint8Array.of(SECRET + Number(!message.isText)), ...message.held, data]);
    }
    if (!isLast && !message.way && (message.heldSize += data.length) < MAX_BLOCK) {
      message.held.push(join([data]));
      return EMPTY;
    }
    message.way = "stream";
    const { coder, memory, check } = this.coding;
    this.#compressor ??= new Compressor({ coder, memory, check, codebook: this.codebook });
    const whole = message.held.length ? join([...message.held.splice(0), data]) : data;
    const [parts, rest] = yield* compressBlocks(this.#compressor, whole);
    const end = isLast ? Uint8Array.of(message.isText ? TEXT_END : BINARY_END) : EMPTY;
    const mode = isLast ? Compressor.FLUSH_BLOCK : Compressor.CONTINUE;
    const last = this.#compressor.compress(join([rest, end]), mode);
    return parts.length ? join([...parts, last]) : last;
  }

  close(): void {
    this.#compressor?.close();
  }
}

/** Compress the whole blocks of `data`, one in each step. Returns their output, and the rest. */
export function* compressBlocks(
  compressor: Compressor,
  data: Uint8Array,
): Steps<[Bytes[], Uint8Array]> {
  const parts = [];
  for (; data.length >= MAX_BLOCK; data = data.subarray(MAX_BLOCK)) {
    parts.push(compressor.compress(data.subarray(0, MAX_BLOCK)));
    yield;
  }
  return [parts, data];
}
