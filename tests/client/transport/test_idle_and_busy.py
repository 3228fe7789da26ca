"""Streams that the idle timeout ends, and replicas that are full."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

import bitrill
from bitrill_client import BusyError, Client, DeadlineError, ResumeError, ServiceError
from tests import samples
from tests.client.feeds import answers, live
from tests.servers import Server, wait_for

LINES = samples.log_lines(30)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("strict"), idle_timeout="200ms") as server:
        yield server


def timeouts(server):
    return sum("idle-timeout" in call.get("detail", "") for call in server.events("call"))


def has_no_calls(server):
    """For longer than a stream that kept opening them would need for each."""
    before = timeouts(server)
    time.sleep(0.4)
    return timeouts(server) == before and server.metric("bitrill_open_calls") == 0


def connected_to_both(client, call):
    """A new client knows only the replica that answered first, which may be the full one."""

    def is_served():
        with suppress(BusyError):
            return call(client)

    wait_for(is_served)
    return client


@pytest.fixture
def reading():
    with ThreadPoolExecutor(1) as thread:
        yield lambda stream: thread.submit(list, stream)


@pytest.mark.parametrize("kind", ["flushed", "bulk", "expand"])
def test_an_idle_stream_rests_without_a_call_and_goes_on(connect, strict, reading, kind):
    client, inputs = connect(strict.address), LINES
    if kind == "expand":
        writer = bitrill.Compressor()
        inputs = [*(writer.compress(line, writer.FLUSH_BLOCK) for line in LINES), writer.flush()]

    def open_stream(chunks):
        if kind == "expand":
            return client.expand(chunks)
        return client.compress(chunks, bulk=kind == "bulk")

    with live(open_stream) as (put, stream):
        before = timeouts(strict)
        items = reading(stream)
        for chunk in inputs[:10]:
            put(chunk)
        wait_for(lambda: timeouts(strict) > before)
        for chunk in inputs[10:]:
            put(chunk)
        wait_for(lambda: has_no_calls(strict))
        put(None)
        output = b"".join(items.result())
    assert (output if kind == "expand" else bitrill.decompress(output)) == b"".join(LINES)
    assert kind != "flushed" or len(items.result()) == len(LINES) + 1


def test_a_reader_that_paused_for_too_long_goes_on(connect, strict):
    size, before = 24 << 20, timeouts(strict)
    stream = connect(strict.address).expand(bitrill.compress(bytes(size), "rle"))
    first = next(stream)
    wait_for(lambda: timeouts(strict) > before)
    assert len(first) + sum(map(len, stream)) == size


def test_a_resting_stream_ends_with_its_client_or_its_timeout(connect, strict, reading):
    client = connect(strict.address)
    with (
        live(lambda chunks: client.compress(chunks, timeout=0.8)) as (_, stream),
        pytest.raises(DeadlineError),
    ):
        next(stream)
    with live(client.compress) as (_, stream):
        before = timeouts(strict)
        items = reading(stream)
        wait_for(lambda: timeouts(strict) > before)
        client.close()
        with pytest.raises(ServiceError, match="closed"):
            items.result(60)


def test_an_idle_stream_that_cannot_go_on_says_why(connect, strict):
    with live(connect(strict.address, retry_for=0).compress) as (_, stream):
        with pytest.raises(bitrill.LimitError, match="--idle-timeout"):
            next(stream)
    with live(lambda chunks: connect(strict.address).compress(chunks, format="Z")) as (put, stream):
        put(samples.noise(200_000))
        with pytest.raises(ResumeError, match=r"no frames.*--idle-timeout"):
            list(stream)


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    with (
        Server(tmp_path_factory.mktemp("full"), max_streams=1) as server,
        Client(server.address) as holder,
        live(holder.compress) as held,
    ):
        answers(*held, [b"held"])
        yield server


def test_what_a_full_replica_refuses_goes_to_another(connect, full, server, name):
    both = connect(f"ipv4:{full.address},{server.address}")
    client = connected_to_both(both, lambda client: client.capabilities())
    refused = full.metric("bitrill_calls_total")

    def every_kind_of_call(number):
        assert list(client.expand(list(client.compress(LINES, "lzw")))) == LINES
        assert client.expand_records(client.compress_records(LINES, codebook="logs")) == LINES
        assert client.codebooks.train(name, LINES).version == 1
        assert client.codebooks.info(name).version == 1

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(every_kind_of_call, range(6)))
    wait_for(lambda: full.metric("bitrill_calls_total") > refused)


def test_a_stream_whose_model_finds_no_memory_goes_to_another_replica(connect, server, tmp_path):
    """Expand is refused only at its first header, after its start has been answered."""
    packed = bitrill.compress(b"".join(LINES))
    with (
        Server(tmp_path, max_memory="64MiB") as small,
        Client(small.address, retry_for=0) as holder,
        ExitStack() as held,
    ):
        with suppress(BusyError):
            while True:
                answers(*held.enter_context(live(holder.compress)), [b"held"])
        both = connect(f"ipv4:{small.address},{server.address}")
        client = connected_to_both(both, lambda client: list(client.expand(packed)))

        def was_refused():
            assert b"".join(client.expand(packed)) == b"".join(LINES)
            return small.metric("bitrill_calls_total", rpc="Expand", status="RESOURCE_EXHAUSTED")

        wait_for(was_refused)


def test_a_lone_full_server_is_busy(connect, full):
    with pytest.raises(BusyError, match="--max-streams"):
        connect(full.address).capabilities()
    with pytest.raises(BusyError, match="--max-streams"):
        connect(full.address).codebooks.train("refused", [bytes(1 << 20)] * 8)
