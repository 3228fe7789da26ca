// In Chromium, which the variable CHROMIUM names.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { resolve } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";

import { chromium } from "playwright-core";
import webpack from "webpack";

import { serve } from "../peers.js";
import { EVERYWHERE, IN_A_BROWSER } from "./scenarios.js";
import { servers } from "./servers.js";

const PACKAGE = "/node_modules/bitrill/dist/index.js";
// These are all that a page needs of the package, in every release.
const PACKAGE_FILES = [PACKAGE, "/node_modules/bitrill/dist/core.js"];

// A page's query holds its headers, and its HTML as `body`.
const site = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
  const { body = "", ...headers } = Object.fromEntries(searchParams);
  if (pathname.startsWith("/node_modules/bitrill/") && !PACKAGE_FILES.includes(pathname)) {
    response.writeHead(404).end();
  } else if (pathname.endsWith(".js")) {
    response
      .writeHead(200, { "content-type": "text/javascript" })
      .end(await readFile(`.${pathname}`));
  } else {
    response
      .writeHead(200, { "content-type": "text/html", ...headers })
      .end(`<!doctype html>${body}`);
  }
}).listen(0, "127.0.0.1");
await once(site, "listening");
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
const page = await browser.newPage();
after(() => browser.close().then(() => site.close()));

const visit = (query) =>
  page.goto(`http://127.0.0.1:${site.address().port}/?${new URLSearchParams(query)}`);

for (const name of Object.keys({ ...EVERYWHERE, ...IN_A_BROWSER })) {
  test(`as the browser's WebSocket: ${name}`, { timeout: 120_000 }, async (context) => {
    await visit();
    for (const [server, { url }] of Object.entries(await servers(context))) {
      const [theirs, ours] = await page.evaluate(
        async ([PACKAGE, name, url]) => {
          const { EVERYWHERE, IN_A_BROWSER } = await import("/browser/scenarios.js");
          const scenario = { ...EVERYWHERE, ...IN_A_BROWSER }[name];
          const { BitrillSocket } = await import(PACKAGE);
          return [await scenario(WebSocket, url), await scenario(BitrillSocket, url)];
        },
        [PACKAGE, name, url],
      );
      assert.deepEqual({ server, seen: ours }, { server, seen: theirs });
    }
  });
}

for (const [policy, coded] of [
  ["script-src 'self' 'wasm-unsafe-eval'", true],
  ["script-src 'self'", false],
]) {
  test(`in the place of the global class, under the policy ${policy}`, async (context) => {
    const { url } = await serve(context, { perMessageDeflate: true });
    await writeFile(
      "app.js",
      `import { BitrillSocket } from "${PACKAGE}";
      window.WebSocket = BitrillSocket;
      const socket = new WebSocket("${url}");
      socket.onopen = () => socket.send("hello");
      window.seen = new Promise((done) => {
        socket.onmessage = socket.onclose = ({ data }) => done([data, socket.coded, !socket.extensions]);
      });`,
    );
    const body = '<script type="module" src="/app.js"></script>';
    await visit({ body, "content-security-policy": policy });
    assert.deepEqual(await page.evaluate(() => window.seen), ["hello", coded, coded]);
  });
}

test("a webpack bundle works on a page with any charset", async () => {
  await writeFile(
    "entry.js",
    `import { compress, decompress } from "bitrill";
    window.seen = [...decompress(compress(Uint8Array.of(1, 2, 255)))];`,
  );
  const output = { path: resolve("."), filename: "bundle.js" };
  const stats = await promisify(webpack)({ mode: "production", entry: "./entry.js", output });
  assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString());
  for (const charset of ["", "utf-8", "iso-8859-1", "shift_jis", "gbk", "koi8-r"]) {
    await visit({ body: `<meta charset="${charset}"><script src="/bundle.js"></script>` });
    assert.deepEqual([charset, await page.evaluate(() => window.seen)], [charset, [1, 2, 255]]);
  }
});
