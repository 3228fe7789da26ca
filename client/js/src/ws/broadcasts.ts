// A broadcast is coded once, as a record that any connection with the codebook can expand.
import type { WebSocket } from "ws";

import { join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import { Compressor } from "../compressor.js";
import { MAX_BLOCK } from "../core/exports.js";
import type { Coding } from "../websocket/coding.js";
import type { Steps } from "../websocket/line.js";
import { compressBlocks } from "../websocket/packer.js";
import {
  codecFor,
  coderOf,
  LONG_RECORD,
  type Message,
  RECORD_OF_MIX,
  RECORD_OF_MIX_FAST,
  STORED_RECORD,
} from "../websocket/packets.js";

// Clients with queues of their own send a message at different times, so the latest records are
// kept, by their messages' content.
const KEPT_BYTES = 4 << 20;
const ENTRY_BYTES = 256;

interface Shared {
  making: Steps<Uint8Array>;
  packet?: Uint8Array;
}

const recent = new WeakMap<Codebook, { records: Map<string, Shared>; size: number }>();

/** Send to every open client. All that share a codebook get one record, coded once. */
export function broadcast(
  clients: Iterable<WebSocket>,
  data: string | ArrayBufferLike | ArrayBufferView,
): void {
  const options: object = { broadcast: true };
  for (const client of clients) {
    if (client.readyState === client.OPEN) client.send(data, options);
  }
}

/** @internal */
export function sharedRecord(
  codebook: Codebook,
  { coder }: Coding,
  { data, isText }: Message,
): Steps<Uint8Array> {
  const form = coder === "mix-fast" ? RECORD_OF_MIX_FAST : RECORD_OF_MIX;
  const content = Buffer.from(data.buffer, data.byteOffset, data.length).toString("latin1");
  const key = String(form + Number(!isText)) + content;
  const kept = recent.get(codebook) ?? { records: new Map<string, Shared>(), size: 0 };
  let shared = kept.records.get(key);
  if (!shared) {
    for (const oldest of kept.records.keys()) {
      if (kept.size < KEPT_BYTES) break;
      kept.records.delete(oldest);
      kept.size -= oldest.length + ENTRY_BYTES;
    }
    shared = { making: makeRecord(codebook, form, { data: join([data]), isText }) };
    kept.records.set(key, shared);
    kept.size += key.length + ENTRY_BYTES;
    recent.set(codebook, kept);
  }
  return joinIn(shared);
}

/** Whichever connection has its turn takes the next step. */
function* joinIn(shared: Shared): Steps<Uint8Array> {
  while (!shared.packet) {
    const step = shared.making.next();
    if (!step.done) yield;
    // A generator that has thrown is done, with no value.
    else if (!(shared.packet = step.value as Uint8Array | undefined)) {
      throw new Error("the broadcast could not be coded");
    }
  }
  return shared.packet;
}

function* makeRecord(codebook: Codebook, form: number, message: Message): Steps<Uint8Array> {
  const [{ data }, first] = [message, form + Number(!message.isText)];
  if (data.length <= MAX_BLOCK) {
    return join([Uint8Array.of(first), codecFor(codebook, form).compress(data)]);
  }
  const compressor = new Compressor({ coder: coderOf(form), codebook });
  const [parts, rest] = yield* compressBlocks(compressor, data);
  parts.push(compressor.compress(rest, Compressor.FLUSH_FRAME));
  compressor.close();
  const shrank = parts.reduce((size, part) => size + part.length, 0) < data.length;
  return join([
    Uint8Array.of(first, shrank ? LONG_RECORD : STORED_RECORD),
    ...(shrank ? parts : [data]),
  ]);
}
