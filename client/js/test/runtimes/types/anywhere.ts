import { BitrillSocket, Codebook, compress, CompressStream, ExpandStream } from "bitrill";

export const packed: Uint8Array = compress(new Uint8Array(1));

export const pipe = (input: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> =>
  input
    .pipeThrough(new CompressStream())
    .pipeThrough(new ExpandStream({ codebooks: () => Promise.resolve(Codebook.builtin("json")) }));

const socket = new BitrillSocket("ws://127.0.0.1", ["one"], { check: "block" });
socket.onmessage = ({ data }) => String(data);
socket.addEventListener("close", function ({ code }) {
  return this.coded && code.toFixed();
});
// @ts-expect-error -- a close event has no data
socket.onclose = ({ data }) => String(data);
// @ts-expect-error -- there is no such option
new BitrillSocket("ws://127.0.0.1", [], { max_size: 1 });
