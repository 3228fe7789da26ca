import { BitrillSocket } from "bitrill";
import { broadcast, type RawData, WebSocket, WebSocketServer } from "bitrill/ws";
import * as ws from "ws";

class Session extends WebSocket {
  override send(data: string): void {
    super.send(data, { secret: this.coded });
  }
}

const server = new WebSocketServer({ noServer: true, coder: "mix" });
server.on("connection", (peer) => peer.on("message", (data: RawData) => peer.coded && data));
broadcast(server.clients, "to all");

export const theirs: ws.WebSocketServer = new WebSocketServer({ WebSocket: ws.WebSocket });
export const client: ws.WebSocket = new Session("ws://127.0.0.1", { headers: {}, check: "block" });
export const inNode = new BitrillSocket("ws://127.0.0.1", [], {
  WebSocket: ws.WebSocket,
  headers: {},
});
