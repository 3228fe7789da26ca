// What the packets of a coded connection are made of. docs/format/websocket.md specifies them.
import type { Codebook } from "../codebook.js";
import { MAX_BLOCK } from "../core/exports.js";
import { RecordCodec } from "../records.js";

export interface Message {
  data: Uint8Array;
  isText: boolean;
}

// The last byte of a message in the stream.
export const TEXT_END = 0x0a;
export const BINARY_END = 1;

// A message outside the stream starts with its form, whose lowest bit is set for binary.
export const SECRET = 0;
export const RECORD_OF_MIX_FAST = 4;
export const RECORD_OF_MIX = 6;

// The first byte of a record that is not one coded block.
export const LONG_RECORD = 0xa5;
export const STORED_RECORD = 0xa7;

export const MIX_FAST = 9;

/** The coder's id and the memory that a stream's header names, if it is the header of one. */
export function modelOf(header: Uint8Array): { coder: number; memory: number } {
  const [coder, memoryIndex] = [header[5], header[7]];
  return { coder, memory: (coder === MIX_FAST ? 16 << 10 : 256 << 10) * 2 ** memoryIndex };
}

/** Undefined for a packet of the stream. */
export function formOf(packet: Uint8Array): number | undefined {
  const form = packet.length ? packet[0] & ~1 : undefined;
  return form === SECRET || form === RECORD_OF_MIX_FAST || form === RECORD_OF_MIX
    ? form
    : undefined;
}

export function coderOf(form: number): "mix" | "mix-fast" {
  return form === RECORD_OF_MIX ? "mix" : "mix-fast";
}

/** A message that does not shrink still has some framing. */
export function largestPacket(maxSize: number): number {
  return maxSize + Math.floor(maxSize / 4096) + 64;
}

const codecs = new WeakMap<Codebook, Partial<Record<number, RecordCodec>>>();

/** For records of one block. All connections share it. */
export function codecFor(codebook: Codebook, form: number): RecordCodec {
  const known = codecs.get(codebook) ?? {};
  codecs.set(codebook, known);
  const options = { coder: coderOf(form), tagged: false, maxOutput: MAX_BLOCK };
  return (known[form] ??= new RecordCodec(codebook, options));
}

/** A reason to close the connection, with the code to close it with. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason.replace(/[^ -~]/g, "?").slice(0, 123)); // what a close frame can hold
  }

  static of(error: unknown): Refusal {
    return error instanceof Refusal ? error : new Refusal(1011, String(error));
  }
}
