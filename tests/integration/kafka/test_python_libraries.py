"""A topic that is migrated in place, through each Python library for Kafka."""

import json
import math
from contextlib import closing
from itertools import islice

import aiokafka
import confluent_kafka
import kafka
import pytest

from bitrill_client import Client
from bitrill_client.kafka import (
    AsyncBitrillDeserializer,
    AsyncBitrillSerializer,
    BitrillDeserializer,
    BitrillSerializer,
)
from tests import samples
from tests.client.proxy import Proxy
from tests.integration.kafka.apache import create_topic
from tests.integration.programs import documented

EVENTS = samples.json_events(20)
ORDERS = list(map(json.loads, EVENTS))


@pytest.fixture
def topic(broker, lone_client, request):
    """It starts with plain values, and has a class of its name."""
    name = create_topic(broker, request.node.name[:60])
    lone_client.codebooks.train(name, EVENTS)
    producer = confluent_kafka.Producer({"bootstrap.servers": broker})
    for event in EVENTS:
        producer.produce(name, event)
    assert producer.flush(30) == 0
    return name


@pytest.fixture
def shaky_client(lone_server):
    """Its first two fetches of a codebook fail."""
    with closing(Proxy(lone_server.address)) as proxy:
        proxy.break_when(lambda response: True, times=2)
        with Client(proxy.address, cache_dir=None, retry_for=0) as client:
            yield client
        assert proxy.breaks == 2


def test_confluent_kafka(broker, topic, lone_client, shaky_client):
    serializer = BitrillSerializer(lone_client, topic, json.dumps, mark=True)
    producer = confluent_kafka.SerializingProducer(
        {"bootstrap.servers": broker, "value.serializer": serializer}
    )
    for order in ORDERS:
        producer.produce(topic, value=order, headers=[])
    assert producer.flush(30) == 0

    deserializer = BitrillDeserializer(
        shaky_client, json.loads, accept_plain=True, retry_for=math.inf
    )
    settings = {"bootstrap.servers": broker, "group.id": topic, "value.deserializer": deserializer}
    with closing(confluent_kafka.DeserializingConsumer(settings)) as consumer:
        consumer.assign([confluent_kafka.TopicPartition(topic, 0, 0)])
        assert [consumer.poll(60).value() for _ in ORDERS * 2] == ORDERS * 2


def test_kafka_python(broker, topic, lone_client, shaky_client):
    serializer = BitrillSerializer(lone_client, topic, json.dumps, mark=True)
    with closing(
        kafka.KafkaProducer(bootstrap_servers=broker, value_serializer=serializer)
    ) as producer:
        for order in ORDERS:
            producer.send(topic, order)

    deserializer = BitrillDeserializer(
        shaky_client, json.loads, accept_plain=True, retry_for=math.inf
    )
    consumer = kafka.KafkaConsumer(
        topic,
        bootstrap_servers=broker,
        auto_offset_reset="earliest",
        consumer_timeout_ms=60_000,
        value_deserializer=deserializer,
    )
    with closing(consumer):
        assert [each.value for each in islice(consumer, 2 * len(ORDERS))] == ORDERS * 2


async def test_aiokafka_with_the_asyncio_serdes(broker, topic, lone_client, shaky_client):
    serializer = AsyncBitrillSerializer(lone_client, topic, json.dumps, mark=True)
    async with aiokafka.AIOKafkaProducer(bootstrap_servers=broker) as producer:
        for order in ORDERS:
            headers = []
            record = await serializer.serialize(topic, headers, order)
            await producer.send(topic, record, headers=headers)

    deserializer = AsyncBitrillDeserializer(
        shaky_client, json.loads, accept_plain=True, retry_for=math.inf
    )
    async with aiokafka.AIOKafkaConsumer(
        topic, bootstrap_servers=broker, auto_offset_reset="earliest"
    ) as consumer:
        for order in ORDERS * 2:
            got = await consumer.getone()
            assert await deserializer.deserialize(topic, got.headers, got.value) == order


async def test_aiokafka_with_the_blocking_serdes(broker, lone_client):
    topic = create_topic(broker, "blocking-serdes")
    serializer = BitrillSerializer(lone_client, "json", json.dumps)
    async with aiokafka.AIOKafkaProducer(
        bootstrap_servers=broker, value_serializer=serializer
    ) as producer:
        for order in (ORDERS[0], None):
            await producer.send(topic, order, key=b"key")

    async with aiokafka.AIOKafkaConsumer(
        topic,
        bootstrap_servers=broker,
        auto_offset_reset="earliest",
        value_deserializer=BitrillDeserializer(lone_client, json.loads),
    ) as consumer:
        assert [(await consumer.getone()).value for _ in range(2)] == [ORDERS[0], None]


def test_the_page_s_other_examples_run(broker, lone_client, capsys):
    topic = create_topic(broker, "documented")
    lone_client.codebooks.train(topic, EVENTS)
    code = documented("python", "KafkaProducer(", "guides/kafka.md")
    code += documented("python", "accept_plain", "guides/kafka.md")
    names = {**globals(), "client": lone_client}
    exec(code.replace("127.0.0.1:9092", broker).replace('"orders"', repr(topic)), names)
    assert capsys.readouterr().out == "{'order': 1043, 'state': 'paid'}\n"
