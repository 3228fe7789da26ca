"""The middleware under real frameworks and servers, each in a process of its own."""

import functools
import sys
from types import SimpleNamespace

import pytest
import websockets

import bitrill
from bitrill_client import websocket
from tests.client.websocket.peers import EVERY_KIND, FEED, REFUSED, echoes, first_packet, raw
from tests.integration.programs import ROOT, free_port, serving
from tests.servers import wait_for

FASTAPI, CHANNELS = f"{__package__}.fastapi_app:app", f"{__package__}.channels_app:app"
COMMANDS = {
    "uvicorn": f"uvicorn {FASTAPI} --port {{port}}",
    "uvicorn-without-deflate": f"uvicorn {FASTAPI} --port {{port}} --ws-per-message-deflate false",
    "hypercorn": f"hypercorn {FASTAPI} --workers 0 --bind 127.0.0.1:{{port}}",
    "daphne": f"daphne --bind 127.0.0.1 --port {{port}} {CHANNELS}",
}
DEFLATING = ("uvicorn", "hypercorn")


@pytest.fixture(scope="module", params=COMMANDS)
def server(request, tmp_path_factory):
    port, log = free_port(), tmp_path_factory.mktemp("server") / "log"
    command = [sys.executable, "-m", *COMMANDS[request.param].format(port=port).split()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT), prepend=":")
        with serving(command, port, log):
            yield SimpleNamespace(name=request.param, url=f"ws://127.0.0.1:{port}/", log=log)


class Counting(websockets.ClientConnection):
    received = 0

    def data_received(self, data):
        self.received += len(data)
        super().data_received(data)


async def bytes_received(connect, url, sent, expected=None):
    async with connect(url, create_connection=Counting) as client:
        handshake = client.received
        for message in sent:
            await client.send(message)
            assert await client.recv() == (expected or message)
        return client.received - handshake


@pytest.mark.parametrize("subprotocol", [None, "chat"])
async def test_every_kind_of_message_comes_back(server, subprotocol):
    async with websocket.connect(server.url, subprotocols=subprotocol and ["chat"]) as client:
        assert (client.coded, client.subprotocol) == (True, subprotocol)
        await echoes(client, EVERY_KIND)


async def test_the_bytes_fall_and_a_plain_client_keeps_its_deflate(server):
    plain = await bytes_received(websockets.connect, server.url, FEED)
    coded = await bytes_received(websocket.connect, server.url, FEED)
    assert coded < 0.8 * plain
    assert (plain < sum(map(len, FEED))) == (server.name in DEFLATING)


async def test_only_the_servers_that_the_manual_names_deflate_a_secret(server):
    size = await bytes_received(websocket.connect, server.url, ["your secret"], "s" * 1000)
    assert (size < 1000) == (server.name in DEFLATING)
    connect = functools.partial(websocket.connect, compression=None)
    assert await bytes_received(connect, server.url, ["your secret"], "s" * 1000) > 1000


@pytest.mark.parametrize(
    ("packet", "code"),
    [REFUSED["a-text-frame"], REFUSED["another-coder"], (first_packet(bytes(300_002)), 1009)],
    ids=["1003", "1007", "1009"],
)
async def test_a_refusal_closes_the_socket_and_the_application_cleans_up(server, packet, code):
    async with raw(server.url) as client:
        await client.send(packet)
        await client.wait_closed()
    assert client.close_code == code + 3000 * (server.name == "daphne")
    wait_for(lambda: f"disconnected with {code}" in server.log.read_text())


@pytest.mark.parametrize("server", ["daphne"], indirect=True)
async def test_a_channels_group_gets_one_record(server):
    codebook = bitrill.Codebook.train("ticks", [b'{"tick":%d}' % number for number in range(300)])
    url = server.url + "room"
    async with (
        raw(url, f"bitrill.v1.{codebook.id[:8]}") as packets,
        websocket.connect(url, codebook=codebook) as coded,
        websockets.connect(url) as plain,
    ):
        await plain.send('{"tick":7}')
        assert await coded.recv() == await plain.recv() == '{"tick":7}'
        record = bitrill.RecordCodec(codebook, "mix-fast", tagged=False).compress(b'{"tick":7}')
        assert await packets.recv() == b"\4" + record
