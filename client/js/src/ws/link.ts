// Puts coding under an open WebSocket of `ws`, of any class, at either end.
import type { WebSocket } from "ws";

import type { Coding } from "../websocket/coding.js";
import type { Terms } from "../websocket/subprotocols.js";
import { internalsOf } from "./internals.js";
import { expandIncoming } from "./receiving.js";
import { CodingSender } from "./sending.js";

/** Without `terms` the connection is plain, and only its secrets need care. */
export function link(socket: WebSocket, coding: Coding, terms: Terms | undefined): void {
  const internals = internalsOf(socket);
  Object.defineProperty(socket, "coded", { value: terms !== undefined, configurable: true });
  if (terms) {
    internals._sender = new CodingSender(socket, coding, terms.codebook);
    expandIncoming(socket, coding, terms.codebook);
    return;
  }
  const sender = internals._sender;
  const send = sender.send.bind(sender);
  sender.send = (data, options, done) => {
    send(data, options.secret ? { ...options, compress: false } : options, done);
  };
}
