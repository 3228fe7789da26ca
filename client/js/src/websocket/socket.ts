import { join } from "../bytes.js";
import { refuseOthers } from "../options.js";
import { Coding, Messages, Refusal, type SocketOptions } from "./messages.js";
import { SendQueue } from "./sending.js";
import { PLAIN, possibleTerms, type Terms } from "./subprotocols.js";

type Handler<Kind> = ((this: BitrillSocket, event: Kind) => unknown) | null;
type Sendable = string | Blob | ArrayBufferLike | ArrayBufferView;
type Opener = new (url: string | URL, protocols: string[]) => unknown;

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3] as const;
// A browser sends no close code below this, but for 1000.
const PRIVATE_CODES = 3000;
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

// EventTarget, with the types of a WebSocket's events.
const Events = EventTarget as new () => Omit<EventTarget, Listening> & Pick<WebSocket, Listening>;
type Listening = "addEventListener" | "removeEventListener";

/** A WebSocket whose messages travel coded, and plain if the server knows no Bitrill. */
export class BitrillSocket extends Events {
  static readonly CONNECTING = CONNECTING;
  static readonly OPEN = OPEN;
  static readonly CLOSING = CLOSING;
  static readonly CLOSED = CLOSED;
  readonly CONNECTING = CONNECTING;
  readonly OPEN = OPEN;
  readonly CLOSING = CLOSING;
  readonly CLOSED = CLOSED;

  binaryType: BinaryType = "blob";
  onopen: Handler<Event> = null;
  onmessage: Handler<MessageEvent> = null;
  onerror: Handler<Event> = null;
  onclose: Handler<CloseEvent> = null;

  readonly #coding: Coding;
  readonly #offers: Terms[];
  readonly #queue = new SendQueue(() => {
    this.#fail(new Refusal(1011, "a Blob could not be read"));
  });
  #socket: WebSocket;
  #retry: (() => void) | undefined;
  #messages: Messages | undefined;
  #protocol = "";
  #closing = false;
  #refusal: Refusal | undefined;

  /** `WebSocket` is the class to connect with. Node.js 20 has none: give it that of `ws`. */
  constructor(
    url: string | URL,
    protocols: string | string[] = [],
    options: SocketOptions & { WebSocket?: Opener } = {},
  ) {
    super();
    const { coder, memory, codebook, maxMemory, maxSize, WebSocket, ...others } = options;
    refuseOthers(others);
    const Socket = WebSocket ?? (globalThis as { WebSocket?: Opener }).WebSocket;
    if (!Socket) throw new TypeError("there is no WebSocket here: pass one as an option");
    const own = typeof protocols === "string" ? [protocols] : [...protocols];
    this.#coding = new Coding({ coder, memory, codebook, maxMemory, maxSize });
    this.#offers = possibleTerms(codebook, [...own, ""]);
    const offers = [...(own.length ? own : [PLAIN]), ...this.#offers.map(({ name }) => name)];
    this.#socket = this.#watch(new Socket(url, offers) as WebSocket);
    // A browser fails a connection whose server chose none of its offers, and does not say why.
    this.#retry = () => {
      this.#retry = undefined;
      this.#socket = this.#watch(new Socket(url, own) as WebSocket);
    };
    for (const type of ["open", "message", "error", "close"] as const) {
      this.addEventListener(type, (event) =>
        (this[`on${type}`] as Handler<Event>)?.call(this, event),
      );
    }
  }

  /** Whether the server speaks Bitrill too. */
  get coded(): boolean {
    return this.#messages !== undefined;
  }

  get url(): string {
    return this.#socket.url;
  }

  get protocol(): string {
    return this.#protocol;
  }

  get extensions(): string {
    return this.#socket.extensions;
  }

  get readyState(): number {
    if (this.#retry) return CONNECTING;
    return Math.max(this.#socket.readyState, this.#closing ? CLOSING : CONNECTING);
  }

  get bufferedAmount(): number {
    return this.#socket.bufferedAmount + this.#queue.size;
  }

  /** A `secret` goes as it is, and leaves no trace in the model. */
  send(data: Sendable, { secret = false }: { secret?: boolean } = {}): void {
    const messages = this.#messages;
    if (this.readyState === CONNECTING) {
      throw new DOMException("the WebSocket is still connecting", "InvalidStateError");
    }
    if (!messages) this.#socket.send(data as string);
    else if (!this.#closing) {
      this.#queue.add(data, (message) => {
        if (this.#socket.readyState === OPEN) this.#socket.send(messages.pack(message, secret));
      });
    }
  }

  close(code?: number, reason?: string): void {
    this.#queue.afterwards(() => {
      this.#socket.close(code, reason);
    });
    this.#retry = undefined;
    this.#closing = true;
  }

  #watch(socket: WebSocket): WebSocket {
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      const terms = this.#offers.find(({ name }) => name === socket.protocol);
      this.#retry = undefined;
      this.#messages = terms && new Messages(this.#coding, terms.codebook);
      this.#protocol = terms?.protocol ?? (socket.protocol === PLAIN ? "" : socket.protocol);
      this.dispatchEvent(new Event("open"));
    };
    socket.onmessage = ({ data, origin }: MessageEvent<string | ArrayBuffer>) => {
      if (this.#closing) return;
      let message;
      try {
        message = this.#messages ? expanded(this.#messages, data) : data;
      } catch (error) {
        this.#fail(error instanceof Refusal ? error : new Refusal(1011, String(error)));
        return;
      }
      const asBlob = typeof message !== "string" && this.binaryType === "blob";
      this.dispatchEvent(
        new MessageEvent("message", { data: asBlob ? new Blob([message]) : message, origin }),
      );
    };
    socket.onerror = () => {
      if (!this.#retry) this.dispatchEvent(new Event("error"));
    };
    socket.onclose = (event) => {
      if (this.#retry) this.#retry();
      else this.#end(event);
    };
    return socket;
  }

  #fail(refusal: Refusal): void {
    this.#refusal ??= refusal;
    this.#closing = true;
    this.#socket.close(PRIVATE_CODES + refusal.code, refusal.message);
  }

  #end({ code, reason, wasClean }: CloseEvent): void {
    this.#messages?.close();
    this.#coding.close();
    const refusal = this.#refusal;
    if (refusal) this.dispatchEvent(new Event("error"));
    const details = refusal
      ? { code: refusal.code, reason: refusal.message, wasClean: false }
      : { code, reason, wasClean };
    this.dispatchEvent(
      "CloseEvent" in globalThis
        ? new CloseEvent("close", details)
        : Object.assign(new Event("close"), details),
    );
  }
}

function expanded(messages: Messages, packet: string | ArrayBuffer): string | ArrayBuffer {
  const { data, isText } = messages.unpack(
    typeof packet === "string" ? packet : new Uint8Array(packet),
  );
  if (!isText) return join([data]).buffer;
  try {
    return utf8.decode(data);
  } catch {
    throw new Refusal(1007, "a text message is not UTF-8");
  }
}
