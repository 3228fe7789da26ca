// Runs the jobs on standard input, for the Python tests that compare the answers with their own.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { json } from "node:stream/consumers";

import { BitrillError, Codebook, Compressor, decompress, RecordCodec } from "bitrill";

import { join } from "./samples.js";

const trained = Codebook.fromBytes(readFileSync("orders-1.codebook"));
const codebooks = [trained];
const sha256 = (data) => createHash("sha256").update(data).digest("hex");

function writeAndOpen({ kind, coder, messages, settings }) {
  const { codebook: name, frame_size: frameSize, ...options } = settings;
  const codebook = name === "orders-1" ? trained : name && Codebook.builtin(name);
  const parts = messages.map((message) => Buffer.from(message, "base64"));
  if (kind === "record") {
    const codec = new RecordCodec(codebook, { coder, ...options });
    const packed = codec.compress(join(parts));
    const reader = options.tagged ? new RecordCodec(null, { codebooks }) : codec;
    return { packed: sha256(packed), data: sha256(reader.decompress(packed)) };
  }
  const compressor = new Compressor({ coder, codebook, frameSize, ...options });
  const last = parts.pop();
  const packets = parts.map((part) => compressor.compress(part, Compressor.FLUSH_BLOCK));
  const packed = join([...packets, compressor.compress(last), compressor.flush()]);
  compressor.close();
  return { packed: sha256(packed), data: sha256(decompress(packed, { codebooks })) };
}

function open({ kind, bytes }) {
  const opener = {
    stream: (data) => decompress(data, { codebooks }),
    record: (data) => new RecordCodec(null, { codebooks }).decompress(data),
    codebook: (data) => Codebook.fromBytes(data).toBytes(),
  }[kind];
  try {
    return { data: Buffer.from(opener(Buffer.from(bytes, "base64"))).toString("base64") };
  } catch (error) {
    if (error instanceof BitrillError) return { error: error.name };
    throw error;
  }
}

const jobs = await json(process.stdin);
console.log(JSON.stringify(jobs.map((job) => (job.messages ? writeAndOpen(job) : open(job)))));
