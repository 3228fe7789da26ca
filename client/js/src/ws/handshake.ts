// The client's handshake. `ws` is told only of the application's subprotocols, and judges the answer
// as it always does. Bitrill adds its offers to the request, and takes its part out of the answer.
import type { ClientRequest, IncomingMessage } from "node:http";
import type { WebSocket } from "ws";

import { canRun } from "../core/module.js";
import { Coding, type SocketOptions } from "../websocket/coding.js";
import { isApplications, Offer } from "../websocket/subprotocols.js";
import { internalsOf } from "./internals.js";
import { link } from "./link.js";

interface Options extends SocketOptions {
  followRedirects?: boolean;
  finishRequest?: (request: ClientRequest, socket: WebSocket) => void;
}

const PROTOCOL = "sec-websocket-protocol";
// How servers refuse offers that they do not know, or a header that those made too long.
const REFUSALS: unknown[] = [400, 413, 414, 431, 494];

/** The options of `ws` that make a client offer Bitrill. */
export function handshakeOptions(options: Options): Options {
  const coding = new Coding(options);
  const codebooks = coding.codebooks();
  let mayOffer = canRun();

  function finishRequest(request: ClientRequest, socket: WebSocket): void {
    const own =
      request
        .getHeader(PROTOCOL)
        ?.toString()
        .split(/\s*,\s*/) ?? [];
    const offer = mayOffer && own.every(isApplications) ? new Offer(own, codebooks) : undefined;
    const emit = request.emit.bind(request);
    let isReplaced = false;

    // `ws` makes a second request only for a redirect, so this gives it one, and does not count it.
    function retryPlain(): boolean {
      [mayOffer, isReplaced] = [false, true];
      internalsOf(socket)._redirects--;
      return emit("response", { statusCode: 307, headers: { location: socket.url } });
    }

    function accept({ headers }: IncomingMessage): void {
      const { terms, protocol } = offer?.read(headers[PROTOCOL] ?? "") ?? {};
      if (protocol) headers[PROTOCOL] = protocol;
      else if (protocol === "" && headers[PROTOCOL]) Reflect.deleteProperty(headers, PROTOCOL);
      socket.prependOnceListener("open", () => {
        link(socket, coding, terms);
      });
    }

    request.emit = (event: string | symbol, ...details: unknown[]) => {
      if (isReplaced && event === "error") return true;
      if (offer && socket.readyState === socket.CONNECTING && isRefusal(event, details[0])) {
        return retryPlain();
      }
      const response = details[0] as IncomingMessage;
      if (event === "upgrade") accept(response);
      if (event === "response" && response.headers.location && !options.followRedirects) {
        const { statusCode } = response;
        if (socket.emit("unexpected-response", request, response)) return true;
        return emit(event, { statusCode, headers: {} });
      }
      return emit(event, ...details);
    };
    if (offer && !request.headersSent)
      request.setHeader("Sec-WebSocket-Protocol", offer.names.join());
    if (options.finishRequest) options.finishRequest(request, socket);
    else request.end();
  }

  return { followRedirects: true, finishRequest };
}

function isRefusal(event: string | symbol, detail: unknown): boolean {
  if (event === "response") return REFUSALS.includes((detail as IncomingMessage).statusCode);
  return event === "error" && (detail as NodeJS.ErrnoException).code === "ECONNRESET";
}
