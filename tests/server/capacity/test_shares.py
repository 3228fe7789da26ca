"""One caller gets its share and no more, and the others go on."""

import asyncio
import threading
import time
from concurrent.futures import wait

import pytest

import bitrill
from bitrill._slices import Cost
from bitrill_server._capacity.lanes import Lane, Queue
from bitrill_server._capacity.workers import CallerWork, Workers
from tests import samples
from tests.server.wire import Wire, refused
from tests.servers import Server, wait_for

TOKENS = "the-greedy-one-0123456789", "the-modest-one-9876543210"
FLAG = "(server limit --max-caller-share)"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    (folder / "tokens").write_text("\n".join(TOKENS))
    settings = {"max_streams": 8, "max_memory": "128MiB", "max_caller_share": 0.5, "workers": 1}
    with Server(folder, auth_file=folder / "tokens", **settings) as shared:
        yield shared


@pytest.fixture
def callers(server):
    with Wire(server, TOKENS[0]) as greedy, Wire(server, TOKENS[1]) as modest:
        yield greedy, modest
    wait_for(lambda: server.metric("bitrill_fullness") == 0)


def test_streams_are_shared_by_token_whatever_the_connection(server, callers):
    greedy, modest = callers
    streams = [greedy.start_compress() for _ in range(4)]
    with Wire(server, TOKENS[0]) as again, refused("RESOURCE_EXHAUSTED", "BUSY", FLAG) as caught:
        again.start_compress()
    assert dict(caught.value.initial_metadata()) == {"bitrill-reason": "ERROR_REASON_BUSY"}
    assert server.metric("bitrill_busy_total", limit="max-caller-share") == 1
    assert server.metric("bitrill_fullness") == 0.5
    assert modest.compress(b"served")
    streams[0].finish()
    assert greedy.compress(b"served again")


def test_memory_is_shared_too(callers):
    greedy, modest = callers
    greedy.start_compress("mix", options={"memory": "32MiB"})
    with refused("RESOURCE_EXHAUSTED", "BUSY", FLAG):
        greedy.start_compress("mix", options={"memory": "16MiB"})
    with refused("RESOURCE_EXHAUSTED", "BUSY", FLAG):
        greedy.expand(bitrill.compress(b"text", memory="16MiB"))
    with refused("RESOURCE_EXHAUSTED", "LIMIT", FLAG):
        modest.start_compress("mix", options={"memory": "64MiB"})
    assert modest.compress(b"served", "mix", options={"memory": "32MiB"})


def test_priming_stops_when_its_caller_has_gone(server, callers):
    greedy, modest = callers
    # A minute of priming, on the only worker.
    greedy.put(bitrill.Codebook.train("large", [samples.noise(12 << 20)], sample_size=12 << 20))
    stream = greedy.start_compress("mix-max", "large", options={"memory": "1MiB"})
    stream.send(data={"chunks": [b"x"]})
    wait_for(lambda: server.metric("bitrill_memory_bytes", use="primed_models"))
    assert modest.compress(samples.noise(200_000), "mix")
    assert server.metric("bitrill_open_calls") == 1
    stream.cancel()
    (call,) = wait_for(lambda: [c for c in server.events("call") if c.get("coder") == "mix-max"])
    assert (call["status"], call["output_bytes"]) == ("CANCELLED", 0)


def test_a_lane_shares_its_time_by_caller_and_not_by_job():
    lane, many, slow, one, order = Lane("test", 1, 0.002), Queue(), Queue(), Queue(), []

    def job(name, seconds):
        def work(_deadline):
            end = time.thread_time() + seconds
            while time.thread_time() < end:
                pass
            order.append(name)

        return work

    all_waiting = threading.Event()
    lane.submit(Queue(), lambda _: all_waiting.wait())
    jobs = [lane.submit(many, job("many", 0.002)) for _ in range(100)]
    jobs += [lane.submit(slow, job("slow", 0.05)) for _ in range(3)]
    jobs.append(lane.submit(one, job("one", 0.002)))
    all_waiting.set()
    wait(jobs)
    assert order.index("one") <= 2
    assert order[:12].count("slow") <= 2 < order.count("slow")


def test_a_caller_with_many_streams_keeps_the_rounds_of_the_loop_short():
    async def place_of_the_lone_call():
        workers, order = Workers(1), []
        many, one = CallerWork(workers), CallerWork(workers)
        calls = [many.run(lambda _: order.append("many"), Cost(0)) for _ in range(1000)]
        await asyncio.gather(*calls, one.run(lambda _: order.append("one"), Cost(0)))
        assert len(order) == 1001
        return order.index("one")

    assert asyncio.run(place_of_the_lone_call()) < 10
