// BitrillSocket over the WebSocket that Node.js has from version 22.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";

import { BitrillSocket } from "bitrill";

import { listen } from "../peers.js";
import { EVERYWHERE, IN_A_BROWSER } from "./scenarios.js";
import { servers } from "./servers.js";

const FAILED = [
  ["error", 3],
  ["close", 1006, "", false, 3],
];

for (const [name, scenario] of Object.entries(EVERYWHERE)) {
  test(`as the WebSocket of Node.js: ${name}`, { timeout: 120_000 }, async (context) => {
    for (const [server, { url }] of Object.entries(await servers(context))) {
      const [theirs, ours] = [await scenario(WebSocket, url), await scenario(BitrillSocket, url)];
      assert.deepEqual({ server, seen: ours }, { server, seen: theirs });
    }
  });
}

test("a connection that fails always ends with an error and a close", async (context) => {
  for (const { url } of Object.values(await servers(context))) {
    assert.deepEqual(await IN_A_BROWSER["a refusal"](BitrillSocket, url), FAILED);
    assert.deepEqual(await IN_A_BROWSER["closing before it is open"](BitrillSocket, url), [
      2,
      FAILED,
    ]);
  }
});

test("headers may stand beside the subprotocols", async (context) => {
  const server = await listen(context);
  const socket = new BitrillSocket(server.url, { protocols: "one", headers: { "X-Trace": "7" } });
  const [[, { headers }]] = await Promise.all([once(server, "connection"), once(socket, "open")]);
  assert.deepEqual([headers["x-trace"], socket.protocol, socket.coded], ["7", "one", true]);
});
