// Expands what a WebSocket's receiver has parsed, before the WebSocket hears of it.
import { isUtf8 } from "node:buffer";
import type { WebSocket } from "ws";

import { join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import type { Coding } from "../websocket/coding.js";
import { Line, type Steps } from "../websocket/line.js";
import { largestPacket, type Message, Refusal } from "../websocket/packets.js";
import { internalsOf } from "./internals.js";
import { ThreadedUnpacker } from "./thread.js";

const CONTROL_EVENTS: unknown[] = ["ping", "pong", "conclude"];
const LARGEST_LIMIT = 2 ** 31 - 1;

export function expandIncoming(socket: WebSocket, coding: Coding, codebook?: Codebook): void {
  const receiver = internalsOf(socket)._receiver;
  const [emit, write] = [receiver.emit.bind(receiver), receiver._write.bind(receiver)];
  const maxSize = receiver._maxPayload > 0 ? receiver._maxPayload : Infinity;
  const unpacker = new ThreadedUnpacker({ maxMemory: coding.maxMemory, maxSize }, codebook, coding);
  const inbox = new Line(!receiver._allowSynchronousEvents);
  let isRefused = false;

  function* deliver(unpacking: Steps<Message>): Steps {
    if (isRefused) return;
    let message;
    try {
      message = yield* unpacking;
      if (message.isText && !receiver._skipUTF8Validation && !isUtf8(message.data)) {
        throw new Refusal(1007, "a text message is not UTF-8");
      }
    } catch (error) {
      isRefused = true;
      unpacker.close();
      refuse(socket, Refusal.of(error));
      return;
    }
    emit("message", shaped(message, socket.binaryType), !message.isText);
  }

  receiver._maxPayload = Math.min(largestPacket(maxSize), LARGEST_LIMIT);
  // Packets stay Buffers, whatever the application wants its messages to be.
  Object.defineProperty(receiver, "_binaryType", { get: () => "nodebuffer", set: () => undefined });
  receiver.emit = (event: string | symbol, ...details: unknown[]) => {
    if (event === "message") {
      const [packet, isBinary] = details as [Buffer, boolean];
      if (!isRefused) inbox.add(deliver(unpacker.unpack(isBinary ? packet : "")));
    } else if (CONTROL_EVENTS.includes(event)) {
      inbox.afterwards(() => emit(event, ...details));
    } else {
      return emit(event, ...details);
    }
    return true;
  };
  // A chunk counts as written once its messages are delivered. That holds back the peer, and the
  // receiver's errors and its end.
  receiver._write = (chunk, encoding, written) => {
    write(chunk, encoding, (error) => {
      inbox.afterwards(() => {
        written(error);
      });
    });
  };
  socket.once("close", () => {
    unpacker.close();
  });
}

/** Close as `ws` does for a bad frame, and with the same kind of error where it has one. */
function refuse(socket: WebSocket, { status, message }: Refusal): void {
  const [Class, code] =
    status === 1009
      ? [RangeError, "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH"]
      : [Error, message.endsWith("UTF-8") ? "WS_ERR_INVALID_UTF8" : status];
  socket.close(status, message);
  // With nobody listening, an error would let any peer end the process.
  if (socket.listenerCount("error"))
    socket.emit("error", Object.assign(new Class(message), { code }));
}

function shaped({ data, isText }: Message, binaryType: string): unknown {
  const buffer = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (isText) return buffer;
  if (binaryType === "arraybuffer") return join([data]).buffer;
  if (binaryType === "blob") return new Blob([join([data])]);
  return binaryType === "fragments" ? [buffer] : buffer;
}
