// The worker thread of thread.ts. Its connections take turns, as they do on the main thread.
import { parentPort, workerData } from "node:worker_threads";

import { Codebook } from "../codebook.js";
import { useModule } from "../core/module.js";
import { Line, type Steps } from "../websocket/line.js";
import { type Message, Refusal } from "../websocket/packets.js";
import { type Limits, Unpacker } from "../websocket/unpacker.js";

export type Request =
  | { kind: "codebook"; book: number; source: Uint8Array | string }
  | { kind: "forget"; book: number }
  | { kind: "open"; session: number; limits: Limits; book: number | undefined }
  | { kind: "packet"; session: number; id: number; packet: Uint8Array }
  | { kind: "close"; session: number };

/** Every packet gets one. */
export type Reply =
  | { id: number; message: Message; status?: never; reason?: never }
  | { id: number; message?: never; status: number; reason: string };

interface Session {
  unpacker: Unpacker;
  line: Line;
  refusal?: Refusal;
}

const books = new Map<number | undefined, Codebook>();
const sessions = new Map<number, Session>();

function* answer(session: Session, id: number, packet: Uint8Array): Steps {
  try {
    if (session.refusal) throw session.refusal;
    const message = yield* session.unpacker.unpack(packet);
    parentPort?.postMessage({ id, message } satisfies Reply, [message.data.buffer as ArrayBuffer]);
  } catch (error) {
    const { status, message: reason } = (session.refusal = Refusal.of(error));
    parentPort?.postMessage({ id, status, reason } satisfies Reply);
  }
}

function handle(request: Request): void {
  if (request.kind === "codebook") {
    const { book, source } = request;
    books.set(
      book,
      typeof source === "string" ? Codebook.builtin(source) : Codebook.fromBytes(source),
    );
  } else if (request.kind === "forget") {
    books.delete(request.book);
  } else if (request.kind === "open") {
    const unpacker = new Unpacker(request.limits, books.get(request.book));
    sessions.set(request.session, { unpacker, line: new Line() });
  } else {
    const session = sessions.get(request.session);
    if (!session) return;
    if (request.kind === "packet") {
      session.line.add(answer(session, request.id, request.packet));
    } else {
      session.refusal ??= new Refusal(1011, "the connection has closed");
      session.unpacker.close();
      sessions.delete(request.session);
    }
  }
}

useModule(workerData as WebAssembly.Module);
parentPort?.on("message", handle);
