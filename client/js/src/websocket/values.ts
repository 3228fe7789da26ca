// The values that a BitrillSocket takes and gives, by the rules of a browser's WebSocket.
import { bytesOf, isBlob, isBytes, join } from "../bytes.js";
import { classOf, globalOr, utf8Of } from "../platform.js";
import { type Message, Refusal } from "./packets.js";

/** A browser sends no close code below this, except 1000. */
export const PRIVATE_CODES = 3000;
const CODES_OF_WS = [1001, 1002, 1003, 1007, 1008, 1009, 1010, 1011, 1012, 1013, 1014];

const NodeBuffer = (globalThis as Partial<typeof globalThis>).Buffer;
// Libraries that run in Node.js, such as Socket.IO, ask for Buffers as they would of `ws`.
export const BINARY_TYPES = ["blob", "arraybuffer", NodeBuffer ? "nodebuffer" : "blob"];

const utf8 = new (globalOr("TextDecoder", "util"))("utf-8", { fatal: true, ignoreBOM: true });

export function checkClose(code: unknown, reason: string | undefined, isOverWs: boolean): void {
  const number = code === undefined ? 1000 : Number(code);
  const isAllowed = number === 1000 || (isOverWs && CODES_OF_WS.includes(number));
  if (!isAllowed && !(number >= PRIVATE_CODES && number < 5000)) {
    throw new DOMException("the code must be 1000, or from 3000 to 4999", "InvalidAccessError");
  }
  if (utf8Of(reason ?? "").length > 123) {
    throw new DOMException("the reason may take at most 123 bytes", "SyntaxError");
  }
}

/** What is neither bytes nor a Blob is sent as text. */
export function sendable(data: unknown): string | Uint8Array | Blob {
  if (isBlob(data)) return data;
  if (!isBytes(data)) return "".concat(data as string); // unlike String(), it refuses a symbol
  const bytes = bytesOf(data);
  // A browser's WebSocket takes no shared memory.
  return classOf(bytes.buffer) === "ArrayBuffer" ? bytes : join([bytes]);
}

export function dataOf({ data, isText }: Message): string | ArrayBuffer {
  if (!isText) return join([data]).buffer;
  try {
    return utf8.decode(data);
  } catch {
    throw new Refusal(1007, "a text message is not UTF-8");
  }
}

export function shaped(data: ArrayBuffer, binaryType: string): unknown {
  if (binaryType === "blob") return new Blob([data]);
  return binaryType === "nodebuffer" ? NodeBuffer?.from(data) : data;
}
