// Opens the WebSocket under a BitrillSocket: with Bitrill's offers, and if that fails, without them.
import { canRun } from "../core/module.js";
import { refuseOthers } from "../options.js";
import { type Coding, othersOf } from "./coding.js";
import { Offer } from "./subprotocols.js";

type Opener = new (url: string | URL, protocols: object, options?: object) => WebSocket;

const globals = globalThis as { WebSocket?: Opener };
// A page may put BitrillSocket in the place of the global class.
const original = globals.WebSocket;

export class Connector {
  /** Undefined where WebAssembly cannot run. */
  readonly offer: Offer | undefined;
  readonly #own: string[];
  readonly #open: (protocols: string[]) => WebSocket;

  /** `isOurs` tells whether a class is BitrillSocket, or extends it. */
  constructor(
    url: string | URL,
    protocols: unknown,
    options: object,
    coding: Coding,
    isOurs: (Socket: Opener) => boolean,
  ) {
    const { WebSocket: given, ...others } = othersOf(options) as { WebSocket?: Opener };
    if (!given) refuseOthers(others);
    const current = globals.WebSocket;
    const Socket = given ?? (current && isOurs(current) ? original : current);
    if (!Socket) throw new TypeError("there is no WebSocket here: pass one as an option");

    // Node.js's own class takes an object there, with headers beside the subprotocols.
    const init = isList(protocols) ? undefined : (protocols as { protocols?: unknown } | null);
    const hasInit = typeof init === "object" && init !== null;
    const own = hasInit ? (init.protocols ?? []) : protocols;
    const more = Object.keys(others).length ? [others] : [];
    this.#own = Array.from(isList(own) ? own : [own], String);
    this.#open = (names) =>
      new Socket(url, hasInit ? { ...init, protocols: names } : names, ...more);
    this.offer = canRun() ? new Offer(this.#own, coding.codebooks()) : undefined;
  }

  first(): WebSocket {
    return this.#open(this.offer?.names ?? this.#own);
  }

  plain(): WebSocket {
    return this.#open(this.#own);
  }
}

function isList(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}
