// All that Bitrill uses of the private parts of `ws`. package.json accepts only the versions of `ws`
// that these were tested with.
//
// Coding sits below a WebSocket, at its sender and its receiver, as deflate does. No public hook
// serves: Socket.IO writes to the sender directly, an application's own class must see messages and
// not packets, and pings and the close must wait for the messages before them.
import type { Writable } from "node:stream";
import type { WebSocket } from "ws";

export type Done = (error?: Error | null) => void;

export interface FrameOptions {
  binary: boolean;
  compress: boolean;
  fin: boolean;
  mask: boolean;
  secret?: boolean;
  broadcast?: boolean;
}

export interface Sender {
  _bufferedBytes: number;
  send(data: unknown, options: FrameOptions, done?: Done): void;
  sendFrame(frame: Buffer[], done?: Done): void;
  ping(data: unknown, mask: boolean, done?: Done): void;
  pong(data: unknown, mask: boolean, done?: Done): void;
  close(code: number | undefined, reason: unknown, mask: boolean, done: Done): void;
}

export interface Receiver extends Writable {
  _allowSynchronousEvents: boolean;
  _binaryType: string;
  _maxPayload: number;
  _skipUTF8Validation: boolean;
}

interface Internals {
  _extensions: Record<string, unknown>;
  _receiver: Receiver;
  _redirects: number;
  _sender: Sender;
  _socket: Writable;
}

export function internalsOf(socket: WebSocket): Internals {
  return socket as unknown as Internals;
}
