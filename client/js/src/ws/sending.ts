// Takes the place of a WebSocket's sender, and hands the real one packets.
import type { Writable } from "node:stream";
import * as ws from "ws";

import { bytesOf, isBlob, isBytes } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import type { Coding } from "../websocket/coding.js";
import type { Steps } from "../websocket/line.js";
import { Outbox } from "../websocket/outbox.js";
import { Packer } from "../websocket/packer.js";
import { Refusal } from "../websocket/packets.js";
import { sharedRecord } from "./broadcasts.js";
import { type Done, type FrameOptions, internalsOf, type Sender } from "./internals.js";

// A frame's first byte.
const [FIN, OPCODE, BINARY, CONTROL] = [0x80, 0x0f, 2, 8];

const RealSender = (ws as unknown as { Sender: new (stream: object) => Sender }).Sender;
const NOWHERE = { cork: () => undefined, uncork: () => undefined, write: () => true };

export class CodingSender implements Sender {
  readonly #real: Sender;
  readonly #stream: Writable;
  readonly #packer: Packer;
  readonly #outbox = new Outbox();
  #isMidMessage = false;
  #failure: Error | undefined;

  constructor(
    private readonly socket: ws.WebSocket,
    private readonly coding: Coding,
    private readonly codebook: Codebook | undefined,
  ) {
    ({ _sender: this.#real, _socket: this.#stream } = internalsOf(socket));
    this.#packer = new Packer(coding, codebook);
    this.#stream.once("close", () => {
      this.#packer.close();
    });
  }

  get _bufferedBytes(): number {
    return this.#real._bufferedBytes + this.#outbox.size;
  }

  set _bufferedBytes(size: number) {
    this.#real._bufferedBytes = size - this.#outbox.size;
  }

  send(data: unknown, options: FrameOptions, done?: Done): void {
    const { binary, fin, mask, secret, broadcast } = options;
    const given = isBlob(data) ? data : isBytes(data) ? bytesOf(data) : Buffer.from(data as string);
    const isWhole = fin && !this.#isMidMessage;
    const write = (packet: Steps<Uint8Array>) => this.#write(packet, fin, mask, done);
    const fail = (error: unknown) => {
      this.#fail(error, done);
    };
    this.#isMidMessage = !fin;
    if (broadcast && this.codebook && isWhole && !secret && !isBlob(given)) {
      const record = sharedRecord(this.codebook, this.coding, { data: given, isText: !binary });
      this.#outbox.queue(given.length, write(record), fail);
    } else {
      const pack = (bytes: Uint8Array) =>
        write(this.#packer.pack({ data: bytes, isText: !binary }, secret, fin));
      this.#outbox.send(given, pack, fail);
    }
  }

  /** Socket.IO builds one unmasked frame for a broadcast, and hands it to every client's sender. */
  sendFrame(parts: Buffer[], done?: Done): void {
    const frame = Buffer.concat(parts);
    if (frame[0] & CONTROL) {
      this.#outbox.afterwards(() => {
        this.#real.sendFrame(parts, done);
      });
      return;
    }
    const start = frame[1] < 126 ? 2 : frame[1] === 126 ? 4 : 10;
    const [binary, fin] = [(frame[0] & OPCODE) === BINARY, frame[0] >= FIN];
    const options = { binary, fin, mask: false, compress: false, broadcast: true };
    this.send(frame.subarray(start), options, done);
  }

  ping(data: unknown, mask: boolean, done?: Done): void {
    this.#control("ping", [data, mask], done);
  }

  pong(data: unknown, mask: boolean, done?: Done): void {
    this.#control("pong", [data, mask], done);
  }

  close(code: number | undefined, reason: unknown, mask: boolean, done: Done): void {
    this.#control("close", [code, reason, mask], done);
  }

  #control(method: "ping" | "pong" | "close", details: unknown[], done?: Done): void {
    const call = (sender: Sender, ...given: unknown[]) => {
      (sender[method] as (...given: unknown[]) => void)(...given);
    };
    // Bad arguments must throw now, and not once the messages before this frame have gone.
    if (!this.#outbox.isIdle) call(new RealSender(NOWHERE), ...details);
    this.#outbox.afterwards(() => {
      call(this.#real, ...details, done);
    });
  }

  *#write(packing: Steps<Uint8Array>, fin: boolean, mask: boolean, done?: Done): Steps {
    for (;;) {
      if (this.#failure) throw this.#failure;
      if (this.#stream.destroyed) {
        throw new Error("The socket was closed while data was being compressed");
      }
      const step = packing.next();
      if (step.done) {
        this.#real.send(step.value, { binary: true, compress: false, fin, mask }, done);
        return;
      }
      yield step.value;
    }
  }

  // The peer has missed a message, so nothing may follow it but the close.
  #fail(error: unknown, done?: Done): void {
    this.#failure ??= error as Error;
    if (done) process.nextTick(done, error);
    if (!this.#stream.destroyed) this.socket.close(1011, Refusal.of(error).message);
  }
}
