import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { Compressor, Decompressor } from "bitrill";

import { LINES } from "./samples.js";

const MIB = 1 << 20;
const heldMib = () => process.memoryUsage().external / MIB;

function talk() {
  const pair = [new Compressor(), new Decompressor()];
  assert.deepEqual(pair[1].decompress(pair[0].compress(LINES[0], 1)), LINES[0]);
  return pair;
}

async function collect() {
  for (let round = 0; round < 4; round++) {
    globalThis.gc();
    await setTimeout(10);
  }
}

test("close frees a stream's memory at once", () => {
  for (let round = 0; round < 200; round++) talk().forEach((end) => end.close());
  assert.ok(heldMib() < 40, `${heldMib()} MiB are held`);
});

test("the collector frees forgotten streams, and leaves the others whole", async () => {
  const kept = talk();
  for (let round = 0; round < 12; round++) {
    Array.from({ length: 10 }, talk);
    await collect();
  }
  assert.ok(heldMib() < 200, `${heldMib()} MiB are held, of nearly 1,000 that were used`);
  assert.deepEqual(kept[1].decompress(kept[0].compress(LINES[1], 1)), LINES[1]);
});

test("a loop that never yields may forget more than one WebAssembly memory holds", () => {
  for (let round = 0; round < 300; round++) talk();
  globalThis.gc();
  assert.ok(heldMib() < 1200, `${heldMib()} MiB are held, of 2,400 that were used`);
});
