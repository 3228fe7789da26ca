// The server's handshake. `ws` and the application see only the application's subprotocols, and
// choose as they always do. Bitrill then puts the coded name of that choice into the response.
import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import * as ws from "ws";

import { canRun } from "../core/module.js";
import { Coding, type SocketOptions } from "../websocket/coding.js";
import { isApplications, possibleTerms, type Terms } from "../websocket/subprotocols.js";
import { WebSocket } from "./client.js";
import { internalsOf } from "./internals.js";
import { link } from "./link.js";

const PROTOCOL = "sec-websocket-protocol";
const PROTOCOL_LINE = /^sec-websocket-protocol:\s*/i;
const NEGOTIATED_LINE = /^sec-websocket-(protocol|extensions):/i;

/** Those of `ws`, whose `maxPayload` bounds an expanded message, and Bitrill's. */
export type ServerOptions<Socket extends typeof ws.WebSocket = typeof WebSocket> =
  ws.ServerOptions<Socket> & Omit<SocketOptions, "maxSize">;

/** The WebSocketServer of `ws`. Its option `WebSocket` may be any class that `ws` would take. */
export class WebSocketServer<
  Socket extends typeof ws.WebSocket = typeof WebSocket,
> extends ws.WebSocketServer<Socket> {
  readonly #coding: Coding;
  readonly #handshakes = new WeakMap<IncomingMessage, { offers: string[]; terms?: Terms }>();

  constructor(options: ServerOptions<Socket> = {}, listening?: () => void) {
    const coding = new Coding(options);
    coding.codebooks(); // so that the first is remembered, even if nobody connects while it is current
    super({ WebSocket, ...options } as ws.ServerOptions<Socket>, listening);
    this.#coding = coding;
  }

  override handleUpgrade(
    request: IncomingMessage,
    stream: Duplex,
    head: Buffer,
    accepted: (client: InstanceType<Socket>, request: IncomingMessage) => void,
  ): void {
    const offers = request.headers[PROTOCOL]?.split(",").map((offer) => offer.trim()) ?? [];
    const own = offers.filter(isApplications);
    if (own.length < offers.length) {
      if (own.length) request.headers[PROTOCOL] = own.join();
      else Reflect.deleteProperty(request.headers, PROTOCOL);
      if (canRun()) this.#handshakes.set(request, { offers });
    }
    super.handleUpgrade(request, stream, head, (client) => {
      const terms = this.#handshakes.get(request)?.terms;
      // The response declined deflate, which would only run over our bytes.
      if (terms) delete internalsOf(client)._extensions["permessage-deflate"];
      link(client, this.#coding, terms);
      accepted(client, request);
    });
  }

  override emit(event: string | symbol, ...details: unknown[]): boolean {
    const wasHeard = super.emit(event, ...details);
    if (event === "headers") this.#answer(...(details as [string[], IncomingMessage]));
    return wasHeard;
  }

  #answer(lines: string[], request: IncomingMessage): void {
    const handshake = this.#handshakes.get(request);
    if (!handshake) return;
    const chosen = lines.find((line) => PROTOCOL_LINE.test(line))?.replace(PROTOCOL_LINE, "");
    const possible = possibleTerms(this.#coding.codebooks(), chosen ?? "");
    const terms = (handshake.terms = possible.find(({ name }) => handshake.offers.includes(name)));
    if (!terms) return;
    const others = lines.filter((line) => !NEGOTIATED_LINE.test(line));
    lines.splice(0, lines.length, ...others, `Sec-WebSocket-Protocol: ${terms.name}`);
  }
}
