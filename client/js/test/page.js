// Runs in the browser, and leaves what it saw in `window.seen`.
import { BitrillSocket, compress, CompressStream, decompress, ExpandStream } from "bitrill";

const text = Array.from({ length: 2000 }, (_, n) => `line ${(n * n) % 997}\n`).join("");
const bytes = new TextEncoder().encode(text);
const next = (socket, type) => new Promise((resolve) => (socket[`on${type}`] = resolve));

async function sha256(data) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", data));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

async function talk(url) {
  const socket = new BitrillSocket(url);
  await next(socket, "open");
  const echoes = [];
  for (const message of [
    "żółw",
    "",
    new ArrayBuffer(),
    new Blob([Uint8Array.of(0, 255)]),
    "hush",
  ]) {
    socket.send(message, { secret: message === "hush" });
    const { data } = await next(socket, "message");
    echoes.push(data instanceof Blob ? [...new Uint8Array(await data.arrayBuffer())] : data);
  }
  socket.close(1000);
  const { code } = await next(socket, "close");
  return { coded: socket.coded, deflate: socket.extensions.includes("deflate"), echoes, code };
}

async function see() {
  const seen = {};
  for (const coder of ["mix", "mix-fast", "mix-max"]) {
    seen[coder] = await sha256(compress(bytes, { coder }));
  }
  const packed = new Blob([text]).stream().pipeThrough(new CompressStream());
  seen.streamed = await new Response(packed.pipeThrough(new ExpandStream())).text();
  try {
    decompress(compress(bytes).subarray(0, 20));
  } catch (error) {
    seen.error = error.name;
  }
  for (const [name, url] of new URLSearchParams(location.search)) seen[name] = await talk(url);
  return seen;
}

window.seen = see();
