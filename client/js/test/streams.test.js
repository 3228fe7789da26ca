import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { runInNewContext } from "node:vm";

import * as bitrill from "bitrill";

import { encode, join, LINES, noise, TEXT } from "./samples.js";

const { Codebook, compress, Compressor, decompress, Decompressor, RecordCodec } = bitrill;
const book = Codebook.fromBytes(readFileSync("orders-1.codebook"));
const other = Codebook.fromBytes(readFileSync("orders-2.codebook"));
const FAST = { coder: "mix-fast" };

const expanding = (chunks, options) =>
  ReadableStream.from(chunks).pipeThrough(new bitrill.ExpandStream(options));

async function collect(stream, parts = []) {
  for await (const part of stream) parts.push(part);
  return parts;
}

for (const coder of ["mix", "mix-fast", "mix-max"]) {
  test(`${coder}: each flushed message arrives at once, even one that holds a frame`, () => {
    const compressor = new Compressor({ coder, memory: 1 << 18 });
    const decompressor = new Decompressor();
    for (const message of [...LINES.slice(0, 50), compress(noise(500), FAST), noise(70_000)]) {
      const packet = compressor.compress(message, Compressor.FLUSH_BLOCK);
      assert.deepEqual(decompressor.decompress(packet), message);
    }
    assert.deepEqual([decompressor.eof, decompressor.needsInput], [false, true]);
    decompressor.decompress(join([compressor.flush(), encode("more")]));
    assert.deepEqual([decompressor.eof, decompressor.unusedData], [true, encode("more")]);
    assert.throws(() => decompressor.decompress(encode("x")), /already ended/);
  });
}

test("the output does not depend on how the input is cut, or on a reused buffer", () => {
  const packed = compress(TEXT, FAST);
  for (const step of [1, 999, 65_536, 70_000]) {
    const [compressor, decompressor] = [new Compressor(FAST), new Decompressor()];
    const inPieces = (whole, code) => {
      const [buffer, parts] = [Buffer.alloc(step), []];
      for (let at = 0; at < whole.length; at += step) {
        parts.push(code(buffer.subarray(0, Buffer.from(whole.buffer).copy(buffer, 0, at))));
      }
      return parts;
    };
    const parts = inPieces(TEXT, (piece) => compressor.compress(piece));
    assert.deepEqual(join([...parts, compressor.flush()]), packed);
    assert.deepEqual(join(inPieces(packed, (piece) => decompressor.decompress(piece))), TEXT);
  }
});

test("maxLength gives the output in parts", () => {
  const decompressor = new Decompressor();
  const parts = [decompressor.decompress(compress(TEXT, FAST), 0)];
  while (!decompressor.eof) {
    assert.equal(decompressor.needsInput, false);
    parts.push(decompressor.decompress(new Uint8Array(), 50_000));
    assert.ok(parts.at(-1).length <= 50_000);
  }
  assert.deepEqual(join(parts), TEXT);
});

test("the limits are those of Python", () => {
  const packed = compress(TEXT, FAST);
  assert.deepEqual(decompress(packed, { maxOutput: TEXT.length, maxMemory: 1 << 18 }), TEXT);
  assert.throws(() => decompress(packed, { maxOutput: TEXT.length - 1 }), bitrill.LimitError);
  assert.throws(() => decompress(packed, { maxMemory: 1 << 17 }), /needs 262144 bytes/);
  assert.throws(() => new Compressor({ memory: 1 << 17 }), /memory must be from 262144/);
});

test("mistakes are named", () => {
  assert.throws(() => new Compressor({ coder: "lzw" }), /choose from mix/);
  assert.throws(() => new Decompressor({ max_output: 5 }), /unknown option "max_output"/);
  assert.throws(() => new Compressor({ codebook: book.toBytes() }), /Codebook.fromBytes/);
  assert.throws(() => compress("text"), /TextEncoder/);
  const closed = new Compressor();
  closed.close();
  closed.close();
  assert.throws(() => closed.flush(), /closed/);
});

test("a missing codebook loses nothing", () => {
  let found;
  const decompressor = new Decompressor({ codebooks: () => found });
  const packed = compress(LINES[0], { codebook: book });
  assert.throws(() => decompressor.decompress(packed), new RegExp(book.id.slice(0, 8)));
  found = book;
  assert.deepEqual(decompressor.decompress(new Uint8Array()), LINES[0]);
});

test("only bare records can have another memory than the default", () => {
  const small = { ...FAST, memory: 16 << 10, checksum: true };
  const codec = new RecordCodec(book, { ...small, tagged: false });
  const usual = new RecordCodec(book, { ...FAST, checksum: true, tagged: false });
  const long = join([TEXT, TEXT, TEXT, TEXT]);
  for (const message of [LINES[0], long]) {
    assert.deepEqual(codec.decompress(codec.compress(message)), message);
  }
  assert.throws(() => usual.decompress(codec.compress(long)), bitrill.CorruptDataError);
  assert.throws(() => new RecordCodec(book, small), /tagged: false/);
});

