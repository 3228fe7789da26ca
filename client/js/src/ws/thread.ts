// One block of `mix` can take 40 ms to expand, and one of `mix-max` 300 ms, and a block cannot be
// cut. So a peer that sends those is served by a worker thread, which the whole process shares.
import { Worker } from "node:worker_threads";

import { join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import { compiled } from "../core/module.js";
import { type Coding, USUAL_MEMORY } from "../websocket/coding.js";
import { awaiting, type Steps } from "../websocket/line.js";
import {
  formOf,
  type Message,
  MIX_FAST,
  modelOf,
  RECORD_OF_MIX,
  Refusal,
} from "../websocket/packets.js";
import { type Limits, Unpacker } from "../websocket/unpacker.js";
import type { Reply, Request } from "./worker.js";

// build.js fills this in with worker.ts, bundled, so that a bundler has no second file to find.
declare const WORKER_SOURCE: string;

class Thread {
  /** Once it has failed, the models in it are lost. */
  failure: Refusal | undefined;
  readonly #worker = new Worker(WORKER_SOURCE, {
    eval: true,
    execArgv: [],
    workerData: compiled(),
  });
  readonly #pending = new Map<number, (reply: Message | Refusal) => void>();
  readonly #books = new WeakMap<Codebook, number>();
  readonly #forgotten = new FinalizationRegistry<number>((book) => {
    this.#post({ kind: "forget", book });
  });
  #lastId = 0;

  constructor() {
    this.#worker.on("message", ({ id, message, status, reason }: Reply) => {
      this.#settle(id, message ?? new Refusal(status, reason));
    });
    this.#worker.on("error", (error) => {
      this.failure = Refusal.of(error);
      for (const id of this.#pending.keys()) this.#settle(id, this.failure);
    });
    this.#worker.unref();
  }

  open(limits: Limits, codebook: Codebook | undefined): number {
    let book = codebook && this.#books.get(codebook);
    if (codebook && !book) {
      this.#books.set(codebook, (book = ++this.#lastId));
      this.#forgotten.register(codebook, book);
      this.#post({ kind: "codebook", book, source: codebook.source });
    }
    this.#post({ kind: "open", session: ++this.#lastId, limits, book });
    return this.#lastId;
  }

  unpack(session: number, given: Uint8Array): Promise<Message | Refusal> {
    if (this.failure) return Promise.resolve(this.failure);
    const [id, packet] = [++this.#lastId, join([given])];
    this.#post({ kind: "packet", session, id, packet }, [packet.buffer]);
    this.#worker.ref();
    return new Promise((resolve) => this.#pending.set(id, resolve));
  }

  close(session: number): void {
    this.#post({ kind: "close", session });
  }

  #post(request: Request, transfer?: ArrayBuffer[]): void {
    this.#worker.postMessage(request, transfer);
  }

  #settle(id: number, reply: Message | Refusal): void {
    this.#pending.get(id)?.(reply);
    this.#pending.delete(id);
    if (!this.#pending.size) this.#worker.unref();
  }
}

let shared: Thread | undefined;

/** Undefined where threads are not allowed, as under Node.js's permission model. */
function sharedThread(): Thread | undefined {
  try {
    return shared && !shared.failure ? shared : (shared = new Thread());
  } catch {
    return undefined;
  }
}

/** An Unpacker that leaves the slow coders to the thread. */
export class ThreadedUnpacker {
  readonly #local: Unpacker;
  #remote: { thread: Thread; session: number } | null | undefined;
  #isStreamSlow: boolean | undefined;

  constructor(
    private readonly limits: Limits,
    private readonly codebook: Codebook | undefined,
    private readonly coding: Coding,
  ) {
    this.#local = new Unpacker(limits, codebook);
  }

  /** The thread starts on a packet at once, while the messages before it are delivered. */
  unpack(packet: Uint8Array | string): Steps<Message> {
    if (typeof packet === "string" || !this.#isSlow(packet)) return this.#local.unpack(packet);
    if (this.#remote === undefined) {
      const thread = sharedThread();
      this.#remote = thread ? { thread, session: thread.open(this.limits, this.codebook) } : null;
    }
    if (!this.#remote) return this.#local.unpack(packet);
    return messageOf(this.#remote.thread.unpack(this.#remote.session, packet));
  }

  close(): void {
    this.#local.close();
    this.#remote?.thread.close(this.#remote.session);
  }

  #isSlow(packet: Uint8Array): boolean {
    const form = formOf(packet);
    if (form !== undefined) return form === RECORD_OF_MIX;
    if (this.#isStreamSlow !== undefined) return this.#isStreamSlow;
    // A larger model is slower, and a codebook is learned again for each size.
    const { coder, memory } = modelOf(packet);
    const isUsualSize = memory === USUAL_MEMORY || memory === this.coding.memory;
    return (this.#isStreamSlow = coder !== MIX_FAST || !isUsualSize);
  }
}

function messageOf(reply: Promise<Message | Refusal>): Steps<Message> {
  let early: Message | Refusal | undefined;
  void reply.then((outcome) => (early = outcome));
  return (function* () {
    // A reply that has come already need not wait for another turn of the loop.
    const outcome = early ?? (yield* awaiting(reply));
    if (outcome instanceof Refusal) throw outcome;
    return outcome;
  })();
}
