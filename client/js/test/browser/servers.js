// The servers that scenarios.js talks to.
import * as ours from "bitrill/ws";
import * as theirs from "ws";

import { listen } from "../peers.js";

function behave(socket, { url }) {
  if (url === "/burst") {
    for (const data of ["first", "long ".repeat(1e6), "a", Buffer.from("b"), "last"])
      socket.send(data);
    socket.close(1000, "all sent");
  }
  socket.on("message", (data, binary) => {
    if (String(data) === "terminate") socket.terminate();
    else if (String(data) === "close 4000") socket.close(4000, "as asked");
    else socket.send(data, { binary });
  });
}

export async function servers(context) {
  const verifyClient = ({ req }) => req.url !== "/refused";
  const handleProtocols = (offers) => offers.has("one") && "one";
  const start = async (Server, options) =>
    (await listen(context, { verifyClient, ...options }, Server)).on("connection", behave);
  return {
    "Bitrill's": await start(ours.WebSocketServer, { handleProtocols }),
    "a plain one that takes the first offer": await start(theirs.WebSocketServer),
    "a plain one that takes only offers it knows": await start(theirs.WebSocketServer, {
      handleProtocols,
    }),
  };
}
