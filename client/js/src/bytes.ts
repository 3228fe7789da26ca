import { classOf } from "./platform.js";

export type Bytes = Uint8Array<ArrayBuffer>;
/** Any typed array, DataView, Buffer, ArrayBuffer or SharedArrayBuffer. */
export type Input = ArrayBufferView | ArrayBufferLike;

export const EMPTY: Bytes = new Uint8Array();

export function isBytes(data: unknown): data is Input {
  return ArrayBuffer.isView(data) || /^(Shared)?ArrayBuffer$/.test(classOf(data));
}

export function bytesOf(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (isBytes(data)) return new Uint8Array(data as ArrayBufferLike);
  const hint = typeof data === "string" ? ": encode it with a TextEncoder" : "";
  throw new TypeError(`this takes bytes, not ${typeof data}${hint}`);
}

export function isBlob(data: unknown): data is Blob {
  return typeof data === "object" && /^(Blob|File)$/.test(classOf(data));
}

/** Always a copy. */
export function join(parts: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
