import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Codebook, compress, Compressor, RecordCodec } from "bitrill";

import { LINES } from "./samples.js";

// Counts the calls that make a model learn a codebook.
let learned = 0;
let instances = 0;
const { Instance } = WebAssembly;
WebAssembly.Instance = function (module) {
  const { exports } = new Instance(module);
  instances++;
  function initModel(space, size, coder, memory, book) {
    if (book) learned++;
    return exports.initModel(space, size, coder, memory, book);
  }
  return { exports: { ...exports, initModel } };
};

test("a codebook is learned once for each coder, however many instances it takes", () => {
  const codebook = Codebook.fromBytes(readFileSync("orders-1.codebook"));
  const stream = compress(LINES[0], { codebook });
  const record = new RecordCodec(codebook).compress(LINES[0]);
  const open = [];
  for (let round = 0; round < 40; round++) {
    const [compressor, codec] = [new Compressor({ codebook }), new RecordCodec(codebook)];
    open.push(compressor, codec);
    // The second time, each has gone back to the primed model.
    for (let time = 0; time < 2; time++) {
      assert.deepEqual(compressor.compress(LINES[0], Compressor.FLUSH_FRAME), stream);
      assert.deepEqual(codec.compress(LINES[0]), record);
    }
  }
  assert.ok(instances > 2);
  assert.equal(learned, 1);
  for (let round = 0; round < 3; round++) compress(LINES[0], { coder: "mix-max", codebook });
  assert.equal(learned, 2);
});
