// The messages of a coded connection, with no I/O. docs/format/websocket.md specifies them.
import { type Bytes, join } from "../bytes.js";
import { checked, type Codebook } from "../codebook.js";
import { Compressor } from "../compressor.js";
import { Decompressor } from "../decompressor.js";
import { BitrillError, CorruptDataError, LimitError } from "../errors.js";
import { type CoderName, limit, settle } from "../options.js";
import { RecordCodec } from "../records.js";

export interface SocketOptions {
  /** For what this end sends: `mix-fast` in 64 KiB by default. */
  coder?: CoderName;
  memory?: number;
  /** Used with the peers that hold it too. */
  codebook?: Codebook;
  /** The largest model that the peer may ask for: by default 4 MiB, or `memory` if that is more. */
  maxMemory?: number;
  /** The largest message, once expanded: 16 MiB by default. */
  maxSize?: number;
}

export interface Message {
  data: Uint8Array;
  isText: boolean;
}

const TEXT_END = 0x0a;
const BINARY_END = 1;
// A message outside the stream starts with its form, whose lowest bit is set for binary.
const SECRET = 0;
const RECORD_OF_MIX_FAST = 4;
const RECORD_OF_MIX = 6;
const FORMS = [SECRET, RECORD_OF_MIX_FAST, RECORD_OF_MIX];

/** The peer sent what closes the connection. */
export class Refusal extends Error {
  constructor(
    readonly code: number,
    reason: string,
  ) {
    super(reason.slice(0, 123));
  }
}

/** One end's options, and the record models that all of its connections share. */
export class Coding {
  readonly coder: CoderName;
  readonly memory: number;
  readonly codebook: Codebook | undefined;
  readonly maxMemory: number;
  readonly maxSize: number;
  readonly #codecs = new Map<number, RecordCodec>();

  constructor({ coder = "mix-fast", memory, codebook, maxMemory, maxSize }: SocketOptions) {
    this.coder = coder;
    this.memory = settle(coder, memory ?? (coder === "mix-fast" ? 64 << 10 : undefined)).memory;
    this.codebook = codebook && checked(codebook);
    this.maxMemory = limit("maxMemory", maxMemory ?? Math.max(this.memory, 4 << 20));
    this.maxSize = limit("maxSize", maxSize ?? 16 << 20);
  }

  /** A packet that any connection with the codebook can expand. */
  record({ data, isText }: Message): Bytes {
    const form = this.coder === "mix-fast" ? RECORD_OF_MIX_FAST : RECORD_OF_MIX;
    return join([Uint8Array.of(form + Number(!isText)), this.codec(form).compress(data)]);
  }

  codec(form: number): RecordCodec {
    const coder = form === RECORD_OF_MIX ? "mix" : "mix-fast";
    const codec =
      this.#codecs.get(form) ??
      new RecordCodec(this.codebook ?? null, { coder, tagged: false, maxOutput: this.maxSize });
    this.#codecs.set(form, codec);
    return codec;
  }

  close(): void {
    for (const codec of this.#codecs.values()) codec.close();
    this.#codecs.clear();
  }
}

/** Both directions of one connection. A direction's model is made by its first message. */
export class Messages {
  #compressor: Compressor | undefined;
  #decompressor: Decompressor | undefined;

  constructor(
    readonly coding: Coding,
    readonly codebook: Codebook | undefined,
  ) {}

  pack({ data, isText }: Message, secret = false): Bytes {
    if (secret) return join([Uint8Array.of(SECRET + Number(!isText)), data]);
    const { coder, memory } = this.coding;
    this.#compressor ??= new Compressor({ coder, memory, codebook: this.codebook });
    const whole = new Uint8Array(data.length + 1);
    whole.set(data);
    whole[data.length] = isText ? TEXT_END : BINARY_END;
    return this.#compressor.compress(whole, Compressor.FLUSH_BLOCK);
  }

  /** Throws a Refusal. Whether text is UTF-8 is left to the caller. */
  unpack(packet: Uint8Array | string): Message {
    if (typeof packet === "string") {
      throw new Refusal(1003, "a coded connection carries binary messages");
    }
    try {
      const outside = packet.length > 0 && FORMS.includes(packet[0] & ~1);
      const message = outside ? this.#outsideTheStream(packet) : this.#fromTheStream(packet);
      if (message.data.length <= this.coding.maxSize) return message;
      throw new LimitError(`a message expands to more than ${String(this.coding.maxSize)} bytes`);
    } catch (error) {
      if (!(error instanceof BitrillError)) throw error;
      throw new Refusal(error instanceof LimitError ? 1009 : 1007, error.message);
    }
  }

  close(): void {
    this.#compressor?.close();
    this.#decompressor?.close();
  }

  #fromTheStream(packet: Uint8Array): Message {
    const { maxMemory, maxSize } = this.coding;
    this.#decompressor ??= new Decompressor({ codebooks: this.codebook, maxMemory });
    const whole = this.#decompressor.decompress(packet, maxSize + 2);
    const end = whole.at(-1);
    if (end !== TEXT_END && end !== BINARY_END && whole.length <= maxSize + 1) {
      throw new CorruptDataError("a message does not end with its kind");
    }
    return { data: whole.subarray(0, -1), isText: end === TEXT_END };
  }

  #outsideTheStream(packet: Uint8Array): Message {
    const [form, body, isText] = [packet[0] & ~1, packet.subarray(1), !(packet[0] & 1)];
    if (form === SECRET) return { data: body, isText };
    if (!this.codebook) throw new CorruptDataError("a record came, and no codebook was agreed");
    return { data: this.coding.codec(form).decompress(body), isText };
  }
}
