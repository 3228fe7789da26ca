"""The options of `serve` and `connect`, their hooks, and the server's methods."""

import asyncio
import functools
import inspect
import logging
import socket
import ssl
import tempfile
from pathlib import Path

import pytest
import trustme
import websockets
from websockets import ClientConnection, InvalidStatus, ServerConnection
from websockets.extensions import ClientExtensionFactory, Extension, ServerExtensionFactory
from websockets.frames import Frame, Opcode

from tests.client.websocket.peers import echo, echoes

PROTOCOL = "Sec-WebSocket-Protocol"


@pytest.mark.parametrize("function", [websockets.serve, websockets.connect, websockets.broadcast])
def test_this_suite_covers_every_keyword_of_the_library(function):
    suite = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    parameters = inspect.signature(function).parameters.values()
    keywords = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    assert [name for name in keywords if f"{name}=" not in suite and f'"{name}"' not in suite] == []


async def status_of(connecting):
    with pytest.raises(InvalidStatus) as refused:
        await connecting
    return refused.value.response.status_code


@pytest.mark.parametrize("offers", [None, ["a", "b"]])
async def test_the_hooks_see_only_the_applications_subprotocols(ends, offers):
    seen = []

    def on_request(connection, request):
        seen.append(request.headers.get(PROTOCOL))

    def select(connection, offered):
        seen.append(list(offered))
        return "b" if "b" in offered else None

    async def on_response(connection, request, response):
        seen.append(response.headers.get(PROTOCOL))
        response.headers["X-Room"] = "7"

    hooks = {
        "process_request": on_request,
        "select_subprotocol": select,
        "process_response": on_response,
    }
    async with ends.pair(hooks, {"subprotocols": offers}) as (server, client):
        assert server.subprotocol == client.subprotocol == (offers and "b")
        assert client.response.headers["X-Room"] == "7"
    if ends.client is websockets or ends.coded:  # the library's server cannot hide our offers
        assert seen == [offers and "a, b", offers or [], offers and "b"]


async def test_a_hook_may_write_the_answer_itself(ends):
    def answer(connection, request, response):
        response.headers[PROTOCOL] = "token"

    async with ends.pair({"process_response": answer}, {"subprotocols": ["token"]}) as (_, client):
        assert client.subprotocol == "token"


@pytest.mark.parametrize("length", [1000, 4500, 8000])
async def test_a_long_subprotocol(ends, length):
    offers = {"subprotocols": ["ticket." + "k" * length, "feed"]}
    async with ends.pair({"subprotocols": ["feed"]}, offers) as (_, client):
        assert client.subprotocol == "feed"


async def test_subprotocols_that_only_just_fit_in_the_header(ends):
    offers = [f"{number:098}" for number in range(80)]
    async with ends.serve(subprotocols=offers[-1:]) as server:
        async with ends.client.connect(server.url, subprotocols=offers) as client:
            assert client.subprotocol == offers[-1]


async def test_refusals(ends):
    def fail(connection, request):
        raise RuntimeError

    async def forbid(connection, request, response):
        return connection.respond(403, "no")

    for options, status in [
        ({"subprotocols": ["chat"]}, 400),
        ({"origins": ["https://app.example"]}, 403),
        ({"process_request": lambda connection, _: connection.respond(200, "healthy")}, 200),
        ({"process_request": fail}, 500),
        ({"process_response": forbid}, 403),
    ]:
        async with ends.serve(**options) as server:
            assert await status_of(ends.client.connect(server.url)) == status


async def test_bad_options_raise_at_once(ends):
    for options, error in [({"subprotocols": "a"}, TypeError), ({"compression": "x"}, ValueError)]:
        with pytest.raises(error):
            ends.server.serve(echo, **options)
        with pytest.raises(error):
            ends.client.connect("ws://127.0.0.1", **options)
    with pytest.raises(websockets.InvalidURI):
        ends.client.connect("http://127.0.0.1")


async def test_headers_and_loggers(ends):
    logger = logging.getLogger("application")
    serving = {"origins": ["https://app.example"], "server_header": "ours", "logger": logger}
    connecting = {
        "origin": "https://app.example",
        "additional_headers": {"Cookie": "a=b"},
        "user_agent_header": "agent",
        "logger": logger,
        "proxy": None,
    }
    async with ends.pair(serving, connecting) as (server, client):
        headers = server.request.headers
        assert (headers["Cookie"], headers["User-Agent"]) == ("a=b", "agent")
        assert client.response.headers["Server"] == "ours"
        assert server.logger.name == client.logger.name == "application"


