import { bytesOf, isBlob } from "../bytes.js";
import { limit } from "../options.js";
import { utf8Of } from "../platform.js";
import { Coding, type SocketOptions } from "./coding.js";
import { Connector } from "./connecting.js";
import { type CloseDetails, closeEvent, errorEvent, SocketEvents } from "./events.js";
import { Line, type Steps } from "./line.js";
import { Outbox } from "./outbox.js";
import { Packer } from "./packer.js";
import { Refusal } from "./packets.js";
import { Unpacker } from "./unpacker.js";
import { BINARY_TYPES, checkClose, dataOf, PRIVATE_CODES, sendable, shaped } from "./values.js";

type Sendable = string | Blob | ArrayBufferLike | ArrayBufferView;
type Opener = new (url: never, protocols: never) => unknown;
/** With a `WebSocket` class, any options that are not Bitrill's go to that class. */
type Options = SocketOptions &
  ({ WebSocket?: Opener } | { WebSocket: Opener; [name: string]: unknown });

/** A browser's WebSocket, or that of `ws` with what it has more. */
interface Underlying extends WebSocket {
  send(data: Sendable, options?: { compress: boolean }): void;
  pause?: () => void;
  resume?: () => void;
}

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3] as const;
const NOT_DEFLATED = { compress: false };

/** A WebSocket whose messages travel coded, and plain if the server knows no Bitrill. */
export class BitrillSocket extends SocketEvents {
  static readonly CONNECTING = CONNECTING;
  static readonly OPEN = OPEN;
  static readonly CLOSING = CLOSING;
  static readonly CLOSED = CLOSED;
  readonly CONNECTING = CONNECTING;
  readonly OPEN = OPEN;
  readonly CLOSING = CLOSING;
  readonly CLOSED = CLOSED;

  readonly #coding: Coding;
  readonly #maxSize: number;
  readonly #connector: Connector;
  readonly #inbox = new Line(true);
  readonly #outbox = new Outbox();
  #socket: Underlying;
  #packer: Packer | undefined;
  #unpacker: Unpacker | undefined;
  #state: 0 | 1 | 2 | 3 = CONNECTING;
  #binaryType: "blob" | "arraybuffer" = "blob";
  #protocol = "";
  #unsent = 0;
  #isPaused = false;
  #refusal: Refusal | undefined;

  /** `WebSocket` is the class to connect with. Node.js 20 has none: give it that of `ws`. */
  constructor(url: string | URL, protocols: string | object = [], options: Options = {}) {
    super();
    const { maxSize, ...rest } = options;
    const isOurs = ({ prototype }: { prototype: unknown }) =>
      prototype === BitrillSocket.prototype || prototype instanceof BitrillSocket;
    this.#coding = new Coding(options);
    this.#maxSize = limit("maxSize", maxSize ?? 16 << 20);
    this.#connector = new Connector(url, protocols, rest, this.#coding, isOurs);
    this.#socket = this.#await(this.#connector.first(), this.#connector.offer !== undefined);
  }

