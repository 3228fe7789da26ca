// The options and the handshake of the client of `ws`.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { Agent, createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { tmpdir } from "node:os";
import { text } from "node:stream/consumers";

import { event } from "../peers.js";
import { history, messages, protocolOf, same, thrown } from "./pairings.js";

/** `upgrade` may refuse a request, or return true to pass it to a WebSocketServer that greets. */
async function gateway({ context, Server }, upgrade, options = {}) {
  const sockets = new Server.WebSocketServer({ noServer: true });
  const http = createServer(options).on("upgrade", (request, stream, head) => {
    const answer = (status, more = "") =>
      stream.end(`HTTP/1.1 ${status} No\r\n${more}Content-Length: 3\r\n\r\nwhy`);
    if (upgrade(request, answer, stream) !== true) return;
    sockets.handleUpgrade(request, stream, head, (peer) => {
      peer.send(`${request.url} ${request.headers.authorization} ${protocolOf(peer)}`);
      peer.close(1000);
    });
  });
  context.after(() => http.close());
  await once(http.listen(options.path ?? { host: "127.0.0.1", port: 0 }), "listening");
  return options.path ? `ws+unix:${options.path}:/in` : `ws://127.0.0.1:${http.address().port}`;
}

async function outcome(client) {
  const seen = [];
  for (const name of ["redirect", "upgrade"]) client.on(name, () => seen.push(name));
  client.on("error", (error) => seen.push(error.message.replace(/:\d+$/, "")));
  return [await history(client), seen, client.protocol];
}

same("bad arguments", async ({ Client, listen }) => {
  const { url } = await listen();
  return [
    ["no url"],
    [`${url}#part`],
    [url, ["a", "a"]],
    [url, "a b"],
    [url, { protocolVersion: 9 }],
  ].map((details) => thrown(() => new Client.WebSocket(...details)));
});

same("before it is open", async (kit) => {
  const { url } = await kit.listen();
  const client = kit.dial(new URL(url.replace("ws", "http")));
  const state = [
    client.readyState,
    client.url === `${url}/`,
    client.protocol,
    client.bufferedAmount,
  ];
  const tries = [thrown(() => client.send("soon")), thrown(() => client.ping())];
  client.close();
  return [state, tries, await outcome(client), kit.Client.WebSocket.CLOSED];
});

same("request options", async (kit) => {
  const used = [];
  class Counting extends Agent {
    createConnection(options) {
      used.push("agent");
      return connect(options.port, options.host);
    }
  }
  const options = {
    agent: new Counting(),
    auth: "ann:pass",
    headers: { Cookie: "a=1", "X-Trace": "7" },
    origin: "https://app.example",
    protocolVersion: 8,
    handshakeTimeout: 100_000,
    generateMask: (mask) => used.push("mask") && mask.fill(1),
    finishRequest: (request) => setImmediate(() => request.setHeader("X-Late", "yes").end()),
  };
  const { client, peer, request } = await kit.pair({}, "one", options);
  client.send("masked");
  const headers = {
    ...request.headers,
    host: "",
    "sec-websocket-key": "",
    "sec-websocket-protocol": "",
  };
  return [headers, await messages(peer, 1), used];
});

same("the option protocols, where ws has it", async (kit) => {
  return (await kit.pair({}, { protocols: ["one"] })).client.protocol;
});

same("a Unix socket", async (kit) => {
  const folder = mkdtempSync(`${tmpdir()}/bitrill-`);
  kit.context.after(() => rmSync(folder, { recursive: true }));
  return outcome(kit.dial(await gateway(kit, () => true, { path: `${folder}/socket` })));
});

for (const options of [{}, { followRedirects: true }, { followRedirects: true, maxRedirects: 1 }]) {
  same(`two redirects, with ${JSON.stringify(options)}`, async (kit) => {
    const next = { "/": "/a", "/a": "/b" };
    const url = await gateway(kit, ({ url }, answer) =>
      next[url] ? answer(302, `Location: ${next[url]}\r\n`) : true,
    );
    return outcome(kit.dial(url, { auth: "a:b", ...options }));
  });
}

for (const status of [302, 400, 401, 503]) {
  same(`status ${status}`, async (kit) => {
    const url = await gateway(kit, (_, answer) => answer(status, "Location: /there\r\n"));
    const [, response] = await event(kit.dial(url), "unexpected-response");
    const heard = [response.statusCode, response.headers.location, await text(response)];
    return [heard, await outcome(kit.dial(url))];
  });
}

for (const [habit, refuse] of Object.entries({
  "with status 400": (answer) => answer(400),
  "by hanging up": (_, stream) => stream.destroy(),
})) {
  same(`a server that refuses unknown offers ${habit}`, async (kit) => {
    const url = await gateway(kit, ({ headers }, ...ways) =>
      headers["sec-websocket-protocol"] === "one" ? true : refuse(...ways),
    );
    const options = { auth: "a:b", maxRedirects: 0 };
    return [await outcome(kit.dial(`${url}/in?x=1`, "one", options)), await outcome(kit.dial(url))];
  });
}

same("a header that only just fits", async (kit) => {
  const url = await gateway(kit, () => true, { maxHeaderSize: 1400 });
  return outcome(kit.dial(url, ["one", "k".repeat(900)]));
});

same("a server that never answers", async (kit) => {
  const silent = createTcpServer((stream) => stream.resume()).listen(0, "127.0.0.1");
  kit.context.after(() => silent.close());
  await once(silent, "listening");
  return outcome(kit.dial(`ws://127.0.0.1:${silent.address().port}`, { handshakeTimeout: 20 }));
});

same("a server that has gone", async (kit) => {
  const server = await kit.listen();
  await new Promise((resolve) => server.close(resolve));
  return outcome(kit.dial(server.url));
});

same("a subclass that sends as soon as it opens", async (kit) => {
  class Eager extends kit.Client.WebSocket {
    constructor(url) {
      super(url);
      this.prependListener("open", () => this.send("first"));
    }
  }
  const server = await kit.listen();
  const received = new Promise((done) =>
    server.on("connection", (peer) => done(messages(peer, 1))),
  );
  new Eager(server.url);
  return received;
});
