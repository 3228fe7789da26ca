// Passes messages between one client and the server at the given address.
import { once } from "node:events";
import { readFileSync } from "node:fs";

import { BitrillSocket, Codebook } from "bitrill";
import { broadcast, WebSocketServer } from "bitrill/ws";
import { WebSocket } from "ws";

const [url, name] = process.argv.slice(2);
const codebook = name && Codebook.fromBytes(readFileSync(`${name}.codebook`));

const upstream = new BitrillSocket(url, [], { WebSocket, codebook });
await once(upstream, "open");
const server = new WebSocketServer({ host: "127.0.0.1", port: 0, codebook }, () => {
  console.log(`ws://127.0.0.1:${server.address().port}`);
});
server.on("connection", (client) => {
  client.on("message", (data, isBinary) => upstream.send(isBinary ? data : String(data)));
});
upstream.binaryType = "arraybuffer";
upstream.onmessage = ({ data }) => broadcast(server.clients, data);
