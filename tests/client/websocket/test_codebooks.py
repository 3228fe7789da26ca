"""A codebook that changes while the server runs, and the cache of broadcast records."""

import bitrill
from bitrill_client import websocket
from bitrill_client.websocket import _coding
from tests import samples
from tests.client.websocket.peers import FEED, echoes, serving

VERSIONS = [bitrill.Codebook.train("events", samples.json_events(50, seed)) for seed in range(5)]


def agreed(connection):
    name = connection.response.headers["Sec-WebSocket-Protocol"]
    return next((book for book in VERSIONS if name == f"bitrill.v1.{book.id[:8]}"), None)


async def test_a_server_serves_clients_with_its_current_codebook_an_older_one_or_none():
    current, newer, unknown = VERSIONS[:3]
    old = current
    async with serving(websocket.serve, codebook=lambda: current) as server:
        clients = [await websocket.connect(server.url, codebook=old)]
        current = newer
        for held in (newer, old, unknown, None):
            clients.append(await websocket.connect(server.url, codebook=held))
        assert list(map(agreed, clients)) == [old, newer, old, None, None]
        websocket.broadcast(server.connections, FEED[0])
        for client in clients:
            assert client.coded
            assert await client.recv() == FEED[0]
            await echoes(client, FEED[:3])


async def test_a_client_picks_up_each_version_and_the_server_keeps_the_last_four():
    current = None
    async with serving(websocket.serve, codebook=lambda: current) as server:
        connecting = websocket.connect(server.url, codebook=lambda: current)
        for current in [None, *VERSIONS]:
            async with connecting as client:
                assert agreed(client) is current
        for held, expected in [(VERSIONS[1], VERSIONS[1]), (VERSIONS[0], None)]:
            async with websocket.connect(server.url, codebook=held) as client:
                assert agreed(client) is expected


def test_the_cache_of_records_forgets_the_oldest(monkeypatch):
    monkeypatch.setattr(_coding, "_CACHED_BYTES", 10_000)
    coding = _coding.Coding("mix-fast", None, VERSIONS[0], None, "checkpoint")
    shared = coding.current_codebook()
    packets = [coding.record(shared, message.encode(), True) for message in FEED]
    assert coding.record(shared, FEED[-2].encode(), True) is packets[-2]
    assert coding.record(shared, FEED[0].encode(), True) is not packets[0]
