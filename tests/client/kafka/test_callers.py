"""The serdes under asyncio, worker processes, other Kafka libraries and an outage."""

import asyncio
import json
import math
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import grpc
import pytest

from bitrill_client import AsyncClient, Client, DeadlineError, UnavailableError
from bitrill_client.kafka import (
    AsyncBitrillDeserializer,
    AsyncBitrillSerializer,
    BitrillDeserializer,
    BitrillSerializer,
)
from tests import samples
from tests.servers import wait_for

EVENTS = samples.json_events(100)
ORDER = {"order": 7}


async def in_order_of_finishing(serde, values):
    finished = []

    async def call(value):
        finished.append(await serde(value))

    await asyncio.gather(*map(call, values))
    return finished


def test_asyncio_calls_finish_in_the_order_in_which_they_began(client, name):
    async def slow_at_times(value):
        await asyncio.sleep(0.01 if value == b"slow" else 0)
        return value

    client.codebooks.train(name, EVENTS)
    values = [EVENTS[0], b"", samples.noise(20_000).hex().encode(), None, b"slow", EVENTS[1]]
    serialize = AsyncBitrillSerializer(client, name, slow_at_times)
    deserialize = AsyncBitrillDeserializer(client, slow_at_times)
    for _ in range(2):  # each time on another event loop
        records = asyncio.run(in_order_of_finishing(serialize, values))
        assert list(map(BitrillDeserializer(client), records)) == values
        assert asyncio.run(in_order_of_finishing(deserialize, records)) == values


async def test_a_call_that_fails_or_is_cancelled_does_not_hold_up_the_next(client):
    async def inner(value):
        return await asyncio.Future() if value == "stuck" else value

    serialize = AsyncBitrillSerializer(client, "json", inner)
    stuck, bad, good = (asyncio.create_task(serialize(value)) for value in ("stuck", 7, "good"))
    await asyncio.sleep(0)
    stuck.cancel()
    assert BitrillDeserializer(client)(await good) == b"good"
    assert isinstance(bad.exception(), TypeError)


def test_the_serdes_can_be_sent_to_a_worker_process(client, name):
    client.codebooks.train(name, EVENTS)
    serialize = BitrillSerializer(client, name, json.dumps)
    deserialize = BitrillDeserializer(client, json.loads)
    orders = [{"order": number} for number in range(20)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        records = list(pool.map(serialize, orders))
        assert records == list(map(serialize, orders))
        assert list(pool.map(deserialize, records)) == orders


async def test_copies_outlive_the_client_that_they_came_from(server):
    async with AsyncClient(server.address, cache_dir=None) as client:
        serialize = await AsyncBitrillSerializer(client, "json", json.dumps)
        deserialize = AsyncBitrillDeserializer(client, json.loads)
        record = await serialize(ORDER)
        pickled = pickle.dumps((serialize, deserialize))
    serialize, deserialize = pickle.loads(pickled)
    assert await serialize(ORDER) == record
    assert await deserialize(record) == ORDER
    serialize._codec.close()


def test_an_inner_serde_may_be_of_any_library_s_kind(client):
    class Since3:
        def serialize(self, topic, headers, data):
            return f"{topic} {len(headers)} {data}"

    class Before3:
        def serialize(self, topic, data):
            return f"{topic} 0 {data}"

    deserializer = BitrillDeserializer(client, bytes.decode)
    for inner in (Since3(), Before3(), "orders 0 {}".format, lambda x, ctx: f"{ctx.topic} 0 {x}"):
        record = BitrillSerializer(client, "json", inner).serialize("orders", [], 7)
        assert deserializer.deserialize("orders", record) == "orders 0 7"
    with pytest.raises(TypeError, match="inner must be"):
        BitrillSerializer(client, "json", "json")


def test_no_kafka_library_is_needed(server):
    script = f"""
import sys
sys.modules["confluent_kafka"] = None
from bitrill_client import Client
from bitrill_client.kafka import BitrillDeserializer, BitrillSerializer
client = Client({server.address!r}, cache_dir=None)
record = BitrillSerializer(client, "json")("paid")
print(BitrillDeserializer(client)(record), "kafka" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "b'paid' False\n"


@pytest.fixture
def record(client, name):
    client.codebooks.train(name, EVENTS)
    return BitrillSerializer(client, name)(EVENTS[0])


def test_a_registry_that_is_too_slow_is_an_outage_too(proxy, record):
    with Client(proxy.address, cache_dir=None) as client:
        deserialize = BitrillDeserializer(client)
        proxy.break_when(lambda response: True, code=grpc.StatusCode.DEADLINE_EXCEEDED)
        with pytest.raises(UnavailableError) as raised:
            deserialize(record)
        assert isinstance(pickle.loads(pickle.dumps(raised.value)), DeadlineError)
        assert deserialize(record) == EVENTS[0]


@pytest.mark.parametrize("kind", [BitrillDeserializer, AsyncBitrillDeserializer])
def test_a_deserializer_can_wait_for_the_registry(proxy, record, kind):
    with Client(proxy.address, cache_dir=None, retry_for=0) as client, ThreadPoolExecutor() as pool:
        deserialize = kind(client, retry_for=math.inf)
        proxy.break_when(lambda response: True)
        if kind is BitrillDeserializer:
            result = pool.submit(deserialize, record)
        else:
            result = pool.submit(asyncio.run, deserialize(record))
        assert wait_for(lambda: proxy.breaks)
        assert result.result(60) == EVENTS[0]
