// Stands in for the package `ws`: import from here, and the rest stays as it is.
import "./index.js"; // build.js says why

import { createWebSocketStream } from "ws";

import { broadcast } from "./ws/broadcasts.js";
import { WebSocket } from "./ws/client.js";
import { WebSocketServer } from "./ws/server.js";

export type { ClientOptions, SendOptions } from "./ws/client.js";
export type { ServerOptions } from "./ws/server.js";
export type { RawData } from "ws";
export { broadcast, createWebSocketStream, WebSocket, WebSocketServer, WebSocketServer as Server };
export default WebSocket;

// As with `ws`, `require` gives the class, with all the rest as its properties.
Object.assign(WebSocket, { broadcast, WebSocket, WebSocketServer, Server: WebSocketServer });
/** @internal */
export { WebSocket as "module.exports" };
