"""The serdes against a real broker. tests/client/kafka has the cases without one."""

import json
from contextlib import ExitStack, closing

from confluent_kafka import DeserializingConsumer, SerializingProducer, TopicPartition
from confluent_kafka.aio import AsyncDeserializingConsumer, AsyncSerializingProducer
from confluent_kafka.schema_registry import AsyncSchemaRegistryClient
from confluent_kafka.schema_registry.json_schema import AsyncJSONDeserializer, AsyncJSONSerializer

from bitrill._records.codec import read_tag
from bitrill_client import AsyncClient, Client
from bitrill_client.kafka import (
    AsyncBitrillDeserializer,
    AsyncBitrillSerializer,
    BitrillDeserializer,
    BitrillSerializer,
)
from tests import samples
from tests.integration.kafka.apache import create_topic
from tests.integration.programs import documented
from tests.servers import wait_for

PARTITIONS = 4


class Member:
    """A consumer with a client of its own, which starts with no codebook."""

    def __init__(self, stack, broker, server, topic):
        client = stack.enter_context(Client(server.address, cache_dir=None))
        self._deserialize = BitrillDeserializer(client, lambda data, ctx: json.loads(data))
        settings = {
            "bootstrap.servers": broker,
            "group.id": "readers",
            "auto.offset.reset": "earliest",
            "heartbeat.interval.ms": 200,
            "fetch.wait.max.ms": 50,
            "value.deserializer": self._note_codebook,
        }
        self.consumer = stack.enter_context(closing(DeserializingConsumer(settings)))
        self.consumer.subscribe([topic])
        self.codebooks = set()
        self.records = []

    def _note_codebook(self, record, ctx):
        if record is not None:
            self.codebooks.add(read_tag(record)[1])
        return self._deserialize(record, ctx)

    def drain(self):
        while (message := self.consumer.poll(0.01)) is not None:
            self.records.append((int(message.key()), message.value()))
        return self


def test_a_group_gets_every_record_while_the_class_is_retrained(broker, lone_server, lone_client):
    topic = create_topic(broker, "readings", PARTITIONS)
    first = lone_client.codebooks.train("readings", samples.json_events(200, seed=1))
    serializer = BitrillSerializer(
        lone_client, "readings", lambda event, ctx: json.dumps(event), refresh_interval=0.05
    )
    producer = SerializingProducer({"bootstrap.servers": broker, "value.serializer": serializer})
    events = [json.loads(event) for event in samples.json_events(199)] + [None]
    sent = []

    def exchange():
        for event in events:
            producer.produce(topic, str(len(sent)), event)
            sent.append((len(sent), event))
        assert producer.flush(30) == 0
        wait_for(lambda: sum(len(member.drain().records) for member in members) >= len(sent))

    def both_have_met(*versions):
        exchange()
        return all(m.codebooks == {version.id[:8] for version in versions} for m in members)

    with ExitStack() as stack:
        members = [Member(stack, broker, lone_server, topic) for _ in range(2)]
        shares = [PARTITIONS // 2] * 2
        wait_for(lambda: [len(m.drain().consumer.assignment()) for m in members] == shares)
        assert both_have_met(first)
        second = lone_client.codebooks.train("readings", samples.json_events(200, seed=2))
        wait_for(lambda: both_have_met(first, second))

    assert sorted(members[0].records + members[1].records, key=lambda pair: pair[0]) == sent


async def test_the_asyncio_clients_carry_schema_registry_s_values(broker, lone_server):
    topic = create_topic(broker, "payments")
    schema = json.dumps({"title": "payment", "type": "object"})
    schemas = AsyncSchemaRegistryClient.new_client({"url": "mock://"})
    to_json = await AsyncJSONSerializer(schema, schemas)
    from_json = await AsyncJSONDeserializer(schema, schema_registry_client=schemas)
    payment = {"payment": 7, "state": "paid", "currency": "EUR"}
    async with AsyncClient(lone_server.address, cache_dir=None) as client:
        await client.codebooks.train(topic, [json.dumps(payment).encode()] * 9)
        producer = await AsyncSerializingProducer(
            {
                "bootstrap.servers": broker,
                "value.serializer": await AsyncBitrillSerializer(client, topic, to_json),
            }
        )
        await producer.produce(topic, value=payment)
        await producer.flush()
        await producer.close()

        consumer = await AsyncDeserializingConsumer(
            {
                "bootstrap.servers": broker,
                "group.id": "auditors",
                "auto.offset.reset": "earliest",
                "value.deserializer": AsyncBitrillDeserializer(client, from_json),
            }
        )
        await consumer.assign([TopicPartition(topic, 0, 0)])
        message = await consumer.poll(60)
        await consumer.close()
    assert message.value() == payment


def test_the_page_s_example_runs(broker, lone_server, capsys):
    create_topic(broker, "orders")
    code = documented("python", "SerializingProducer", "guides/kafka.md")
    names = {}
    exec(
        code.replace("127.0.0.1:9092", broker).replace("127.0.0.1:50051", lone_server.address),
        names,
    )
    names["client"].close()
    names["producer"].close()
    assert capsys.readouterr().out == "{'order': 1042, 'state': 'paid'}\n"
