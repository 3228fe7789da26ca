// An open connection of `ws`, at the server's end and at the client's.
import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { runInNewContext } from "node:vm";

import { event } from "../peers.js";
import { noise, TEXT } from "../samples.js";
import { history, messages, sameBothWays, summary, thrown } from "./pairings.js";

const LARGE = TEXT.subarray(0, 140_000);
const send = (socket, data, options = {}) =>
  new Promise((done) => socket.send(data, options, done));

sameBothWays("every kind of data", {}, (from, to) => {
  const seen = history(to);
  const shared = new Uint8Array(new SharedArrayBuffer(4)).fill(7);
  for (const data of [
    ...["text", "", "lone \ud800", 42, 0, null, undefined, [1, 2, 3], Buffer.from("buffer")],
    ...[new ArrayBuffer(2), shared, shared.buffer, new DataView(new ArrayBuffer(9), 2, 3)],
    ...[Uint16Array.of(1, 2, 3).subarray(1), Float64Array.of(1.5), new String("boxed")],
    ...[runInNewContext("new ArrayBuffer(3)"), runInNewContext("Uint8Array.of(1, 2)")],
    ...[new Blob(["blob"]), "after the blob", LARGE, "after the large one"],
  ]) {
    from.send(data);
  }
  from.send("as binary", { binary: true });
  from.send(Buffer.from("as text"), { binary: false, compress: false });
  from.close(4000, "done");
  return seen;
});

sameBothWays("bad arguments", {}, (from) => {
  const tries = () => [
    thrown(() => from.send({})),
    thrown(() => from.close(999)),
    thrown(() => from.close(1000, "x".repeat(124))),
    thrown(() => from.ping("x".repeat(126))),
    from.readyState,
  ];
  const whenIdle = tries();
  from.send(new Blob(["makes the rest wait"]));
  return [whenIdle, tries()];
});

sameBothWays("each binaryType", {}, async (from, to) => {
  const seen = [];
  for (const type of ["arraybuffer", "fragments", "no such type", "blob", "nodebuffer"]) {
    to.binaryType = type;
    from.send(Buffer.from("bytes"));
    from.send("text");
    seen.push(to.binaryType, await messages(to, 2));
  }
  return seen;
});

sameBothWays("the browser's way to listen", {}, async (from, to) => {
  const seen = [];
  to.onmessage = ({ data, type, target }) => seen.push([type, data, target === to]);
  to.addEventListener("message", ({ data }) => seen.push(data), { once: true });
  from.send("text");
  from.send(Buffer.from("bytes"));
  from.close(1000, "bye");
  const { code, reason, wasClean } = await new Promise((resolve) => (to.onclose = resolve));
  return summary([seen, code, reason, wasClean]);
});

sameBothWays("fragments, with a ping among them", {}, async (from, to) => {
  const seen = history(to);
  const turtle = Buffer.from("🐢");
  const errors = [await send(from, "a ", { fin: false })];
  from.ping("among");
  errors.push(await send(from, turtle.subarray(0, 1), { fin: false }));
  errors.push(await send(from, turtle.subarray(1)));
  for (const part of [LARGE, "", new Blob(["blob"]), noise(70_000)])
    from.send(part, { fin: false });
  from.send("");
  from.send("whole");
  from.close();
  return [errors, await seen];
});

sameBothWays("pings and the close keep their places", {}, (from, to) => {
  const seen = Promise.all([history(from), history(to)]);
  to.on("message", (data) => to.send(`got ${data.length}`));
  from.send(LARGE);
  from.ping("first");
  from.send("small");
  from.pong("second");
  from.close(1001, "leaving");
  return seen;
});

for (const fin of [true, false]) {
  sameBothWays(`a paused reader holds a writer back (fin ${fin})`, {}, async (from, to) => {
    to.pause();
    let count = 0;
    let last;
    // Until the kernel's buffers are full, and a write stays with the socket.
    do {
      last = send(from, randomBytes(1 << 16), { fin, secret: true });
      await Promise.race([last, setImmediate().then(setImmediate)]);
    } while (++count < 1500 && !from._socket.writableLength);
    const held = [count < 1500, from.bufferedAmount > 0, to.isPaused];
    const all = messages(to, fin ? count + 1 : 1);
    to.resume();
    await last;
    await send(from, "end");
    return [held, (await all).length === (fin ? count + 1 : 1), from.bufferedAmount];
  });
}

sameBothWays("sending after the close", {}, async (from) => {
  from.close();
  const closing = [from.readyState, String(await send(from, "late"))];
  await event(from, "close");
  const before = from.bufferedAmount;
  const closed = [String(await send(from, "part", { fin: false })), from.bufferedAmount - before];
  return [closing, closed];
});

sameBothWays("terminate", {}, async (from, to) => {
  const seen = history(to);
  await send(from, "before");
  await event(to, "message");
  const late = send(from, new Blob(["never read"]));
  from.terminate();
  return [await seen, (await late) instanceof Error];
});

sameBothWays("what came before a cut is delivered", {}, async (from, to) => {
  const seen = history(to);
  await send(from, LARGE);
  from._socket.end();
  return seen;
});

for (const [name, data] of Object.entries({ noise, zeros: (size) => new Uint8Array(size) })) {
  sameBothWays(`maxPayload, with ${name}`, { maxPayload: 70_000 }, async (from, to) => {
    const seen = history(to, false);
    for (const size of [70_000, 70_001, 1]) from.send(data(size));
    // `ws` stops reading at the error, so the code that its own end reports is 1006.
    return [(await event(from, "close"))[0], (await seen).slice(0, -1)];
  });
}

for (const skipUTF8Validation of [false, true]) {
  const options = { skipUTF8Validation, maxPayload: 0 };
  sameBothWays(`skipUTF8Validation ${skipUTF8Validation}`, options, async (from, to) => {
    const seen = history(to, false);
    to.on("message", () => to.close(1000));
    from.send(Uint8Array.of(0xff), { binary: false });
    return [(await event(from, "close"))[0], (await seen).slice(0, -1)];
  });
}

sameBothWays("allowSynchronousEvents off", { allowSynchronousEvents: false }, async (from, to) => {
  const seen = [];
  to.on("message", (data) => {
    seen.push(data.length);
    queueMicrotask(() => seen.push("microtask"));
  });
  for (const data of [LARGE, "a", "bb", "ccc"]) from.send(data);
  from.close();
  await event(to, "close");
  return seen;
});

sameBothWays("autoPong off", { autoPong: false }, (from, to) => {
  const seen = history(from);
  to.on("ping", () => to.close());
  from.ping();
  return seen;
});

sameBothWays("createWebSocketStream", {}, async (from, to, { Server }) => {
  const received = buffer(Server.createWebSocketStream(to));
  Readable.from([LARGE, "tail"]).pipe(Server.createWebSocketStream(from)).resume();
  return summary(await received);
});
