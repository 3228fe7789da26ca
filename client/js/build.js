// Builds dist/: ES modules, and in dist/cjs/ the same for CommonJS, which Jest needs.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

import { buildSync, transformSync } from "esbuild";

import { compile } from "./wasm/compile.js";
import { embed } from "./wasm/embed.js";

const ENTRIES = ["index", "registry", "ws"];
const { text, encoding } = embed(compile());

// The WebAssembly is most of the package's size, so the CommonJS files read it from the others.
const TEXT = `function embeddedText(){return"${text}"}\n`;
const borrowedText = (name) => `function embeddedText(){
return require("node:fs").readFileSync(__dirname+"/../${name}","latin1").split('"').at(-2)}\n`;

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

function bundle(options) {
  const usual = { bundle: true, target: "es2022", minify: true, write: false };
  return buildSync({ ...usual, external: ["ws", "node:*"], ...options }).outputFiles;
}

function writeCode() {
  const [worker] = bundle({ entryPoints: ["src/ws/worker.ts"], format: "cjs" });
  const files = bundle({
    entryPoints: ENTRIES.map((name) => `src/${name}.ts`),
    outdir: "dist",
    // Pages without a bundler serve index.js and core.js by name. The other entry points import
    // all of index.ts, so that there is only one shared file.
    chunkNames: "core",
    ignoreAnnotations: true,
    define: { ENCODING: JSON.stringify(encoding), WORKER_SOURCE: JSON.stringify(worker.text) },
    splitting: true,
    format: "esm",
    keepNames: true,
  });
  for (const { path, text: code } of files) {
    const name = basename(path);
    const common = transformSync(code, { format: "cjs", minifyWhitespace: true }).code;
    let ends = code.includes("embeddedText(") ? [TEXT, borrowedText(name)] : ["", ""];
    if (name === "ws.js") ends = ["", 'module.exports=module.exports["module.exports"];\n'];
    write(path, code + ends[0]);
    write(`dist/cjs/${name}`, common + ends[1]);
  }
  write("dist/cjs/package.json", '{ "type": "commonjs" }\n');
}

/** Only the declarations that an entry point reaches are shipped. */
function writeTypes() {
  const folder = "dist/all-types";
  const flags = ["--declaration", "--emitDeclarationOnly", "--stripInternal", "--outDir", folder];
  execFileSync("node_modules/.bin/tsc", flags, { stdio: "inherit" });
  const reached = new Set(ENTRIES);
  for (const name of reached) {
    const types = readFileSync(`${folder}/${name}.d.ts`, "utf8");
    for (const [, other] of types.matchAll(/"(\.[^"]*)\.js"/g))
      reached.add(join(name, "..", other));
    write(`dist/${name}.d.ts`, types);
    write(`dist/cjs/${name}.d.ts`, types);
  }
  rmSync(folder, { recursive: true });
}

rmSync("dist", { recursive: true, force: true });
writeCode();
writeTypes();
copyFileSync("../../LICENSE", "LICENSE");