async def test_basic_auth_is_tried_once_and_headers_may_be_set_later(ends):
    attempts = []

    def check(user, password):
        attempts.append(password)
        return password == "right"

    async def greet(connection):
        await connection.send(connection.username + connection.request.headers["X-Late"])

    auth = websockets.basic_auth(check_credentials=check)
    async with ends.serve(greet, process_request=auth) as server:
        assert await status_of(ends.client.connect(server.url.replace("//", "//a:wrong@"))) == 401
        connecting = ends.client.connect(server.url.replace("//", "//ann:right@"))
        connecting.additional_headers = {"X-Late": "!"}
        async with connecting as client:
            assert await client.recv() == "ann!"
    assert attempts == ["wrong", "right"]


async def test_redirects_and_reconnections(ends):
    statuses = [503, 302]

    def divert(connection, request):
        if statuses:
            response = connection.respond(statuses.pop(0), "")
            response.headers["Location"] = "/moved"
            return response

    errors = []
    options = {"process_exception": errors.append, "reconnect_delays": lambda: iter([0])}
    async with ends.serve(process_request=divert) as server:
        connections = aiter(ends.client.connect(server.url, **options))
        for _ in range(2):
            client = await anext(connections)
            assert (client.request.path, getattr(client, "coded", False)) == ("/moved", ends.coded)
            await echoes(client, ["hello"])
        await connections.aclose()
    assert [error.response.status_code for error in errors] == [503]


async def test_open_timeout(ends):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        with pytest.raises(TimeoutError):
            await ends.client.connect(
                f"ws://127.0.0.1:{silent.getsockname()[1]}", open_timeout=0.01
            )


@pytest.mark.parametrize("wrap", [lambda kind: kind, functools.partial], ids=["class", "partial"])
async def test_create_connection(ends, wrap):
    class Shouting:
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self._messages = self._coding = []

        async def send(self, message):
            await super().send(message.upper())

        async def recv(self, decode=None):
            self._messages.append(await super().recv(decode))
            return self._messages[-1]

    kinds = [type("Own", (Shouting, base), {}) for base in (ServerConnection, ClientConnection)]
    async with ends.pair(*({"create_connection": wrap(kind)} for kind in kinds)) as pair:
        for kind, receiver, sender in zip(kinds, pair, reversed(pair), strict=True):
            await sender.send("hello")
            assert isinstance(receiver, kind)
            assert [await receiver.recv()] == receiver._messages == ["HELLO"]


class Reversal(Extension, ClientExtensionFactory, ServerExtensionFactory):
    name = "x-reversal"
    frames = 0

    def get_request_params(self):
        return []

    def process_request_params(self, params, accepted):
        return [], self

    def process_response_params(self, params, accepted):
        return self

    def encode(self, frame, **_):
        if frame.opcode >= Opcode.CLOSE:
            return frame
        self.frames += 1
        return Frame(frame.opcode, bytes(frame.data)[::-1], frame.fin, frame.rsv1)

    decode = encode


async def test_the_applications_extensions(ends):
    extension = Reversal()
    options = {"extensions": [extension]}
    async with ends.pair(options, options) as (server, client):
        await client.send("hello")
        assert (await server.recv(), extension.frames) == ("hello", 2)
        assert ("deflate" in client.response.headers["Sec-WebSocket-Extensions"]) != ends.coded


async def test_tls_and_a_given_socket(ends):
    authority = trustme.CA()
    serving, connecting = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
    )
    authority.issue_cert("feed.example").configure_cert(serving)
    authority.configure_trust(connecting)
    listener = socket.create_server(("127.0.0.1", 0))
    async with ends.server.serve(echo, sock=listener, ssl=serving):
        sock = socket.create_connection(listener.getsockname())
        async with ends.client.connect("wss://feed.example", sock=sock, ssl=connecting) as client:
            assert getattr(client, "coded", False) == ends.coded
            await echoes(client, ["hello"])


async def test_unix_sockets(ends):
    with tempfile.TemporaryDirectory() as folder:  # pytest's paths can be too long for a socket
        path = Path(folder, "socket")
        async with ends.server.unix_serve(echo, path), ends.client.unix_connect(path) as client:
            assert getattr(client, "coded", False) == ends.coded
            await echoes(client, ["hello"])


async def test_the_servers_methods_and_a_failing_handler(ends):
    async def handler(connection):
        async for message in connection:
            await connection.send(str(1 / int(message)))

    server = await ends.server.serve(handler, "127.0.0.1", 0, start_serving=False)
    assert not server.is_serving()
    await server.start_serving()
    url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    failing, staying = await ends.client.connect(url), await ends.client.connect(url)
    await failing.send("0")
    await failing.wait_closed()
    await staying.send("1")
    assert (await staying.recv(), len(server.connections)) == ("1.0", 1)
    server.close()
    await asyncio.gather(server.wait_closed(), staying.wait_closed())
    assert (failing.close_code, staying.close_code) == (1011, 1001)
