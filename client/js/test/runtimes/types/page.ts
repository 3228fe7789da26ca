import { BitrillSocket } from "bitrill";

export const Class: typeof WebSocket = BitrillSocket;
export const socket: WebSocket = new BitrillSocket("ws://127.0.0.1");
new BitrillSocket("ws://127.0.0.1").onmessage = (event: MessageEvent<string>) => event.data;
