// The options, methods and events of the WebSocketServer of `ws`.
import { once } from "node:events";
import { createServer, get } from "node:http";

import * as ws from "ws";

import { event } from "../peers.js";
import { history, messages, protocolOf, same, thrown } from "./pairings.js";

const OUR_SERVER = ["our server", "both ends"];

async function httpServer(context) {
  const server = createServer().listen(0, "127.0.0.1");
  context.after(() => server.close());
  await once(server, "listening");
  server.on("connection", (stream) => context.after(() => stream.destroy()));
  return [server, `ws://127.0.0.1:${server.address().port}`];
}

async function greet({ peer, client }) {
  peer.send("hello");
  return [protocolOf(peer), client.protocol, await messages(client, 1)];
}

same("bad options", ({ Server }) =>
  [undefined, {}, { port: 0, noServer: true }].map((options) =>
    thrown(() => new Server.WebSocketServer(options)),
  ),
);

same("server.options", async ({ listen }) => {
  const { options } = await listen({ maxPayload: 99 });
  return { ...options, WebSocket: undefined };
});

same("an HTTP server of the application's, and a path", async (kit) => {
  const [http, url] = await httpServer(kit.context);
  const server = new kit.Server.WebSocketServer({ server: http, path: "/feed" });
  server.url = `${url}/feed?from=1`;
  const ends = await kit.join(server);
  return [await greet(ends), ends.request.url, await history(kit.dial(`${url}/other`))];
});

same("noServer and handleUpgrade", async (kit) => {
  const [http, url] = await httpServer(kit.context);
  const server = Object.assign(new kit.Server.WebSocketServer({ noServer: true }), { url });
  http.on("upgrade", (request, socket, head) => {
    server.handleUpgrade(request, socket, head, (...given) => server.emit("connection", ...given));
  });
  return [await greet(await kit.join(server)), thrown(() => server.address())];
});

for (const offers of [[], ["one"], ["one", "two"], ["two", `ticket.${"k".repeat(9000)}`]]) {
  same(
    `the application sees its own ${offers.length} offers, and no others`,
    async (kit) => {
      const seen = [];
      const header = (request) => request.headers["sec-websocket-protocol"];
      const verifyClient = ({ req }) => seen.push(header(req));
      const handleProtocols = (set) => (seen.push([...set]) && set.has("two") ? "two" : "one");
      const ends = await kit.pair({ verifyClient, handleProtocols }, offers);
      return [seen, header(ends.request), await greet(ends)];
    },
    OUR_SERVER,
  );
}

same("the first offer is the default", async (kit) => greet(await kit.pair({}, ["one", "two"])));

for (const choice of [false, "never-offered"]) {
  same(`handleProtocols returns ${choice}`, async (kit) => {
    const { url } = await kit.listen({ handleProtocols: () => choice });
    return String((await event(kit.dial(url, "one"), "error"))[0]);
  });
}

same("options that are set after construction", async (kit) => {
  const server = await kit.listen();
  Object.assign(server.options, { handleProtocols: () => "two", maxPayload: 5 });
  const ends = await kit.join(server, ["one", "two"]);
  const greeting = await greet(ends);
  ends.client.send("too long");
  return [greeting, (await event(ends.client, "close"))[0]];
});

same("verifyClient with a callback", async (kit) => {
  let calls = 0;
  const server = await kit.listen({
    verifyClient({ origin }, answer) {
      calls++;
      setImmediate(answer, origin === "https://good.example", 403, "No", { "X-Why": "origin" });
    },
  });
  const [, response] = await event(kit.dial(server.url), "unexpected-response");
  const ends = await kit.join(server, { origin: "https://good.example" });
  return [response.statusCode, response.headers["x-why"], calls, await greet(ends)];
});

same("the headers event", async (kit) => {
  const server = await kit.listen();
  let lines;
  server.on("headers", (headers) => {
    lines = headers.filter((line) => !line.includes("Accept"));
    headers.push("Set-Cookie: a=1");
  });
  const [{ headers }] = await event(kit.dial(server.url, "one"), "upgrade");
  return [lines, headers["set-cookie"], headers["sec-websocket-protocol"]];
});

for (const base of ["that of ws", "the package's own"]) {
  same(`a socket class of the application's, from ${base}`, async (kit) => {
    const seen = [];
    class Session extends (base === "that of ws" ? ws : kit.Server).WebSocket {
      send(data) {
        super.send(data.toUpperCase());
      }
      emit(name, ...details) {
        if (name === "message") seen.push(String(details[0]));
        return super.emit(name, ...details);
      }
    }
    const ends = await kit.pair({ WebSocket: Session });
    ends.client.send("up");
    await event(ends.peer, "message");
    return [ends.peer instanceof Session, seen, await greet(ends)];
  });
}

same("a subclass of the server", async (kit) => {
  class Picky extends kit.Server.WebSocketServer {
    shouldHandle({ url }) {
      return url === "/";
    }
  }
  const [http, url] = await httpServer(kit.context);
  const server = Object.assign(new Picky({ server: http }), { url });
  return [await greet(await kit.join(server)), await history(kit.dial(`${url}/no`))];
});

same("clients and close", async (kit) => {
  const { server, client, peer } = await kit.pair();
  const tracked = [server.clients.has(peer), peer instanceof ws.WebSocket, peer.url];
  const closed = new Promise((resolve) => server.close(resolve));
  client.close();
  await Promise.all([closed, event(peer, "close")]);
  return [tracked, server.clients.size, (await kit.listen({ clientTracking: false })).clients];
});

same("wsClientError for a malformed list of offers", async (kit) => {
  const server = await kit.listen();
  const headers = {
    Connection: "Upgrade",
    Upgrade: "websocket",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
    "Sec-WebSocket-Version": 13,
    "Sec-WebSocket-Protocol": "a,a,bitrill.v1",
  };
  get(server.url.replace("ws", "http"), { headers }).on("error", () => {});
  const [error, socket] = await event(server, "wsClientError");
  socket.destroy();
  return error.message;
});
