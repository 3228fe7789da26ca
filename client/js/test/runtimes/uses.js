// A user's test under Jest or Vitest. The variable ECHO_SERVER names a server of Bitrill's.
/* global expect, test */
import {
  BitrillSocket,
  Codebook,
  compress,
  CompressStream,
  decompress,
  ExpandStream,
  RecordCodec,
} from "bitrill";

test("bytes of any kind make the round trip", () => {
  const codec = new RecordCodec(Codebook.builtin("json"));
  for (const data of [
    Buffer.from("abc"),
    Uint8Array.of(97, 98, 99),
    Uint8Array.of(97, 98, 99).buffer,
  ]) {
    expect([...decompress(compress(data))]).toEqual([97, 98, 99]);
    expect([...codec.decompress(codec.compress(data))]).toEqual([97, 98, 99]);
  }
});

test("the streams work", async () => {
  const packing = new CompressStream();
  const reader = packing.readable.pipeThrough(new ExpandStream()).getReader();
  void packing.writable.getWriter().write(Buffer.from("abc"));
  expect([...(await reader.read()).value]).toEqual([97, 98, 99]);
});

test("a socket is coded", async () => {
  // Under Vitest, jsdom's own WebSocket cannot open any connection.
  const hasOwn = globalThis.WebSocket && !(process.env.VITEST && globalThis.jsdom);
  const options = hasOwn ? {} : { WebSocket: (await import("ws")).WebSocket };
  const socket = new BitrillSocket(process.env.ECHO_SERVER, [], options);
  const next = (type) => new Promise((done) => (socket[`on${type}`] = done));
  socket.binaryType = "arraybuffer";
  await next("open");
  socket.send("żółw ".repeat(50_000));
  expect((await next("message")).data).toBe("żółw ".repeat(50_000));
  socket.send(Uint8Array.of(1, 2).buffer);
  expect([...new Uint8Array((await next("message")).data)]).toEqual([1, 2]);
  socket.close();
  await next("close");
  expect(socket.coded).toBe(true);
}, 100_000);
