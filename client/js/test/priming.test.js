import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Codebook, compress, Compressor, RecordCodec } from "bitrill";

import { LINES } from "./samples.js";
import { counts } from "./spy.js";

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
  assert.ok(counts.instances > 2);
  assert.equal(counts.learned, 1);
  for (let round = 0; round < 3; round++) compress(LINES[0], { coder: "mix-max", codebook });
  assert.equal(counts.learned, 2);
});
