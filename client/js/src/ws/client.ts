import type { ClientRequestArgs } from "node:http";
import * as ws from "ws";

import { othersOf, type SocketOptions } from "../websocket/coding.js";
import { handshakeOptions } from "./handshake.js";

type Data = Parameters<ws.WebSocket["send"]>[0] | Blob;
type Done = (error?: Error) => void;

export interface SendOptions {
  binary?: boolean;
  compress?: boolean;
  fin?: boolean;
  mask?: boolean;
  /** The message goes as it is, and leaves no trace in any model. */
  secret?: boolean;
  /** Other clients get this message too. Those that share a codebook share its coding. */
  broadcast?: boolean;
}

/** Those of `ws`, whose `maxPayload` bounds an expanded message, and Bitrill's. */
export type ClientOptions = ws.ClientOptions &
  ClientRequestArgs &
  Omit<SocketOptions, "maxSize"> & { protocols?: string | string[] };

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- it only widens `send` */
export interface WebSocket {
  send(data: Data, done?: Done): void;
  send(data: Data, options: SendOptions, done?: Done): void;
}

/** The WebSocket of `ws`, as a client or as a server's end of a connection. */
export class WebSocket extends ws.WebSocket {
  /** Whether the peer speaks Bitrill too. */
  readonly coded: boolean = false;

  constructor(address: string | URL | null, options?: ClientOptions);
  constructor(address: string | URL | null, protocols?: string | string[], options?: ClientOptions);
  constructor(address: string | URL | null, second?: unknown, third?: ClientOptions) {
    const hasOptions = typeof second === "object" && second !== null && !Array.isArray(second);
    const protocols = hasOptions ? undefined : (second as string[] | undefined);
    const options = (hasOptions ? (second as ClientOptions) : third) ?? {};
    // A server makes its ends with a null address.
    const given =
      address === null ? options : { ...othersOf(options), ...handshakeOptions(options) };
    super(address as string, protocols, given);
  }
}
