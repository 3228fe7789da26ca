// Compiles the C core to WebAssembly.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const NATIVE = resolve("../../codec/native");
const FLAGS = [
  ...["--target=wasm32", "-std=c11", "-ffreestanding", `-I${NATIVE}/include`],
  ...["-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops"], // larger, and no faster
  ...["-msimd128", "-mbulk-memory", "-msign-ext"],
  ...["-Wall", "-Wextra", "-Wconversion", "-Werror"],
];
// The package has a budget, so only the loop that most needs it is compiled for speed.
const FOR_SPEED = `${NATIVE}/src/mix/vector.c`;
const EXPORTS = [
  "__heap_base",
  "rill_bound",
  "rill_codebook_builtin",
  "rill_codebook_init",
  "rill_decoder_init",
  "rill_decoder_set_model",
  "rill_encoder_init",
  "rill_model_size",
];

function clang(...options) {
  const { status, error } = spawnSync(process.env.CLANG ?? "clang", options, { stdio: "inherit" });
  if (error) console.error(`cannot run clang, which builds the WebAssembly: ${error.message}`);
  if (status !== 0) process.exit(1);
}

export function compile() {
  const folder = mkdtempSync(join(tmpdir(), "bitrill-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  const core = readdirSync(`${NATIVE}/src`, { recursive: true }).filter((name) =>
    /\.c$/.test(name),
  );
  const sources = ["wasm/binding.c", ...core.sort().map((name) => `${NATIVE}/src/${name}`)];
  const objects = sources.map((source, number) => {
    const level = source === FOR_SPEED ? "-O2" : "-Os";
    clang(...FLAGS, level, "-c", source, "-o", `${folder}/${number}.o`);
    return `${folder}/${number}.o`;
  });
  // Apart from compiling, since a link with -O runs whichever wasm-opt is on the path.
  const linking = ["--no-entry", "--strip-all", "--stack-first", "--compress-relocations"];
  linking.push(...EXPORTS.map((name) => `--export=${name}`));
  clang(
    "--target=wasm32",
    "-nostdlib",
    `-Wl,${linking.join()}`,
    ...objects,
    "-o",
    `${folder}/core`,
  );
  return readFileSync(`${folder}/core`);
}
