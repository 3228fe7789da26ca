// Runs a scenario between `ws` and itself, and then with Bitrill at either end and at both. What the
// scenario returns must be the same each time.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { on } from "node:events";
import { test } from "node:test";

import * as ours from "bitrill/ws";
import * as theirs from "ws";

import { event, listen } from "../peers.js";

function withCoder(coder) {
  class WebSocket extends ours.WebSocket {
    constructor(url, protocols, options) {
      const isOptions = protocols?.constructor === Object;
      super(url, isOptions ? undefined : protocols, {
        ...(isOptions ? protocols : options),
        coder,
      });
    }
  }
  return { ...ours, WebSocket };
}

const PAIRINGS = {
  "our server": [ours, theirs],
  "our client": [theirs, ours],
  "both ends": [ours, ours],
  "both ends, expanding in a thread": [ours, withCoder("mix")],
};

function kitFor(context, Server, Client) {
  const kit = { context, Server, Client };
  kit.listen = (options) => listen(context, options, Server.WebSocketServer);
  kit.dial = (...details) => {
    const client = new Client.WebSocket(...details);
    client.on("error", () => {});
    context.after(() => client.terminate());
    return client;
  };
  kit.join = async (server, ...details) => {
    const client = kit.dial(server.url, ...details);
    const [[peer, request]] = await Promise.all([
      event(server, "connection"),
      event(client, "open"),
    ]);
    if (Server === ours) assert.equal(peer.coded, Client !== theirs);
    return { server, client, peer, request };
  };
  kit.pair = async (options, ...details) => kit.join(await kit.listen(options), ...details);
  return kit;
}

export function same(name, scenario, pairings = Object.keys(PAIRINGS)) {
  test(name, { timeout: 120_000 }, async (context) => {
    const expected = await scenario(kitFor(context, theirs, theirs));
    assert.notEqual(expected, undefined);
    for (const pairing of pairings) {
      const outcome = await scenario(kitFor(context, ...PAIRINGS[pairing]));
      assert.deepEqual({ pairing, outcome }, { pairing, outcome: expected });
    }
  });
}

/** The same scenario for each direction. Both ends get `options`. */
export function sameBothWays(name, options, scenario) {
  same(`${name}, from the server`, async (kit) => {
    const { peer, client } = await kit.pair(options, options);
    return scenario(peer, client, kit);
  });
  same(`${name}, from the client`, async (kit) => {
    const { peer, client } = await kit.pair(options, options);
    return scenario(client, peer, kit);
  });
}

export async function summary(value) {
  if (value instanceof Error) return [value.name, value.code];
  if (Array.isArray(value)) return Promise.all(value.map(summary));
  if (typeof value !== "object" || value === null) return value;
  const bytes = Buffer.from(value instanceof Blob ? await value.arrayBuffer() : value);
  const digest = createHash("sha256").update(bytes).digest("hex");
  return [value.constructor.name, bytes.length > 40 ? digest : bytes.toString("latin1")];
}

/** Every event of `socket`, in order, until it closes. `withReason` keeps the close's reason. */
export async function history(socket, withReason = true) {
  const seen = [];
  for (const name of ["open", "message", "ping", "pong", "error"]) {
    socket.on(name, (...details) => seen.push([name, ...details]));
  }
  const [code, reason] = await event(socket, "close");
  return summary([...seen, ["close", code, withReason && String(reason), socket.readyState]]);
}

export async function messages(socket, count) {
  const seen = [];
  for await (const message of on(socket, "message")) {
    if (seen.push(message) === count) return summary(seen);
  }
}

/** A server that knows no Bitrill may pick the offer that stands for none. The manual says so. */
export const protocolOf = (peer) => peer.protocol.replace("bitrill.plain", "");

export function thrown(action) {
  try {
    action();
    return "nothing";
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
