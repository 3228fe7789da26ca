// What a server that anyone can reach relies on.
import { counts } from "./spy.js";

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { BitrillSocket, compress, Compressor, RecordCodec } from "bitrill";
import { broadcast, WebSocket, WebSocketServer } from "bitrill/ws";
import * as ws from "ws";

import { codebook, CODED, connect, connectRaw, event, listen, opened, serve } from "./peers.js";
import { encode, join, LINES, noise } from "./samples.js";

const FAST = { coder: "mix-fast" };
const first = (data, options) => new Compressor(options).compress(data, Compressor.FLUSH_BLOCK);
const record = (form, coder, data) =>
  join([Uint8Array.of(form), new RecordCodec(codebook, { coder, tagged: false }).compress(data)]);

async function mostExpandedInOneTurn(receiver, count) {
  let most = 0;
  receiver.addEventListener("message", () => count--);
  while (count) {
    counts.expanded = 0;
    await setImmediate();
    most = Math.max(most, counts.expanded);
  }
  return most;
}

test("a bad packet closes with the proper code", async (context) => {
  const server = await serve(context, { maxPayload: 1000, codebook });
  const hi = encode("hi\n");
  const framed = new Compressor({ ...FAST, frameSize: 3 });
  const twoFrames = join([framed.compress(hi, 1), framed.compress(hi, 1)]);
  for (const [packet, code] of [
    ["a text frame", 1003],
    [new Uint8Array(), 1007],
    [first(encode("no kind")), 1007],
    [first(Uint8Array.of(0xff, 0x0a)), 1007],
    [join([first(hi, FAST), Uint8Array.of(40, 1)]), 1007],
    [twoFrames, 1007],
    [Uint8Array.of(0xb1, 0x52, 0x49, 0x4c, 1, 4, 0, 0x13, 0, ...encode("vitt\n")), 1007],
    [Uint8Array.of(0x1f, 0x9d, 0x90, 0x0a, 0), 1007],
    [join([Uint8Array.of(4, 0xa5), compress(hi, { memory: 1 << 18, codebook })]), 1007],
    [join([Uint8Array.of(4, 0xa5), first(hi, { ...FAST, codebook })]), 1007],
    [first(new Uint8Array(1002)), 1009],
    [first(new Uint8Array(1002), FAST), 1009],
    [record(5, "mix-fast", new Uint8Array(1001)), 1009],
    [record(7, "mix", new Uint8Array(70_000)), 1009],
    [first(hi, { memory: 8 << 20 }), 1009],
  ]) {
    const socket = await connectRaw(server, CODED);
    socket.send(packet);
    assert.deepEqual([packet, (await once(socket, "close"))[0]], [packet, code]);
  }
});

test("maxMemory applies to records", async (context) => {
  const server = await serve(context, { codebook, maxMemory: 1 << 18 });
  const socket = await connectRaw(server, CODED);
  socket.send(record(4, "mix-fast", LINES[0]));
  await socket.next();
  socket.send(record(6, "mix", LINES[0]));
  assert.equal((await once(socket, "close"))[0], 1009);
});

for (const coder of ["mix", "mix-max", "mix-fast"]) {
  test(`${coder} in a size that the peer chose is never expanded on the event loop`, async (context) => {
    const server = await listen(context, { codebook });
    const [[peer], socket] = await Promise.all([
      once(server, "connection"),
      connectRaw(server, CODED),
    ]);
    socket.send(first(join(LINES), { coder, memory: 4 << 20, codebook }));
    socket.send(record(6, "mix", LINES[0]));
    socket.send(record(6, "mix", join(LINES)));
    assert.equal(await mostExpandedInOneTurn(peer, 3), 0);
  });
}

for (const end of ["server", "BitrillSocket"]) {
  test(`${end}: mix-fast is expanded in slices, in one message or many`, async (context) => {
    const compressor = new Compressor({ ...FAST, memory: 1 << 16 });
    const lines = (count) => Buffer.alloc(count, "a line\n").fill("\n", count - 1);
    const packets = [lines(15 << 20), ...Array(300).fill(lines(60_000))].map((message) =>
      compressor.compress(message, Compressor.FLUSH_BLOCK),
    );
    const raw = { handleProtocols: () => "bitrill.v1" };
    const server = await (end === "server"
      ? listen(context)
      : listen(context, raw, ws.WebSocketServer));
    const client = end === "server" ? connectRaw(server) : connect(server);
    const [[peer], socket] = await Promise.all([once(server, "connection"), client]);
    const [sender, receiver] = end === "server" ? [socket, peer] : [peer, socket];
    for (const packet of packets) sender.send(packet);
    // A slower machine does less in a turn.
    const most = await mostExpandedInOneTurn(receiver, packets.length);
    assert.ok(most > 0 && most < 8 << 20, `${most} bytes in one turn`);
  });
}

