"""Serves one page and a live feed, and counts the bytes that the feed puts on the wire.

    make js && python examples/browser/server.py [FILE]

The page takes the feed twice, through Bitrill and through the browser's own deflate. The feed is
made-up trades, or the lines of FILE.

With a registry, this server and the page both take their codebook from its class `feed`:

    bitrill-server --http-listen 8080 --http-allow-origin http://127.0.0.1:8765 &
    python examples/browser/server.py --server 127.0.0.1:50051 --http http://127.0.0.1:8080

If the class has no version yet, one is trained on other made-up trades. Push a newer version, and
the page uses it on its next connection.
"""

import argparse
import asyncio
import itertools
import json
import os
import random
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from http import HTTPStatus
from pathlib import Path

from websockets import ConnectionClosed, Request, Response

from bitrill import BitrillError, Codebook, UnknownCodebookError
from bitrill_client import Client, websocket

HERE = Path(__file__).resolve().parent
PACKAGE = HERE.parents[1] / "client/js/dist"
MESSAGES_A_SECOND = 40
MESSAGES_A_REPORT = 8
CLASS = "feed"


class CountingConnection(websocket.ServerConnection):
    """Counts what it writes to its socket, with each frame's header."""

    wire_bytes = 0

    def send_data(self) -> None:
        self.wire_bytes += sum(map(len, self.protocol.writes))
        super().send_data()


def trades(seed: int = 0) -> Iterator[str]:
    chance = random.Random(seed)
    prices = {"BTC-USD": 64210.0, "ETH-USD": 3120.0, "SOL-USD": 148.0}
    for number in itertools.count(1):
        product = chance.choice(list(prices))
        prices[product] *= chance.gauss(1, 0.0001)
        seconds = 1_800_000_000 - seed * 86_400 + number // MESSAGES_A_SECOND
        trade = {
            "type": "trade",
            "sequence": 48_000_000 - seed * 100_000 + number,
            "product": product,
            "side": chance.choice(["buy", "sell"]),
            "price": f"{prices[product]:.2f}",
            "size": f"{chance.expovariate(5):.3f}",
            "time": time.strftime("%FT%TZ", time.gmtime(seconds)),
        }
        yield json.dumps(trade, separators=(",", ":"))


def follow(client: Client) -> Callable[[], Codebook | None]:
    """Return a function that gives the class's current codebook."""
    try:
        client.codebooks.info(CLASS)
    except UnknownCodebookError:
        client.codebooks.train(CLASS, map(str.encode, itertools.islice(trades(seed=1), 400)))
    codec = client.codebooks.follow(CLASS, coder="mix-fast", refresh_interval=1)
    return lambda: codec.codebook


def serve_files(
    registry_url: str | None, connection: websocket.ServerConnection, request: Request
) -> Response | None:
    if request.path == "/feed":
        return None
    files = {"/": HERE / "index.html", "/page.js": HERE / "page.js"}
    files |= {f"/bitrill/{path.relative_to(PACKAGE)}": path for path in PACKAGE.rglob("*.js")}
    if request.path == "/settings.js":
        text = f"export const registryUrl = {json.dumps(registry_url)};\n"
    elif request.path in files:
        text = files[request.path].read_text(encoding="utf-8")
    else:
        return connection.respond(HTTPStatus.NOT_FOUND, "not found\n")
    response = connection.respond(HTTPStatus.OK, text)
    del response.headers["Content-Type"]
    kind = "html" if request.path == "/" else "javascript"
    response.headers["Content-Type"] = f"text/{kind}; charset=utf-8"
    return response


async def main(
    port: int,
    lines: list[str],
    codebook: Callable[[], Codebook | None] | None,
    registry_url: str | None,
) -> None:
    async def feed(connection: websocket.ServerConnection) -> None:
        assert isinstance(connection, CountingConnection)
        messages = iter(lines) if lines else trades()
        total = 0
        with suppress(ConnectionClosed):
            for number, message in enumerate(messages, 1):
                connection.wire_bytes = 0
                await connection.send(message)
                total += connection.wire_bytes
                if number % MESSAGES_A_REPORT == 0 or number == len(lines):
                    # The report is binary, is not counted, and bypasses both kinds of model.
                    await connection.send(total.to_bytes(8), secret=True)
                await asyncio.sleep(1 / MESSAGES_A_SECOND)

    async with websocket.serve(
        feed,
        "127.0.0.1",
        port,
        codebook=codebook,
        process_request=partial(serve_files, registry_url),
        create_connection=CountingConnection,
    ) as server:
        print(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/", flush=True)
        await server.serve_forever()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Show a live feed through Bitrill and deflate.")
    parser.add_argument("file", nargs="?", type=Path, help="text with one message a line")
    parser.add_argument("--port", type=int, default=8765)
    parser.add_argument("--server", metavar="ADDRESS", help="a bitrill-server with the codebook")
    parser.add_argument("--http", metavar="URL", help="where the page reaches that server")
    arguments = parser.parse_args()
    if bool(arguments.server) != bool(arguments.http):
        parser.error("give both --server and --http, or neither")
    if not PACKAGE.is_dir():
        parser.error("the JavaScript package is not built: run `make js`")
    try:
        text = arguments.file.read_text("utf-8-sig", "replace") if arguments.file else ""
        with ExitStack() as stack:
            codebook = None
            if arguments.server:
                client = Client(arguments.server, token=os.environ.get("BITRILL_TOKEN"))
                codebook = follow(stack.enter_context(client))
            asyncio.run(main(arguments.port, text.splitlines(), codebook, arguments.http))
    except (OSError, BitrillError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        pass
