// Builds dist/.
import { copyFileSync, rmSync } from "node:fs";

import { buildSync } from "esbuild";

import { compile } from "./wasm/compile.js";
import { embed } from "./wasm/embed.js";

const { text, encoding } = embed(compile());
rmSync("dist", { recursive: true, force: true });
buildSync({
  entryPoints: ["src/index.ts", "src/ws.ts"],
  outdir: "dist",
  chunkNames: "core",
  define: { BINARY: JSON.stringify(text), ENCODING: JSON.stringify(encoding) },
  external: ["ws", "node:*"],
  bundle: true,
  splitting: true,
  format: "esm",
  target: "es2022",
  minify: true,
  keepNames: true,
});
copyFileSync("../../LICENSE", "LICENSE");