test("a large message is coded in slices, and its buffer may be reused", async (context) => {
  const server = await listen(context);
  const [[peer, request], socket] = await Promise.all([
    once(server, "connection"),
    connect(server),
  ]);
  const [before, message] = [request.socket.bytesWritten, noise(3 << 20)];
  const buffer = message.slice();
  peer.send(buffer);
  buffer.fill(0);
  assert.deepEqual([request.socket.bytesWritten, peer.bufferedAmount], [before, 3 << 20]);
  assert.deepEqual(await socket.next(), message);
});

test('with check "block", a lost or repeated packet never yields a false message', async (context) => {
  const sent = LINES.slice(0, 40).map((line) => Buffer.from(line).toString());
  const tap = await listen(context, { handleProtocols: () => "bitrill.v1" }, ws.WebSocketServer);
  const packets = [];
  tap.on("connection", (peer) => peer.on("message", (packet) => packets.push(packet)));
  const client = await connect(tap, [], { coder: "mix", memory: 1 << 18, check: "block" });
  for (const message of sent) client.send(message);
  client.close();
  await once(client, "close");

  const server = await listen(context);
  for (let at = 10; at < 37; at++) {
    const [[peer], socket] = await Promise.all([once(server, "connection"), connectRaw(server)]);
    const [one, two] = packets.slice(at);
    const wrong = [[two], [one, one, two], [two, one]][at % 3];
    const received = [];
    peer.on("message", (data) => received.push(String(data)));
    for (const packet of packets.toSpliced(at, 2, ...wrong)) socket.send(packet);
    assert.equal((await once(socket, "close"))[0], 1007);
    assert.deepEqual(received, sent.slice(0, at + Number(at % 3 === 1)));
  }
});

test("no secret is deflated, whichever end sends it", async (context) => {
  const deflating = { perMessageDeflate: { threshold: 0 } };
  const plain = await listen(context, deflating, ws.WebSocketServer);
  const ours = await listen(context, deflating, WebSocketServer);
  // As uvicorn does, this one agrees to code and keeps deflate on.
  const both = await listen(
    context,
    { ...deflating, handleProtocols: () => "bitrill.v1" },
    ws.WebSocketServer,
  );
  const clients = [
    (url) => new BitrillSocket(url, [], { WebSocket: ws.WebSocket, ...deflating }),
    (url) => new WebSocket(url, deflating),
  ];
  const secret = randomBytes(16).toString("hex").repeat(40);

  for (const [server, dial] of [plain, both].flatMap((each) => clients.map((way) => [each, way]))) {
    const [[peer, { socket }], client] = await Promise.all([
      once(server, "connection"),
      opened(dial(server.url)),
    ]);
    const before = socket.bytesRead;
    client.send(secret, { secret: true });
    await once(peer, "message");
    assert.ok(peer.extensions && socket.bytesRead - before > secret.length);
  }
  for (const dial of [...clients, (url) => new ws.WebSocket(url)]) {
    const [[peer, { socket }], client] = await Promise.all([
      once(ours, "connection"),
      opened(dial(ours.url)),
    ]);
    const before = socket.bytesWritten;
    peer.send(secret, { secret: true, fin: false });
    peer.send(secret);
    assert.equal(await client.next(), secret + secret);
    assert.ok(socket.bytesWritten - before > 2 * secret.length);
  }
});

test("a secret in a fragment that comes too late is not sent", async (context) => {
  const server = await listen(context);
  const [[peer], socket] = await Promise.all([once(server, "connection"), connect(server)]);
  peer.send("a short start, ", { fin: false });
  peer.send("hush", { secret: true });
  assert.equal(await socket.next(), "a short start, hush");
  peer.send(noise(1 << 16), { fin: false });
  const error = await new Promise((done) => peer.send("hush", { secret: true }, done));
  assert.match(error.message, /first fragment/);
  assert.equal((await event(peer, "close"))[0], 1011);
});

test("a broadcast is coded once, also when each client has its own queue", async (context) => {
  const server = await listen(context, { codebook });
  const sockets = await Promise.all([1, 2, 3].map(() => connect(server, [], { codebook })));
  const burst = LINES.slice(0, 20);
  counts.records = 0;
  for (const peer of server.clients) {
    for (const line of burst)
      await new Promise((done) => peer.send(line.slice(), { broadcast: true }, done));
    broadcast([peer], "the end");
  }
  assert.equal(counts.records, burst.length + 1);
  for (const socket of sockets) {
    for (const message of [...burst, "the end"]) assert.deepEqual(await socket.next(), message);
  }
});
