// Passes messages between one client and the server at the given address. It also runs with the
// package of release 1.1.
import { once } from "node:events";
import { readFileSync } from "node:fs";

import { BitrillSocket, Codebook } from "bitrill";
import { broadcast, WebSocketServer } from "bitrill/ws";
import { WebSocket } from "ws";

const [url, settings] = process.argv.slice(2);
const { codebook: path, ...others } = JSON.parse(settings);
const options = { ...others, codebook: path ? Codebook.fromBytes(readFileSync(path)) : undefined };

function requireCoded({ coded }) {
  if (!coded) throw new Error("a connection is plain");
}

const upstream = new BitrillSocket(url, [], { WebSocket, ...options });
await once(upstream, "open");
requireCoded(upstream);
const server = new WebSocketServer({ host: "127.0.0.1", port: 0, ...options }, () => {
  console.log(`ws://127.0.0.1:${server.address().port}`);
});
server.on("connection", (client) => {
  requireCoded(client);
  client.on("message", (data, isBinary) => upstream.send(isBinary ? data : String(data)));
});

// Messages go back as broadcasts and in fragments, by turns.
let count = 0;
upstream.binaryType = "arraybuffer";
upstream.onmessage = ({ data }) => {
  if (count++ % 2) return broadcast(server.clients, data);
  const [client] = server.clients;
  const [bytes, binary] = [Buffer.from(data), typeof data !== "string"];
  client.send(bytes.subarray(0, -1), { binary, fin: false });
  client.send(bytes.subarray(-1), { binary });
};
