import { bytesOf } from "../bytes.js";
import type { Message } from "./messages.js";

const encoder = new TextEncoder();

/** What is neither bytes nor a Blob is sent as text, as a WebSocket would. */
export function messageOf(data: unknown): Message {
  if (data instanceof ArrayBuffer || ArrayBuffer.isView(data)) {
    return { data: bytesOf(data), isText: false };
  }
  return { data: encoder.encode(String(data)), isText: true };
}

/** Keeps messages in order behind a Blob, which takes a while to read. */
export class SendQueue {
  /** The bytes that wait here. */
  size = 0;
  #waiting = 0;
  #last = Promise.resolve();

  constructor(private readonly fail: (error: unknown) => void) {}

  add(data: unknown, send: (message: Message) => void): void {
    if (data instanceof Blob) {
      this.#later(data.size, async () => {
        send(messageOf(await data.arrayBuffer()));
      });
      return;
    }
    const message = messageOf(data);
    if (!this.#waiting) {
      send(message);
      return;
    }
    message.data = Uint8Array.from(message.data); // the caller may reuse its buffer
    this.#later(message.data.length, () => {
      send(message);
    });
  }

  afterwards(action: () => void): void {
    if (this.#waiting) this.#later(0, action);
    else action();
  }

  #later(size: number, action: () => Promise<void> | void): void {
    this.#waiting++;
    this.size += size;
    this.#last = this.#last
      .then(action)
      .catch(this.fail)
      .finally(() => {
        this.#waiting--;
        this.size -= size;
      });
  }
}
