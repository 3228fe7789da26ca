// The server side for `ws`: import WebSocketServer from here, and the rest stays as it is.
import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import * as ws from "ws";

import { join } from "./bytes.js";
import { Coding, type Message, Messages, Refusal } from "./websocket/messages.js";
import type { SocketOptions } from "./websocket/messages.js";
import { messageOf, SendQueue } from "./websocket/sending.js";
import { isApplications, possibleTerms, type Terms } from "./websocket/subprotocols.js";

type Done = (error?: Error) => void;
type Data = Parameters<ws.WebSocket["send"]>[0];

interface SendOptions {
  binary?: boolean;
  compress?: boolean;
  fin?: boolean;
  mask?: boolean;
  /** The message goes as it is, and leaves no trace in any model. */
  secret?: boolean;
}

const WS_MAX_PAYLOAD = 100 << 20;

/** A server's end of one connection. A class for the `WebSocket` option must extend this one. */
export class WebSocket extends ws.WebSocket {
  #messages: Messages | undefined;
  #fragments: Message[] = [];
  #refused = false;
  readonly #queue = new SendQueue(() => {
    super.close(1011, "a Blob could not be read");
  });

  /** Whether the client speaks Bitrill too. */
  get coded(): boolean {
    return this.#messages !== undefined;
  }

  override send(data: Data, options?: SendOptions | Done, done?: Done): void {
    if (typeof options === "function") [options, done] = [{}, options];
    const given = options ?? {};
    const { secret, binary, fin = true } = given;
    const messages = this.#messages;
    if (!messages) {
      super.send(data, secret ? { ...given, compress: false } : given, done);
      return;
    }
    this.#queue.add(Array.isArray(data) ? Buffer.from(data) : data, (message) => {
      if (binary !== undefined) message.isText = !binary;
      if (!fin) {
        this.#fragments.push({ ...message, data: join([message.data]) });
        if (done) process.nextTick(done);
        return;
      }
      if (this.#fragments.length) {
        const parts = [...this.#fragments.splice(0), message];
        message = { data: join(parts.map((part) => part.data)), isText: parts[0].isText };
      }
      // Once closing, `ws` only reports that it is, and the models may be gone.
      super.send(this.readyState === this.OPEN ? messages.pack(message, secret) : "", done);
    });
  }

  override close(code?: number, reason?: string | Buffer): void {
    this.#queue.afterwards(() => {
      super.close(code, reason);
    });
  }

  override emit(event: string | symbol, ...details: unknown[]): boolean {
    const messages = this.#messages;
    if (event === "close") messages?.close();
    if (event !== "message" || !messages) return super.emit(event, ...details);
    if (this.#refused) return false;
    let message;
    try {
      message = messages.unpack(details[1] ? (details[0] as Buffer) : "");
      if (message.isText && !isUtf8(message.data)) {
        throw new Refusal(1007, "a text message is not UTF-8");
      }
    } catch (error) {
      this.#refused = true;
      if (error instanceof Refusal) super.close(error.code, error.message);
      else super.close(1011);
      // With nobody listening, an error would let any client end the process.
      return this.listenerCount("error") > 0 && super.emit("error", error);
    }
    return super.emit(event, shaped(message, this.binaryType), !message.isText);
  }

  /** @internal */
  startCoding(coding: Coding, { codebook, protocol }: Terms): void {
    this.#messages = new Messages(coding, codebook);
    // Packets stay Buffers underneath, whatever the application wants its messages to be.
    Object.defineProperties(this, {
      protocol: { value: protocol },
      binaryType: { value: this.binaryType, writable: true },
    });
  }

  /** @internal Send a record if the client can read one, making it only where `records` lacks it. */
  sendShared(data: Data, records: Map<Coding, Uint8Array>): void {
    const coding = this.#messages?.codebook && this.#messages.coding;
    if (!coding) {
      this.send(data);
      return;
    }
    const record = records.get(coding) ?? coding.record(messageOf(data));
    records.set(coding, record);
    this.#queue.afterwards(() => {
      super.send(record);
    });
  }
}

export type ServerOptions = ws.ServerOptions<typeof WebSocket> & Omit<SocketOptions, "maxSize">;

/** Takes the options of `ws`, whose `maxPayload` bounds an expanded message, and Bitrill's. */
export class WebSocketServer extends ws.WebSocketServer<typeof WebSocket> {
  readonly #coding: Coding;
  readonly #agreed: WeakMap<IncomingMessage, Terms>;

  constructor(options: ServerOptions, listening?: () => void) {
    const { handleProtocols = firstOffer, maxPayload = WS_MAX_PAYLOAD } = options;
    const coding = new Coding({ ...options, maxSize: maxPayload || Infinity });
    const agreed = new WeakMap<IncomingMessage, Terms>();

    function choose(offered: Set<string>, request: IncomingMessage): string | false {
      const own = new Set([...offered].filter(isApplications));
      const chosen = own.size > 0 && handleProtocols(own, request);
      const possible = possibleTerms(coding.codebook, [chosen || ""]);
      const terms = possible.find(({ name }) => offered.has(name));
      if (terms) agreed.set(request, terms);
      return terms?.name ?? chosen;
    }

    // A message that does not shrink has some framing too.
    const largestPacket = maxPayload && maxPayload + Math.floor(maxPayload / 4096) + 64;
    super({ WebSocket, ...options, maxPayload: largestPacket, handleProtocols: choose }, listening);
    this.#coding = coding;
    this.#agreed = agreed;
  }

  override handleUpgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    accepted: (client: WebSocket, request: IncomingMessage) => void,
  ): void {
    if (/(^|,)\s*bitrill\.v1\b/.test(request.headers["sec-websocket-protocol"] ?? "")) {
      delete request.headers["sec-websocket-extensions"]; // deflate would only run over our bytes
    }
    super.handleUpgrade(request, socket, head, (client) => {
      const terms = this.#agreed.get(request);
      if (terms) client.startCoding(this.#coding, terms);
      accepted(client, request);
    });
  }
}

/** Send to every open client. All that share a codebook get one record, coded once. */
export function broadcast(
  clients: Iterable<ws.WebSocket>,
  data: string | ArrayBuffer | ArrayBufferView,
): void {
  const records = new Map<Coding, Uint8Array>();
  for (const client of clients) {
    if (client.readyState !== client.OPEN) continue;
    if (client instanceof WebSocket) client.sendShared(data, records);
    else client.send(data);
  }
}

function firstOffer([first]: Set<string>): string {
  return first;
}

function shaped({ data, isText }: Message, binaryType: string): unknown {
  const buffer = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (isText) return buffer;
  if (binaryType === "arraybuffer") return join([data]).buffer;
  if (binaryType === "blob") return new Blob([join([data])]);
  return binaryType === "fragments" ? [buffer] : buffer;
}
