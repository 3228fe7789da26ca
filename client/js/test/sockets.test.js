import assert from "node:assert/strict";
import { on, once } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { BitrillSocket, Codebook, Compressor } from "bitrill";
import { broadcast, WebSocketServer } from "bitrill/ws";
import * as ws from "ws";

import { encode, noise } from "./samples.js";

const codebook = Codebook.fromBytes(readFileSync("orders-1.codebook"));
const EVERY_KIND = [
  "hello",
  "",
  new Uint8Array(),
  "\n",
  "\ufeffżółw 🐢",
  Uint8Array.of(4, 0),
  noise(1e5),
];

async function serve(context, options = {}, Server = WebSocketServer) {
  const server = new Server({ host: "127.0.0.1", port: 0, ...options });
  server.on("connection", (socket) => {
    socket.on("error", () => {});
    socket.on("message", (data, binary) => socket.send(data, { binary }));
  });
  context.after(() => {
    for (const client of server.clients) client.terminate();
    server.close();
  });
  await once(server, "listening");
  server.url = `ws://127.0.0.1:${server.address().port}`;
  return server;
}

async function opened(socket) {
  const inbox = on(socket, "message");
  socket.binaryType = "arraybuffer";
  socket.next = async () => {
    const [first, isBinary] = (await inbox.next()).value;
    const data = first instanceof Event ? first.data : isBinary ? first : String(first);
    return typeof data === "string" ? data : new Uint8Array(data);
  };
  await once(socket, "open");
  return socket;
}

const connect = ({ url }, protocols, options) =>
  opened(new BitrillSocket(url, protocols, { WebSocket: ws.WebSocket, ...options }));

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
  const raw = () => opened(new ws.WebSocket(server.url, `bitrill.v1.${codebook.id.slice(0, 8)}`));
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

test("a bad packet closes with the proper code", async (context) => {
  const server = await serve(context, { maxPayload: 1000 });
  const first = (data, options) => new Compressor(options).compress(data, Compressor.FLUSH_BLOCK);
  for (const [packet, code] of [
    ["a text frame", 1003],
    [first(encode("no kind")), 1007],
    [first(Uint8Array.of(0xff, 0x0a)), 1007],
    [first(new Uint8Array(1002)), 1009],
    [first(encode("hi\n"), { memory: 8 << 20 }), 1009],
  ]) {
    const socket = await opened(new ws.WebSocket(server.url, "bitrill.v1"));
    socket.send(packet);
    assert.equal((await once(socket, "close"))[0], code);
  }
  const atTheLimit = await connect(server);
  atTheLimit.send(noise(1000));
  assert.deepEqual(await atTheLimit.next(), noise(1000));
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