test("records of several coders and codebooks expand in any order", () => {
  const writers = [new RecordCodec(book), new RecordCodec(other, { ...FAST, checksum: true })];
  const reader = new RecordCodec(null, { codebooks: [book, other] });
  for (const message of [
    LINES[0],
    new Uint8Array(),
    noise(200_000),
    join([TEXT, TEXT, TEXT, TEXT]),
  ]) {
    for (const writer of writers)
      assert.deepEqual(reader.decompress(writer.compress(message)), message);
  }
  const limited = new RecordCodec(book, { maxOutput: LINES[0].length - 1 });
  assert.throws(() => limited.decompress(writers[0].compress(LINES[0])), bitrill.LimitError);
});

test("the transform streams pass each chunk on, and join streams", async () => {
  const few = LINES.slice(0, 20);
  const packets = await collect(ReadableStream.from(few).pipeThrough(new bitrill.CompressStream()));
  assert.deepEqual(await collect(expanding([...packets, ...packets])), [...few, ...few]);
  const file = ReadableStream.from(LINES).pipeThrough(new bitrill.CompressStream({ flush: false }));
  assert.deepEqual(join(await collect(file)), compress(TEXT));
});

test("verified bytes come before a later error", async () => {
  const packed = compress(TEXT, FAST);
  for (const [tail, error] of [
    [encode("junk"), bitrill.TrailingDataError],
    [packed.subarray(0, 9), bitrill.TruncatedError],
  ]) {
    const parts = [];
    await assert.rejects(collect(expanding([join([packed, tail])]), parts), error);
    assert.deepEqual(join(parts), TEXT);
  }
});

test("a stream after a torn one never yields bytes that nobody wrote", async () => {
  const compressor = new Compressor(FAST);
  const torn = join(LINES.slice(0, 8).map((line) => compressor.compress(line, 1)));
  const next = compress(join(LINES.slice(100, 400)), FAST);
  for (let size = 1; size <= torn.length; size++) {
    const parts = [];
    await assert.rejects(collect(expanding([join([torn.subarray(0, size), next])]), parts));
    assert.deepEqual(join(parts), TEXT.subarray(0, join(parts).length));
  }
});

test("an ExpandStream waits for an async codebooks function, and asks once a frame", async () => {
  const asked = [];
  async function codebooks(prefix) {
    asked.push(prefix);
    return [book, other].find(({ id }) => id.startsWith(prefix));
  }
  const packed = [book, other].map((codebook, n) => compress(LINES[n], { ...FAST, codebook }));
  const parts = await collect(expanding([join(packed)], { codebooks }));
  assert.deepEqual(join(parts), join(LINES.slice(0, 2)));
  assert.deepEqual(asked, [book.id.slice(0, 8), other.id.slice(0, 8)]);

  const lacking = expanding(packed, { codebooks: async () => undefined });
  await assert.rejects(collect(lacking), bitrill.UnknownCodebookError);
  const failing = expanding(packed, { codebooks: () => Promise.reject(new Error("offline")) });
  await assert.rejects(collect(failing), /offline/);
  assert.throws(() => decompress(packed[0], { codebooks }), /only an ExpandStream can wait/);
});

test("both ends of an ExpandStream can be transferred", async () => {
  const { readable, writable } = new bitrill.ExpandStream();
  const pair = structuredClone({ readable, writable }, { transfer: [readable, writable] });
  const alive = setInterval(() => {}, 1000); // their ports do not keep Node.js running
  const parts = await collect(ReadableStream.from([compress(TEXT, FAST)]).pipeThrough(pair));
  clearInterval(alive);
  assert.deepEqual(join(parts), TEXT);
});

test("bytes may come from another realm, or lie in shared memory", () => {
  for (const data of [
    runInNewContext("new ArrayBuffer(3)"),
    runInNewContext("new Uint8Array(5).subarray(2)"),
    new SharedArrayBuffer(3),
  ]) {
    assert.deepEqual(decompress(compress(data, FAST)), new Uint8Array(3));
  }
});

test("a packed codebook loads as the file that it holds", () => {
  const packed = compress(book.toBytes());
  const loaded = Codebook.fromBytes(packed);
  assert.deepEqual([loaded.id, loaded.toBytes()], [book.id, book.toBytes()]);
  for (const [file, message] of [
    [compress(packed), /packed twice/],
    [packed.subarray(0, -1), /truncated/],
    [compress(book.toBytes(), { codebook: other }), /missing codebook/],
    [compress(new Uint8Array((32 << 20) + 1), FAST), /at most 32 MiB/],
    [compress(TEXT, FAST), /codebook/],
  ]) {
    assert.throws(() => Codebook.fromBytes(file), { name: "InvalidCodebookError", message });
  }
});