  /** Whether the server speaks Bitrill too. */
  get coded(): boolean {
    return this.#packer !== undefined;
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

  get readyState(): 0 | 1 | 2 | 3 {
    const isClosing = this.#state === OPEN && this.#socket.readyState > OPEN && this.#inbox.isIdle;
    return isClosing ? CLOSING : this.#state;
  }

  get bufferedAmount(): number {
    return this.#socket.bufferedAmount + this.#outbox.size + this.#unsent;
  }

  get binaryType(): "blob" | "arraybuffer" {
    return this.#binaryType;
  }

  set binaryType(type: "blob" | "arraybuffer") {
    if (BINARY_TYPES.includes(type)) this.#binaryType = type;
  }

  /** A `secret` goes as it is, and leaves no trace in the model. */
  send(data: Sendable, options?: { secret?: boolean }): void {
    if (!arguments.length) throw new TypeError("send needs a message");
    if (this.#state === CONNECTING) {
      throw new DOMException("the WebSocket is still connecting", "InvalidStateError");
    }
    const [socket, packer, secret] = [this.#socket, this.#packer, options?.secret];
    const given = sendable(data);
    const isText = typeof given === "string";
    if (this.#state !== OPEN) {
      this.#unsent += isText ? utf8Of(given).length : isBlob(given) ? given.size : given.length;
    } else if (packer) {
      const write = function* (bytes: Uint8Array): Steps {
        const packet = yield* packer.pack({ data: bytes, isText }, secret);
        if (socket.readyState === OPEN) socket.send(packet, NOT_DEFLATED);
      };
      this.#outbox.send(isText ? utf8Of(given) : given, write, this.#refuse);
    } else if (secret) {
      socket.send(given, NOT_DEFLATED);
    } else {
      socket.send(given);
    }
  }

  close(code?: number, reason?: string): void {
    // The socket below cannot refuse these itself if it closes later, after a large message.
    checkClose(code, reason, this.#socket.pause !== undefined);
    if (this.#state > OPEN) return;
    this.#state = CLOSING;
    this.#outbox.afterwards(() => {
      this.#socket.close(code, reason);
    });
  }

  // A browser fails a connection whose server chose none of its offers, and does not say why. Some
  // versions of Node.js report that with an error alone, so this does not wait for `close`.
  #await(socket: Underlying, mayRetry: boolean): Underlying {
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      this.#begin(socket);
    };
    socket.onerror = socket.onclose = (event: Event) => {
      socket.onopen = socket.onclose = null;
      socket.onerror = () => undefined; // `ws` throws an error that nobody listens for
      if (mayRetry && this.#state === CONNECTING) {
        this.#socket = this.#await(this.#connector.plain(), false);
        return;
      }
      queueMicrotask(() => {
        this.#state = CLOSED;
        this.dispatchEvent(errorEvent(event));
        this.dispatchEvent(closeEvent({ code: 1006, reason: "", wasClean: false }));
      });
    };
    return socket;
  }

  #begin(socket: Underlying): void {
    const answer = socket.protocol;
    const { terms, protocol = answer } = this.#connector.offer?.read(answer) ?? {};
    if (terms) {
      const limits = { maxMemory: this.#coding.maxMemory, maxSize: this.#maxSize };
      this.#packer = new Packer(this.#coding, terms.codebook);
      this.#unpacker = new Unpacker(limits, terms.codebook);
    }
    socket.onmessage = ({ data, origin }: MessageEvent<string | ArrayBuffer>) => {
      if (!this.#unpacker) this.#deliver(data, origin);
      else this.#inbox.add(this.#receive(this.#unpacker, data, origin));
      this.#holdBackWhileBusy();
    };
    socket.onerror = (event) => {
      this.#inbox.afterwards(() => this.dispatchEvent(errorEvent(event)));
    };
    socket.onclose = (event) => {
      this.#inbox.afterwards(() => {
        this.#end(event);
      });
    };
    this.#protocol = protocol;
    this.#state = OPEN;
    this.dispatchEvent(new Event("open"));
  }

  *#receive(unpacker: Unpacker, packet: string | ArrayBuffer, origin: string): Steps {
    if (this.#state !== OPEN) return;
    let data;
    try {
      data = dataOf(yield* unpacker.unpack(typeof packet === "string" ? packet : bytesOf(packet)));
    } catch (error) {
      this.#refuse(error);
      return;
    }
    this.#deliver(data, origin);
  }

  #deliver(message: string | ArrayBuffer, origin: string): void {
    if (this.#state !== OPEN) return;
    const data = typeof message === "string" ? message : shaped(message, this.#binaryType);
    this.dispatchEvent(new MessageEvent("message", { data, origin }));
  }

  #holdBackWhileBusy(): void {
    if (this.#inbox.isIdle || this.#isPaused) return;
    this.#isPaused = true;
    this.#socket.pause?.();
    this.#inbox.afterwards(() => {
      this.#isPaused = false;
      this.#socket.resume?.();
    });
  }

  readonly #refuse = (error: unknown): void => {
    if (this.#state === CLOSED || this.#refusal) return;
    const { status, message } = (this.#refusal = Refusal.of(error));
    this.#state = CLOSING;
    this.#socket.close(PRIVATE_CODES + status, message);
  };

  #end({ code, reason, wasClean }: CloseDetails): void {
    const refusal = this.#refusal;
    this.#state = CLOSED;
    this.#packer?.close();
    this.#unpacker?.close();
    if (refusal) this.dispatchEvent(errorEvent({ error: refusal, message: refusal.message }));
    const details = refusal && { code: refusal.status, reason: refusal.message, wasClean: false };
    this.dispatchEvent(closeEvent(details ?? { code, reason, wasClean }));
  }
}
