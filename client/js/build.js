// Builds dist/. The WebAssembly stands in the code as text, so that no bundler, server or runtime
// has to find a second file, and the import needs no `await`.
import { copyFileSync, rmSync } from "node:fs";
import { deflateRawSync } from "node:zlib";

import { buildSync } from "esbuild";

import { compile } from "./wasm/compile.js";

const STRETCH = 1024;

// The core's tables are smooth runs of 16-bit numbers, which gzip packs poorly. Each stretch that
// gains by it holds the differences instead, and src/core/exports.ts adds them up again.
function withDifferences(binary) {
  const [bytes, stretches] = [Buffer.from(binary), []];
  for (let start = STRETCH; start < binary.length; start += STRETCH) {
    const plain = binary.subarray(start, start + STRETCH);
    const differences = plain.map((byte, at) => (byte - binary[start + at - 2]) & 0xff);
    if (deflateRawSync(differences).length < 0.8 * deflateRawSync(plain).length) {
      bytes.set(differences, start);
      stretches.push([start, start + plain.length]);
    }
  }
  // One character for each byte, which gzip packs far better than it does base64.
  return { text: bytes.toString("latin1"), stretches };
}

const { text, stretches } = withDifferences(compile());
rmSync("dist", { recursive: true, force: true });
buildSync({
  entryPoints: ["src/index.ts", "src/ws.ts"],
  outdir: "dist",
  chunkNames: "core",
  define: { BINARY: JSON.stringify(text), DIFFERENCES: JSON.stringify(stretches) },
  external: ["ws", "node:*"],
  bundle: true,
  splitting: true,
  format: "esm",
  target: "es2022",
  charset: "utf8",
  minify: true,
  keepNames: true,
});
copyFileSync("../../LICENSE", "LICENSE");
