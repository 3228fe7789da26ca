// The package under other people's tools: test runners, module systems, TypeScript and workerd.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { copyFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { promisify } from "node:util";

import { buildSync } from "esbuild";

import { serve } from "../peers.js";

const require = createRequire(import.meta.url);

async function run(program, details, env) {
  const options = { env: { ...process.env, ...env } };
  try {
    return (await promisify(execFile)(program, details, options)).stdout;
  } catch ({ stdout, stderr }) {
    assert.fail(stdout + stderr);
  }
}

const node = (details, env) => run(process.execPath, details, env);

for (const [format, flags] of Object.entries({
  CommonJS: [],
  "ES modules": ["--experimental-vm-modules"],
})) {
  test(`Jest, with ${format}, in Node.js and in jsdom`, async (context) => {
    const projects = ["node", "jsdom"].map((testEnvironment) => ({
      displayName: testEnvironment,
      testEnvironment,
      testMatch: [`**/runtimes/uses.${flags.length ? "js" : "cjs"}`],
      transform: {},
    }));
    const supported = { "dynamic-import": false };
    buildSync({
      entryPoints: ["runtimes/uses.js"],
      outfile: "runtimes/uses.cjs",
      format: "cjs",
      supported,
    });
    const jest = [
      "node_modules/jest/bin/jest.js",
      "-i",
      "--json",
      "--config",
      JSON.stringify({ projects }),
    ];
    const report = await node([...flags, ...jest], { ECHO_SERVER: (await serve(context)).url });
    assert.equal(JSON.parse(report).numPassedTests, 6);
  });
}

test("Vitest, in Node.js, jsdom and happy-dom", async (context) => {
  const projects = ["node", "jsdom", "happy-dom"].map((environment) => ({
    test: { name: environment, environment, globals: true, include: ["runtimes/uses.js"] },
  }));
  writeFileSync("vitest.config.js", `export default ${JSON.stringify({ test: { projects } })}`);
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "--maxWorkers=1", "--reporter=json"];
  const report = await node(vitest, { ECHO_SERVER: (await serve(context)).url });
  assert.equal(JSON.parse(report).numPassedTests, 9);
});

test("require works, also where it cannot load ES modules and in a bundle", async () => {
  writeFileSync(
    "required.cjs",
    `const { Server, WebSocket } = require("bitrill/ws");
    const server = new Server({ host: "127.0.0.1", port: 0 }, () => {
      const client = new WebSocket("ws://127.0.0.1:" + server.address().port, { coder: "mix" });
      client.on("open", () => client.send(require("bitrill/package.json").name));
    });
    server.on("connection", (peer) => peer.on("message", (data) => {
      console.log(String(data), peer.coded, require("bitrill").compress(data).length > 0);
      peer.close();
      server.close();
    }));`,
  );
  buildSync({
    entryPoints: ["required.cjs"],
    outfile: "bundled.cjs",
    bundle: true,
    platform: "node",
  });
  for (const details of [
    ["required.cjs"],
    ["--no-experimental-require-module", "required.cjs"],
    ["bundled.cjs"],
  ]) {
    assert.equal(await node(details), "bitrill true true\n");
  }
  const { WebSocket } = await import("bitrill/ws");
  assert.equal(require("bitrill/ws").name, WebSocket.name);
});

for (const [setting, flags] of Object.entries({
  "a page": "--lib es2022,dom --module preserve runtimes/types/page.ts runtimes/types/anywhere.ts",
  "Node.js":
    "--lib es2022 --types node --module node16 runtimes/types/node.ts runtimes/types/anywhere.ts node.cts",
})) {
  test(`the types serve in ${setting}`, async () => {
    copyFileSync("runtimes/types/node.ts", "node.cts");
    const usual = ["--noEmit", "--strict", "--skipDefaultLibCheck", "--target", "es2022"];
    await node(["node_modules/typescript/bin/tsc", ...usual, ...flags.split(" ")]);
  });
}

test("Cloudflare's workerd", async (context) => {
  const { url } = await serve(context);
  const contents = `import { BitrillSocket, compress, CompressStream, decompress, ExpandStream } from "bitrill";
    export default { async test() {
      const body = new Response(decompress(compress(new TextEncoder().encode("hello")))).body;
      const text = await new Response(body.pipeThrough(new CompressStream()).pipeThrough(new ExpandStream())).text();
      if (text !== "hello") throw new Error(text);

      const socket = new BitrillSocket("${url}");
      socket.onopen = () => socket.send(text.repeat(1e6));
      const { data } = await new Promise((done) => (socket.onmessage = socket.onclose = done));
      if (!socket.coded || data !== text.repeat(1e6)) throw new Error("the socket failed");
      socket.close();
    } };`;
  const conditions = ["workerd", "worker", "browser"];
  buildSync({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    format: "esm",
    conditions,
    outfile: "worker.js",
  });
  const tryWith = (settings) => {
    const worker = `(modules = [(name = "main", esModule = embed "worker.js")], ${settings})`;
    writeFileSync(
      "worker.capnp",
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [(name = "main", worker = ${worker}),
        (name = "internet", network = (allow = ["127.0.0.1/32"]))]);`,
    );
    return run(require("workerd").default, ["test", "worker.capnp"]);
  };
  await tryWith('compatibilityDate = "2025-06-01"');
  await tryWith(
    'compatibilityDate = "2024-01-01", compatibilityFlags = ["allow_eval_during_startup"]',
  );
  await assert.rejects(tryWith('compatibilityDate = "2024-01-01"'), /allow_eval_during_startup/);
});
