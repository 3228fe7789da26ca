// Servers and clients on loopback, which end with the test that made them.
import { on, once } from "node:events";
import { readFileSync } from "node:fs";

import { BitrillSocket, Codebook } from "bitrill";
import { WebSocketServer } from "bitrill/ws";
import * as ws from "ws";

import { noise } from "./samples.js";

export const codebook = Codebook.fromBytes(readFileSync("orders-1.codebook"));
export const CODED = `bitrill.v1.${codebook.id.slice(0, 8)}`;
export const EVERY_KIND = [
  "hello",
  "",
  new Uint8Array(),
  "\n",
  "\ufeffżółw 🐢",
  Uint8Array.of(4, 0),
  noise(1e5),
  "longer than a block ".repeat(7000),
];

export async function listen(context, options = {}, Server = WebSocketServer) {
  const server = new Server({ host: "127.0.0.1", port: 0, ...options });
  server.on("connection", (socket) => {
    socket.on("error", () => {});
    context.after(() => socket.terminate());
  });
  context.after(() => server.close());
  await once(server, "listening");
  server.url = `ws://127.0.0.1:${server.address().port}`;
  return server;
}

/** A server that echoes. */
export async function serve(context, options, Server) {
  const server = await listen(context, options, Server);
  return server.on("connection", (socket) => {
    socket.on("message", (data, binary) => socket.send(data, { binary }));
  });
}

/** Wait for `open`, and give the socket a method `next` for its next message. */
export async function opened(socket) {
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

export const connect = ({ url }, protocols, options) =>
  opened(new BitrillSocket(url, protocols, { WebSocket: ws.WebSocket, ...options }));

/** A client that sends and receives the packets themselves. */
export const connectRaw = ({ url }, name = "bitrill.v1") => opened(new ws.WebSocket(url, name));

/** Like `once`, but an error does not end the wait. */
export const event = (emitter, name) =>
  new Promise((resolve) => emitter.once(name, (...details) => resolve(details)));
