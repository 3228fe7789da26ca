// Socket.IO and graphql-ws, with their own clients, set up as the manual says.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";

import { BitrillSocket } from "bitrill";
import * as ours from "bitrill/ws";
import { buildSchema } from "graphql";
import { createClient } from "graphql-ws";
import { useServer } from "graphql-ws/use/ws";
import { Server } from "socket.io";
import { io, WebSocket as Transport } from "socket.io-client";
import * as theirs from "ws";

import { codebook, event, listen } from "./peers.js";
import { LINES } from "./samples.js";

const NOTES = LINES.slice(0, 300).map((line) => Buffer.from(line).toString());
// A frame has three ways to state its length.
NOTES.push("", "long ".repeat(50), "", "long ".repeat(14_000));

async function underSocketIo(context, wsEngine, createSocket, options = {}) {
  const http = createServer();
  const streams = [];
  http.on("upgrade", (_, stream) => streams.push(stream));
  const server = new Server(http, { wsEngine, ...options });
  await once(http.listen(0, "127.0.0.1"), "listening");
  server.on("connection", (socket) => {
    socket.on("start", (bytes, answer) => {
      NOTES.forEach((note, at) => (at % 2 ? server : socket).emit("note", note));
      answer(bytes);
    });
  });
  class Chosen extends Transport {}
  Chosen.prototype.createSocket = createSocket;
  const client = io(`http://127.0.0.1:${http.address().port}`, { transports: [Chosen] });
  context.after(() => client.close() && server.close());
  const seen = [];
  client.on("note", (note) => seen.push(note));
  const answer = await client.emitWithAck("start", Buffer.from([0, 255]));
  assert.deepEqual([seen, [...new Uint8Array(answer)]], [NOTES, [0, 255]]);
  return streams[0].bytesWritten;
}

test("Socket.IO sends fewer bytes, in direct emits and broadcasts", async (context) => {
  const plain = (...details) => new theirs.WebSocket(...details);
  const coded = (...details) => new ours.WebSocket(...details);
  const inPage = (url, names) =>
    new BitrillSocket(url, names, { WebSocket: theirs.WebSocket, codebook });
  class WithCodebook extends ours.WebSocketServer {
    constructor(options) {
      super({ ...options, codebook });
    }
  }
  const before = await underSocketIo(context, theirs.WebSocketServer, plain);
  assert.equal(await underSocketIo(context, ours.WebSocketServer, plain), before);
  assert.ok((await underSocketIo(context, ours.WebSocketServer, coded)) < before / 4);
  const deflate = { perMessageDeflate: true };
  assert.ok((await underSocketIo(context, ours.WebSocketServer, inPage, deflate)) < before / 4);
  assert.ok((await underSocketIo(context, WithCodebook, inPage)) < before);
});

async function underGraphql(context, Server, webSocketImpl) {
  const server = await listen(context, { perMessageDeflate: { threshold: 0 } }, Server);
  async function* note() {
    for (const each of NOTES) yield { note: each };
  }
  const schema = buildSchema("type Query { a: Int } type Subscription { note: String }");
  useServer({ schema, roots: { subscription: { note } } }, server);
  const accepted = event(server, "connection");
  const client = createClient({ url: server.url, webSocketImpl });
  const seen = [];
  for await (const { data } of client.iterate({ query: "subscription { note }" }))
    seen.push(data.note);
  await client.dispose();
  assert.deepEqual(seen, NOTES);
  return (await accepted)[1].socket.bytesWritten;
}

test("graphql-ws sends fewer bytes than under deflate, which plain clients keep", async (context) => {
  class InPage extends BitrillSocket {
    constructor(url, protocols) {
      super(url, protocols, { WebSocket: theirs.WebSocket });
    }
  }
  const deflated = await underGraphql(context, theirs.WebSocketServer, theirs.WebSocket);
  assert.ok((await underGraphql(context, ours.WebSocketServer, theirs.WebSocket)) < deflated * 1.1);
  for (const Client of [ours.WebSocket, InPage]) {
    assert.ok((await underGraphql(context, ours.WebSocketServer, Client)) < deflated * 0.8);
  }
});
