import gc
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import bitrill
from bitrill_client import AsyncClient, Client, UnavailableError
from bitrill_proto.v1 import classes_pb2
from tests import samples
from tests.servers import wait_for

EVENTS = samples.json_events(100)
EVENT = EVENTS[0]
OFTEN = 0.02


def usage(client, name):
    """Messages, plain bytes and coded bytes by version, since a test may span two hours."""
    totals = {}
    for row in client.codebooks.usage(name):
        counts = row.messages, row.plain_bytes, row.coded_bytes
        totals[row.version] = tuple(
            map(sum, zip(totals.get(row.version, (0, 0, 0)), counts, strict=True))
        )
    return totals


def counts(messages, records):
    return len(messages), sum(map(len, messages)), sum(map(len, records))


def reports(proxy):
    requests = [request for call in list(proxy.calls) for request in call]
    return [each for each in requests if isinstance(each, classes_pb2.ReportRequest)]


def test_it_writes_with_the_current_version_and_reads_every_version(client, name):
    first = client.codebooks.train(name, EVENTS)
    codec = client.codebooks.follow(name, coder="mix-fast", refresh_interval=OFTEN)
    second = client.codebooks.train(name, EVENTS[1:], stage=True)
    records = [codec.compress(bytearray(EVENT))]
    assert records[0] == bitrill.RecordCodec(client.codebooks.get(first.id), "mix-fast").compress(
        EVENT
    )

    client.codebooks.promote(second.id)
    wait_for(lambda: codec.codebook.id == second.id)
    records.append(codec.compress(EVENT))
    client.codebooks.rollback(name)
    wait_for(lambda: codec.codebook.id == first.id)
    assert codec.compress(EVENT) == records[0] != records[1]
    assert list(map(codec.decompress, records)) == [EVENT] * 2

    client.close()
    assert codec.decompress(codec.compress(EVENT)) == EVENT


def test_no_message_waits_while_a_new_version_is_fetched(server, proxy, name):
    fetching, release = threading.Event(), threading.Event()

    def hold(response):
        if getattr(response, "data", None):
            fetching.set()
            release.wait(60)

    with (
        Client(server.address, cache_dir=None) as operator,
        Client(proxy.address, cache_dir=None) as writer,
    ):
        first = operator.codebooks.train(name, EVENTS)
        codec = writer.codebooks.follow(name, refresh_interval=OFTEN)
        proxy.hook = hold
        second = operator.codebooks.train(name, EVENTS[1:])
        assert fetching.wait(60)
        assert codec.compress(EVENT)[1:5].hex() == first.id[:8]
        release.set()
        wait_for(lambda: codec.codebook.id == second.id)


def test_every_thread_s_counts_are_reported_by_version(client, connect, server, name):
    client.codebooks.train(name, EVENTS)
    writer = connect(server.address)
    codec = writer.codebooks.follow(name, refresh_interval=OFTEN)
    with ThreadPoolExecutor(4) as pool:
        old = list(pool.map(codec.compress, EVENTS * 5))
    second = client.codebooks.train(name, EVENTS[1:])
    wait_for(lambda: codec.codebook.id == second.id)
    new = [codec.compress(EVENT)]
    writer.close()
    assert usage(client, name) == {1: counts(EVENTS * 5, old), 2: counts([EVENT], new)}


def test_counts_outlive_an_outage(own_server, caplog):
    with Client(own_server.address, cache_dir=None, retry_for=0) as client:
        client.codebooks.train("events", EVENTS)
        codec = client.codebooks.follow("events", refresh_interval=OFTEN)
        own_server.kill()
        wait_for(lambda: "stays at codebook" in caplog.text)
        records = list(map(codec.compress, EVENTS))
        with pytest.raises(UnavailableError):
            client.codebooks.follow("events")
        own_server.restart()

        with Client(own_server.address, cache_dir=None) as operator:
            assert wait_for(lambda: usage(operator, "events")) == {1: counts(EVENTS, records)}


