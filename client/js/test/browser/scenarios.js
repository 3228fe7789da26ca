// The standard's WebSocket, member by member. Each scenario takes the class to try and the address of
// a server from servers.js, and returns what it saw. This file runs in a page, and in Node.js.
const LARGE = "longer than a block ".repeat(20_000);

const next = (socket, type) =>
  new Promise((done) => socket.addEventListener(type, done, { once: true }));

async function opened(Socket, ...details) {
  const socket = new Socket(...details);
  await next(socket, "open");
  return socket;
}

function thrown(action) {
  try {
    action();
    return "nothing";
  } catch (error) {
    return error.name;
  }
}

async function summary(data) {
  if (typeof data === "string") return data.length > 50 ? data.length : data;
  const bytes = new Uint8Array(data instanceof Blob ? await data.arrayBuffer() : data);
  return [data.constructor.name, ...bytes];
}

/** Every event until the close, with the state at each. */
async function history(socket) {
  const seen = [];
  for (const type of ["open", "error"]) {
    socket.addEventListener(type, () => seen.push([type, socket.readyState]));
  }
  socket.addEventListener("message", ({ data }) => seen.push(summary(data)));
  const { code, reason, wasClean } = await next(socket, "close");
  return Promise.all([...seen, ["close", code, reason, wasClean, socket.readyState]]);
}

/** For any runtime's WebSocket. */
export const EVERYWHERE = {
  "bad arguments": (Socket, url) =>
    [
      ["ftp://127.0.0.1"],
      [`${url}#part`],
      [url, ["a", "a"]],
      [url, "a b"],
      [url, ""],
      [url, [""]],
    ].map((details) => thrown(() => new Socket(...details))),

  async "a new socket"(Socket, url) {
    const socket = new Socket(new URL(url.replace("ws", "http")));
    const names = "url protocol extensions readyState bufferedAmount binaryType onopen CLOSED";
    const seen = [names.split(" ").map((name) => socket[name]), thrown(() => socket.send("soon"))];
    await next(socket, "open");
    socket.close();
    return [seen, socket.readyState, Socket.CLOSING, socket instanceof EventTarget];
  },

  async "every kind of data"(Socket, url) {
    const socket = await opened(Socket, url);
    const seen = history(socket);
    const reused = Uint8Array.of(1, 2);
    for (const data of [
      ...["text", "", "żółw", "lone \ud800", 42, null, undefined, { a: 1 }, [1, 2], LARGE],
      ...[
        new ArrayBuffer(2),
        new DataView(new ArrayBuffer(9), 2, 3),
        Uint16Array.of(1, 2).subarray(1),
      ],
    ]) {
      socket.send(data);
    }
    if (globalThis.document) {
      const frame = document.body.appendChild(document.createElement("iframe")).contentWindow;
      for (const data of [new Blob(["blob"]), new File(["file"], "name"), reused])
        socket.send(data);
      for (const data of [new frame.ArrayBuffer(3), new frame.Blob(["far"])]) socket.send(data);
      socket.send("\ufeffa byte order mark");
      reused.fill(9);
    }
    socket.send("close 4000");
    return [thrown(() => socket.send()), thrown(() => socket.send(Symbol())), await seen];
  },

  async binaryType(Socket, url) {
    const socket = await opened(Socket, url);
    const seen = [];
    for (const type of ["arraybuffer", ...(globalThis.document ? ["nodebuffer"] : []), "blob"]) {
      socket.binaryType = type;
      socket.send(Uint8Array.of(7));
      seen.push(socket.binaryType, await summary((await next(socket, "message")).data));
    }
    socket.close();
    return seen;
  },

  async subprotocols(Socket, url) {
    const seen = [];
    for (const offers of ["one", ["two", "one"], new Set(["one"]), ["one", "k".repeat(7000)]]) {
      const socket = await opened(Socket, url, offers);
      seen.push(socket.protocol);
      socket.close();
    }
    return seen;
  },

  async "a subclass"(Socket, url) {
    class Json extends Socket {
      send(value) {
        super.send(JSON.stringify(value));
      }
    }
    const socket = await opened(Json, url);
    socket.send({ a: 1 });
    const { data } = await next(socket, "message");
    socket.close();
    return data;
  },

  async "closing, with bad arguments first"(Socket, url) {
    const socket = await opened(Socket, url);
    const seen = history(socket);
    socket.send(LARGE);
    const tries = [[1001], [5000], ["x"], [1000, "ż".repeat(62)]].map((details) =>
      thrown(() => socket.close(...details)),
    );
    const states = [socket.readyState];
    await next(socket, "message");
    socket.close(3000, "bye");
    socket.close(4000, "again");
    return [tries, states, socket.readyState, await seen];
  },

  "a server that sends and closes": (Socket, url) => history(new Socket(`${url}/burst`)),
};

/** Where the WebSocket of Node.js departs from the standard, and a BitrillSocket does not. */
export const IN_A_BROWSER = {
  async "handlers, listeners and their order"(Socket, url) {
    const socket = await opened(Socket, url);
    const seen = [];
    socket.addEventListener("message", () => seen.push("before"));
    socket.onmessage = () => seen.push("replaced");
    socket.addEventListener("message", { handleEvent: () => seen.push("after") });
    socket.onmessage = function (event) {
      const { origin, target, bubbles, lastEventId } = event;
      seen.push([this === socket, target === socket, origin, bubbles, lastEventId]);
      seen.push(event instanceof MessageEvent);
    };
    socket.onclose = "no function";
    socket.send("one");
    await next(socket, "message");
    socket.close();
    return [seen, socket.onclose];
  },

  "a refusal": (Socket, url) => history(new Socket(`${url}/refused`)),

  "closing before it is open"(Socket, url) {
    const socket = new Socket(url);
    const seen = history(socket);
    socket.close();
    return Promise.all([socket.readyState, seen]);
  },

  async "a connection that is cut"(Socket, url) {
    const socket = await opened(Socket, url);
    socket.send("terminate");
    return history(socket);
  },

  async "nothing arrives after close, and what is sent then is only counted"(Socket, url) {
    const socket = await opened(Socket, url);
    const seen = history(socket);
    socket.send("its echo comes too late");
    socket.close();
    await seen;
    socket.send("żółw");
    socket.send(new Blob(["blob"]));
    return [await seen, socket.bufferedAmount];
  },

  async "bufferedAmount rises and falls"(Socket, url) {
    const socket = await opened(Socket, url);
    socket.send(LARGE);
    const rose = socket.bufferedAmount > 0;
    await next(socket, "message");
    const after = socket.bufferedAmount;
    socket.close();
    return [rose, after];
  },

  async "a promise for each message misses none"(Socket, url) {
    const socket = new Socket(`${url}/burst`);
    const seen = [];
    while (seen.at(-1) !== "last") seen.push((await next(socket, "message")).data);
    return Promise.all(seen.map(summary));
  },
};
