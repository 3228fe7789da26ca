// For the benchmark: prints a server's longest pause in milliseconds, under deflate and each coder,
// while a client in another thread sends the same messages.
import { randomBytes } from "node:crypto";
import { on, once } from "node:events";
import { isMainThread, Worker, workerData } from "node:worker_threads";

import { Compressor } from "bitrill";
import { WebSocketServer } from "bitrill/ws";
import { WebSocket } from "ws";

const numbers = (size) =>
  Buffer.from(Array.from({ length: size / 8 }, (_, n) => `${1e6 + n}\n`).join(""));
const LOADS = {
  "8 messages of 64 KiB, hard to predict": Array.from({ length: 8 }, () =>
    Buffer.from(randomBytes(49_149).toString("base64") + "\n"),
  ),
  "one message of 1 MiB": [numbers(1 << 20)],
  "1,000 messages of 512 bytes": Array(1000).fill(numbers(512)),
};

async function longestPause(server, protocols, sent) {
  const url = `ws://127.0.0.1:${server.address().port}`;
  const client = new Worker(new URL(import.meta.url), { workerData: { url, protocols, sent } });
  const [peer] = await once(server, "connection");
  let [last, longest] = [performance.now(), 0];
  const tick = () =>
    ([longest, last] = [Math.max(longest, performance.now() - last), performance.now()]);
  const timer = setInterval(tick, 1);
  const received = on(peer, "message");
  for (let count = 0; count < sent.length; count++) await received.next();
  tick();
  clearInterval(timer);
  await client.terminate();
  return longest;
}

async function medianPause(...details) {
  const pauses = [];
  for (let round = 0; round < 3; round++) pauses.push(await longestPause(...details));
  return pauses.sort((one, other) => one - other)[1];
}

if (isMainThread) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0, perMessageDeflate: true });
  await once(server, "listening");
  const results = {};
  for (const [load, messages] of Object.entries(LOADS)) {
    results[load] = { deflate: await medianPause(server, [], messages) };
    for (const coder of ["mix-fast", "mix", "mix-max"]) {
      // The usual size of mix-fast is the one that the server expands on the event loop.
      const compressor = new Compressor({
        coder,
        memory: coder === "mix-fast" ? 1 << 16 : 4 << 20,
      });
      const packets = messages.map((message) =>
        compressor.compress(message, Compressor.FLUSH_BLOCK),
      );
      results[load][coder] = await medianPause(server, ["bitrill.v1"], packets);
    }
  }
  console.log(JSON.stringify(results));
  server.close();
} else {
  const socket = new WebSocket(workerData.url, workerData.protocols);
  await once(socket, "open");
  for (const message of workerData.sent) socket.send(message);
}