def test_a_report_whose_answer_is_lost_is_not_sent_again(server, proxy, name):
    with Client(proxy.address, cache_dir=None) as client:
        client.codebooks.train(name, EVENTS)
        proxy.break_when(lambda response: isinstance(response, classes_pb2.ReportResponse))
        with client.codebooks.follow(name, refresh_interval=OFTEN) as codec:
            codec.compress(EVENT)
            wait_for(lambda: proxy.breaks)
            codec.compress(EVENT)
        assert usage(client, name)[1][0] == 2


def test_a_codec_that_is_dropped_stops_polling(server):
    with Client(server.address, cache_dir=None) as client:
        thread = client.codebooks.follow("json")._follower._thread
        gc.collect()
        thread.join(60)
        assert not thread.is_alive()


def test_a_forked_child_follows_and_counts_for_itself(server, name):
    script = f"""
import os, sys, time
from bitrill_client import Client
client = Client({server.address!r}, cache_dir=None)
client.codebooks.train({name!r}, [b"first"])
codec = client.codebooks.follow({name!r}, refresh_interval=600)
codec.compress(b"parent")
second = client.codebooks.train({name!r}, [b"second"])
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
while codec.codebook.id != second.id:
    time.sleep(0.01)
codec.compress(b"child")
codec.close()
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    with Client(server.address, cache_dir=None) as client:
        sizes = {version: totals[:2] for version, totals in usage(client, name).items()}
    assert sizes == {1: (1, len(b"parent")), 2: (1, len(b"child"))}


async def test_asyncio_code_can_keep_all_waiting_off_its_loop(server, name):
    async with AsyncClient(server.address, cache_dir=None) as client:
        await client.codebooks.train(name, EVENTS)
        codec = await client.codebooks.follow(name, checksum=True, max_output=50_000)
        for message in (b"", EVENT, EVENT * 200):
            record = await codec.compress_async(memoryview(message))
            assert record == codec.compress(message)
            assert await codec.decompress_async(bytearray(record)) == message
        with pytest.raises(bitrill.LimitError):
            await codec.decompress_async(codec.compress(bytes(50_001)))


def test_mistakes_show_at_once(client, name):
    with pytest.raises(bitrill.UnknownCodebookError, match=name):
        client.codebooks.follow(name)
    with pytest.raises(bitrill.OptionError, match="needs a class"):
        client.codebooks.follow(f"{name}@1", learn=True)
    with pytest.raises(bitrill.OptionError, match="takes no codebook"):
        client.codebooks.follow(name, learn=True, coder="rle")
    with pytest.raises(bitrill.InvalidCodebookError, match="bad class name"):
        client.codebooks.follow("no name", learn=True)


def test_a_learning_writer_starts_while_the_registry_is_down(connect, nobody):
    codec = connect(nobody, retry_for=0).codebooks.follow("events", learn=True)
    assert codec.codebook is None
    assert bitrill.RecordCodec(None).decompress(codec.compress(EVENT)) == EVENT


def test_a_learning_writer_goes_on_without_a_retired_version(client, name):
    first = client.codebooks.train(name, EVENTS)
    codec = client.codebooks.follow(name, learn=True, refresh_interval=OFTEN)
    wait_for(lambda: codec.codebook)
    client.codebooks.retire(first.id)
    assert codec.codebook is None
    assert bitrill.RecordCodec(None).decompress(codec.compress(EVENT)) == EVENT
    second = client.codebooks.train(name, EVENTS[1:])
    assert wait_for(lambda: codec.codebook).id == second.id


def test_no_message_leaves_for_a_server_that_does_not_learn(proxy, name, caplog):
    with Client(proxy.address, cache_dir=None) as client:
        with client.codebooks.follow(name, learn=True, refresh_interval=OFTEN) as codec:
            wait_for(lambda: codec.compress(EVENT) and len(reports(proxy)) > 3)
        assert not any(report.messages for report in reports(proxy))
    assert caplog.text.count(f"not learning {name}") == 1
