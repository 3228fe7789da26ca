import { BitrillSocket, Compressor } from "bitrill";
import { Registry } from "bitrill/registry";

import { registryUrl } from "./settings.js";

const MOST_POINTS = 600;
const MOST_OF_A_FILE = 2 << 20;
const MOST_MESSAGES = 5000;

const byId = (id) => document.getElementById(id);
const bytes = (count) => `${count.toLocaleString("en")} B`;
const share = (part, whole) => `${Math.round((100 * part) / whole)}%`;

// The live feed -----------------------------------------------------------------------------------

const registry = registryUrl && new Registry(registryUrl);
let sockets = [];
let totals, latest, originalBytes;

/** The socket works without a codebook too, so a registry that is down costs only bytes. */
async function currentCodebook() {
  let codebook;
  let note = "There is no registry, so Bitrill starts without a codebook.";
  try {
    codebook = await registry?.get("feed");
    if (codebook) note = `The registry’s current codebook is ${codebook.id.slice(0, 8)}.`;
  } catch (error) {
    note = `Bitrill starts without a codebook: ${error.message}`;
  }
  byId("codebook").textContent = note;
  return codebook;
}

async function connect() {
  const codebook = await currentCodebook();
  for (const socket of sockets) {
    socket.onmessage = socket.onclose = null;
    socket.close();
  }
  [totals, latest, originalBytes] = [{ original: [0], deflate: [0], bitrill: [0] }, [], 0];
  const url = `ws://${location.host}/feed`;
  sockets = [new WebSocket(url), new BitrillSocket(url, [], { codebook })];
  listen(sockets[0], "deflate");
  listen(sockets[1], "bitrill", (text) => {
    originalBytes += new TextEncoder().encode(text).length;
    if (latest.push(text) > 4) latest.shift();
    byId("feed").textContent = latest.join("\n");
  });
}

function listen(socket, name, onText) {
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") return onText?.(data);
    totals[name].push(Number(new DataView(data).getBigUint64(0)));
    if (name === "bitrill") totals.original.push(originalBytes);
    draw();
  };
  socket.onclose = ({ wasClean }) => {
    byId("status").textContent += wasClean ? "" : ` The ${name} socket has lost its server.`;
  };
}

function draw() {
  // Compare the same messages, though one socket may be ahead.
  const last = Math.min(totals.deflate.length, totals.bitrill.length) - 1;
  if (!last) return;
  const stride = Math.ceil(last / MOST_POINTS);
  for (const [name, counts] of Object.entries(totals)) {
    const points = [];
    for (let at = last; at > -stride; at -= stride) {
      points.push(
        `${Math.max(at, 0) / last},${1 - counts[Math.max(at, 0)] / totals.original[last]}`,
      );
    }
    document.querySelector(`polyline.${name}`).setAttribute("points", points.join(" "));
    byId(name).value = bytes(counts[last]);
  }
  const saving = share(totals.bitrill[last], totals.deflate[last]);
  byId("status").textContent = `Bitrill has needed ${saving} of deflate’s bytes.`;
}

byId("reconnect").onclick = connect;
connect();

// A dropped file ----------------------------------------------------------------------------------

async function messagesOf(file) {
  const lines = (await file.slice(0, MOST_OF_A_FILE).text()).split(/\r\n?|\n/).filter(Boolean);
  if (file.size > MOST_OF_A_FILE && lines.length > 1) lines.pop(); // it was cut
  return lines.slice(0, MOST_MESSAGES).map((line) => new TextEncoder().encode(line + "\n"));
}

function costWithBitrill(messages, options) {
  const compressor = new Compressor(options);
  const packets = messages.map((message) => compressor.compress(message, Compressor.FLUSH_BLOCK));
  compressor.close();
  return sizeOf(packets);
}

// A page cannot flush deflate. Run over the whole file it is smaller than any socket's could be.
async function costWithDeflate(messages) {
  const stream = new Blob(messages).stream().pipeThrough(new CompressionStream("deflate-raw"));
  return (await new Response(stream).arrayBuffer()).byteLength;
}

function sizeOf(parts) {
  return parts.reduce((size, part) => size + part.length, 0);
}

async function showCosts(file) {
  if (!file) return;
  byId("costs").replaceChildren();
  const messages = await messagesOf(file).catch(() => []);
  const count = messages.length.toLocaleString("en");
  byId("file").textContent = messages.length
    ? `${count} messages from the start of ${file.name}:`
    : `${file.name} has no lines that can be read.`;
  if (!messages.length) return;
  const costs = {
    "As they are": sizeOf(messages),
    "deflate, the whole file at once": await costWithDeflate(messages),
    "mix-fast in 64 KiB, each sent at once": costWithBitrill(messages, {
      coder: "mix-fast",
      memory: 64 << 10,
    }),
    "mix, each sent at once": costWithBitrill(messages, { coder: "mix" }),
  };
  for (const [name, cost] of Object.entries(costs)) {
    const row = byId("costs").insertRow();
    for (const text of [name, bytes(cost), share(cost, sizeOf(messages))]) {
      row.insertCell().textContent = text;
    }
  }
}

document.querySelector("input").onchange = ({ target }) => showCosts(target.files[0]);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  showCosts(event.dataTransfer.files[0]);
};
