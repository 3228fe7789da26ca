import assert from "node:assert/strict";
import { on, once } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { BitrillSocket, Codebook } from "bitrill";
import { broadcast, WebSocket, WebSocketServer } from "bitrill/ws";
import * as ws from "ws";

import {
  codebook,
  CODED,
  connect,
  connectRaw,
  EVERY_KIND,
  listen,
  opened,
  serve,
} from "./peers.js";
import { noise } from "./samples.js";

async function echoes(socket, options) {
  for (const message of EVERY_KIND) {
    socket.send(message, options);
    assert.deepEqual(await socket.next(), message);
  }
}

test("text stays text and binary stays binary, without deflate", async (context) => {
  const socket = await connect(await serve(context, { perMessageDeflate: true }));
  assert.deepEqual([socket.coded, socket.protocol, socket.extensions], [true, "", ""]);
  await echoes(socket);
  await echoes(socket, { secret: true });
});

test("a Blob keeps its place among the messages, and before the close", async (context) => {
  const server = await serve(context);
  const socket = await connect(server);
  const received = on([...server.clients][0], "message", { close: ["close"] });
  socket.send(new Blob(["first"]));
  socket.send("second");
  socket.close(1000);
  const messages = [];
  for await (const [data, isBinary] of received) messages.push([String(data), isBinary]);
  assert.deepEqual(messages, [
    ["first", true],
    ["second", false],
  ]);
});

for (const [habit, options] of Object.entries({
  "takes the first offer": {},
  "takes none": { handleProtocols: () => false },
})) {
  test(`a client works with a plain server that ${habit}`, async (context) => {
    const socket = await connect(await serve(context, options, ws.WebSocketServer));
    assert.deepEqual([socket.coded, socket.protocol], [false, ""]);
    await echoes(socket);
  });
}

test("a server works with a plain client, and keeps deflate for it", async (context) => {
  const server = await serve(context, { perMessageDeflate: true });
  const socket = await opened(new ws.WebSocket(server.url));
  assert.equal(socket.extensions, "permessage-deflate");
  await echoes(socket);
});

test("the application has its own subprotocols", async (context) => {
  for (const Server of [WebSocketServer, ws.WebSocketServer]) {
    const handleProtocols = (offers) => offers.has("chat") && "chat";
    const server = await serve(context, { handleProtocols }, Server);
    const socket = await connect(server, ["other", "chat"]);
    assert.deepEqual([socket.protocol, [...server.clients][0].protocol], ["chat", "chat"]);
    assert.equal(socket.coded, Server === WebSocketServer);
    await echoes(socket);
  }
});

test("a broadcast is one record for all who hold the codebook", async (context) => {
  const server = await serve(context, { codebook });
  const raw = () => connectRaw(server, CODED);
  const early = await raw();
  broadcast(server.clients, "before the others");
  await early.next();
  const late = await raw();
  const others = [
    await connect(server, [], { codebook }),
    await connect(server),
    await opened(new ws.WebSocket(server.url)),
  ];
  for (const message of EVERY_KIND) {
    broadcast(server.clients, message);
    assert.deepEqual(await early.next(), await late.next());
    for (const socket of others) assert.deepEqual(await socket.next(), message);
  }
});

test("a client refuses a message over its limit", async (context) => {
  const server = await serve(context);
  const socket = await connect(server, [], { maxSize: 100 });
  const servers = once([...server.clients][0], "close");
  socket.send("a".repeat(101));
  const event = await new Promise((resolve) => (socket.onclose = resolve));
  assert.deepEqual([event.code, event.wasClean, (await servers)[0]], [1009, false, 4009]);
});

test("a server that is not there gives one error and one close", async (context) => {
  const server = await serve(context);
  await new Promise((resolve) => server.close(resolve));
  const socket = new BitrillSocket(server.url, [], { WebSocket: ws.WebSocket });
  let errors = 0;
  socket.onerror = () => errors++;
  assert.throws(() => socket.send("too soon"), { name: "InvalidStateError" });
  const event = await new Promise((resolve) => (socket.onclose = resolve));
  assert.deepEqual([errors, event.code, socket.readyState], [1, 1006, BitrillSocket.CLOSED]);
});

for (const coder of ["mix", "mix-max"]) {
  test(`${coder} works in both directions, with a codebook and in broadcasts`, async (context) => {
    const options = { coder, memory: 1 << 18, codebook };
    const server = await serve(context, options);
    const socket = await opened(new WebSocket(server.url, options));
    await echoes(socket);
    for (const message of EVERY_KIND) {
      broadcast(server.clients, message);
      assert.deepEqual(await socket.next(), message);
    }
  });
}

test("a connection that offers Bitrill and does not code keeps deflate", async (context) => {
  const server = await serve(context, { perMessageDeflate: true });
  const socket = await connect(server, ["k".repeat(2000)]);
  assert.deepEqual([socket.coded, socket.extensions], [false, "permessage-deflate"]);
  await echoes(socket);
});

test("a server codes with the few codebooks that were current lately", async (context) => {
  const books = [codebook, Codebook.fromBytes(readFileSync("orders-2.codebook"))];
  books.push(...["json", "csv", "logs"].map((name) => Codebook.builtin(name)));
  let current;
  const server = await serve(context, { codebook: () => current });
  const answers = [];
  server.on("connection", () => answers.push(lines.at(-1).endsWith(CODED)));
  let lines;
  server.on("headers", (headers) => (lines = headers));
  const sockets = [];
  for (current of [undefined, ...books]) {
    sockets.push(await connect(server, [], { codebook: () => codebook }));
  }
  assert.deepEqual(answers, [false, true, true, true, true, false]);
  sockets.push(await connect(server, [], { codebook: books[1] }));
  broadcast(server.clients, "to all");
  for (const socket of sockets) assert.equal(await socket.next(), "to all");
});

test("BitrillSocket passes request options to the class that it is given", async (context) => {
  const server = await listen(context);
  const accepted = once(server, "connection");
  await connect(server, [], { headers: { "X-Trace": "7" } });
  assert.equal((await accepted)[1].headers["x-trace"], "7");
  assert.throws(() => new BitrillSocket(server.url, [], { headers: {} }), /unknown option/);
  assert.throws(() => new WebSocketServer({ noServer: true, check: "all" }), /unknown check/);
});

test("fragments that are coded leave before their message ends", async (context) => {
  const server = await listen(context);
  const [[peer, request], socket] = await Promise.all([
    once(server, "connection"),
    connect(server),
  ]);
  const parts = [1, 2, 3].map((seed) => noise(1 << 16, seed));
  for (const part of parts) await new Promise((done) => peer.send(part, { fin: false }, done));
  assert.ok(request.socket.bytesWritten > 3 << 16);
  peer.send("");
  assert.deepEqual(await socket.next(), new Uint8Array(Buffer.concat(parts)));
});
