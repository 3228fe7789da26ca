export type Bytes = Uint8Array<ArrayBuffer>;
/** Any typed array, DataView, Buffer or ArrayBuffer. */
export type Input = ArrayBufferView | ArrayBuffer;

export const EMPTY: Bytes = new Uint8Array();

export function bytesOf(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  const hint = typeof data === "string" ? ": encode it with a TextEncoder" : "";
  throw new TypeError(`this takes bytes, not ${typeof data}${hint}`);
}

/** Always a copy. */
export function join(parts: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
