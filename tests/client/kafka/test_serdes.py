import asyncio
import json
import re
import time
from pathlib import Path

import pytest
from confluent_kafka.serialization import (
    MessageField,
    SerializationContext,
    StringDeserializer,
    StringSerializer,
)

import bitrill
from bitrill._codebooks.priming import primed_cache
from bitrill._records.codec import read_tag
from bitrill_client import AsyncClient, Client, RetiredCodebookError, UnavailableError
from bitrill_client.kafka import (
    AsyncBitrillDeserializer,
    AsyncBitrillSerializer,
    BitrillDeserializer,
    BitrillSerializer,
)
from tests import samples
from tests.servers import Server, wait_for

EVENTS = samples.json_events(100)
EVENT = EVENTS[0]
VALUE = SerializationContext("topic", MessageField.VALUE)


def uses(serialize, version):
    return read_tag(serialize(EVENT, VALUE))[1] == version.id[:8]


@pytest.mark.parametrize("value", [b"", EVENT, samples.noise(300), EVENT * 2000], ids=len)
@pytest.mark.parametrize("options", [{}, {"coder": "lzw", "checksum": True}], ids=["mix", "lzw"])
def test_values_become_the_library_s_tagged_records(client, name, value, options):
    client.codebooks.train(name, EVENTS)
    record = BitrillSerializer(client, name, **options)(value, VALUE)
    assert record == bitrill.RecordCodec(client.codebooks.get(name), **options).compress(value)
    assert BitrillDeserializer(client)(record, VALUE) == value


def test_any_inner_serde_is_wrapped(client):
    record = BitrillSerializer(client, "json", StringSerializer("utf_16"))("größe", VALUE)
    assert BitrillDeserializer(client, StringDeserializer("utf_16"))(record, VALUE) == "größe"

    record = BitrillSerializer(client, "json", lambda x, ctx: json.dumps([x, ctx.topic]))(0, VALUE)
    deserialize = BitrillDeserializer(client, lambda data, ctx: [*json.loads(data), ctx.field])
    assert deserialize(record, VALUE) == [0, "topic", MessageField.VALUE]


def test_an_inner_serde_is_told_how_to_find_its_cluster(client):
    class Inner(StringSerializer):
        def set_cluster_id_resolver(self, resolver):
            self.cluster = resolver()

    inner = Inner()
    for wrapped in (inner, None):
        BitrillSerializer(client, "json", wrapped).set_cluster_id_resolver(lambda: "east")
    assert inner.cluster == "east"


def test_tombstones_pass_through(client):
    assert BitrillSerializer(client, "json", lambda x, ctx: json.dumps(x))(None, VALUE) is None
    assert BitrillSerializer(client, "json", lambda x, ctx: None)("deleted", VALUE) is None
    assert BitrillDeserializer(client, lambda x, ctx: json.loads(x))(None, VALUE) is None


def test_keys_are_refused(client):
    with pytest.raises(bitrill.OptionError, match="partitions"):
        BitrillSerializer(client, "json")(b"key", SerializationContext("topic", MessageField.KEY))


def test_mistakes_show_before_the_first_value(client, name):
    with pytest.raises(bitrill.UnknownCodebookError, match=name):
        BitrillSerializer(client, name)
    with pytest.raises(bitrill.OptionError, match="takes no codebook"):
        BitrillSerializer(client, "json", coder="rle")
    with pytest.raises(bitrill.OptionError, match="refresh_interval"):
        BitrillSerializer(client, "json", refresh_interval=0)
    client.codebooks.train(name, EVENTS)
    client.codebooks.retire(f"{name}@1")
    with pytest.raises(RetiredCodebookError):
        BitrillSerializer(client, f"{name}@1")


def test_a_record_that_expands_too_far_is_refused(client):
    record = BitrillSerializer(client, "json")(bytes(100_000), VALUE)
    with pytest.raises(bitrill.LimitError):
        BitrillDeserializer(client, max_output=99_999)(record, VALUE)


def test_a_class_is_followed_both_ways_and_a_version_is_not(client, name):
    first = client.codebooks.train(name, EVENTS)
    following = BitrillSerializer(client, name, refresh_interval=0.01)
    pinned = BitrillSerializer(client, f"{name}@1", refresh_interval=0.01)
    second = client.codebooks.train(name, EVENTS[1:])
    wait_for(lambda: uses(pinned, first) and uses(following, second))
    assert uses(pinned, first)
    client.codebooks.retire(f"{name}@2")
    wait_for(lambda: uses(following, first))


@pytest.mark.parametrize("version", ["", "@1"], ids=["class", "version"])
@pytest.mark.parametrize("purge", [False, True])
def test_a_producer_stops_when_its_only_codebook_is_retired(client, server, name, version, purge):
    first = client.codebooks.train(name, EVENTS)
    serialize = BitrillSerializer(client, name + version, refresh_interval=0.01)
    with Client(server.address, cache_dir=None) as operator:
        operator.codebooks.retire(first.id)
        if purge:
            operator.codebooks.purge(first.id)

    def refuses():
        try:
            serialize(EVENT)
        except RetiredCodebookError as error:
            return str(error)

    assert first.id[:8] in wait_for(refuses)
    second = client.codebooks.train(name, EVENTS[1:])
    if version:
        time.sleep(0.05)
        assert refuses()
    else:
        wait_for(lambda: not refuses())
        assert uses(serialize, second)


def test_a_producer_keeps_following_while_it_sends_nothing(client, server, name, caplog):
    caplog.set_level("INFO", "bitrill_client")
    first = client.codebooks.train(name, EVENTS)
    serialize = BitrillSerializer(client, name, refresh_interval=0.01)
    with Client(server.address, cache_dir=None) as operator:
        second = operator.codebooks.train(name, EVENTS[1:])
        operator.codebooks.retire(first.id)
    wait_for(lambda: f"compressing with codebook {name}@2" in caplog.text)
    assert uses(serialize, second)


def test_what_its_own_client_retires_and_purges_is_dropped_at_once(client, name):
    first = client.codebooks.train(name, EVENTS)
    serialize, deserialize = BitrillSerializer(client, name), BitrillDeserializer(client)
    record = serialize(EVENT)
    second = client.codebooks.train(name, EVENTS[1:])
    client.codebooks.retire(first.id)
    assert uses(serialize, second)
    assert deserialize(record) == EVENT
    client.codebooks.purge(first.id)
    with pytest.raises(bitrill.PurgedCodebookError):
        deserialize(record)


def test_interleaved_versions_are_each_opened_once(client, name, monkeypatch):
    records = []
    for start in range(3):
        client.codebooks.train(name, EVENTS[start : start + 10])
        records.append(BitrillSerializer(client, name, coder="mix-max")(EVENT))
    deserialize = BitrillDeserializer(client)
    assert list(map(deserialize, records)) == [EVENT] * 3
    monkeypatch.setattr(primed_cache, "model", None)
    assert list(map(deserialize, records * 2)) == [EVENT] * 6


async def test_schema_registry_s_asyncio_serdes_are_wrapped(server, name):
    pytest.importorskip("confluent_kafka", "2.16", "its asyncio serdes are newer than our minimum")
    from confluent_kafka.schema_registry import AsyncSchemaRegistryClient
    from confluent_kafka.schema_registry.json_schema import (
        AsyncJSONDeserializer,
        AsyncJSONSerializer,
    )

    schema = json.dumps({"title": "order", "type": "object", "required": ["order"]})
    schemas = AsyncSchemaRegistryClient.new_client({"url": "mock://"})
    to_json = await AsyncJSONSerializer(schema, schemas)
    from_json = await AsyncJSONDeserializer(schema, schema_registry_client=schemas)
    orders = [{"order": 1}, None, {"order": samples.noise(20_000).hex()}] * 2
    async with (
        AsyncClient(server.address, cache_dir=None) as writer,
        AsyncClient(server.address, cache_dir=None) as reader,
    ):
        await writer.codebooks.train(name, [b'{"order": %d}' % number for number in range(99)])
        serialize = await AsyncBitrillSerializer(writer, name, to_json)
        deserialize = await AsyncBitrillDeserializer(reader, from_json)
        records = await asyncio.gather(*(serialize(order, VALUE) for order in orders))
        assert BitrillDeserializer(writer)(records[0]) == await to_json(orders[0], VALUE)
        assert await asyncio.gather(*(deserialize(each, VALUE) for each in records)) == orders
        with pytest.raises(TypeError, match="use AsyncBitrillSerializer"):
            BitrillSerializer(writer, name, to_json)(orders[0], VALUE)


async def test_the_asyncio_serdes_need_no_await_and_keep_the_rules(server, name):
    async with AsyncClient(server.address, cache_dir=None) as client:
        early = AsyncBitrillSerializer(client, name, refresh_interval=0.01)
        with pytest.raises(bitrill.UnknownCodebookError, match=name):
            await early
        first = await client.codebooks.train(name, EVENTS)
        wait_for(lambda: early._codec._follower.writer)
        assert await early(EVENT)
        serialize = AsyncBitrillSerializer(client, name, StringSerializer())
        deserialize = AsyncBitrillDeserializer(client, StringDeserializer())
        assert await deserialize(await serialize("größe", VALUE), VALUE) == "größe"
        with pytest.raises(bitrill.OptionError, match="partitions"):
            await serialize("key", SerializationContext("topic", MessageField.KEY))
        await client.codebooks.retire(first.id)
        with pytest.raises(RetiredCodebookError):
            await serialize("late", VALUE)


def test_the_page_s_asyncio_example_runs(server):
    page = (Path(__file__).parents[3] / "docs/guides/kafka.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(import asyncio.*?)```", page, re.DOTALL)
    exec(example.replace("127.0.0.1:50051", server.address), {})


def test_both_ends_go_on_while_the_registry_is_down(own_server, caplog):
    with (
        Client(own_server.address, cache_dir=None) as writer,
        Client(own_server.address, cache_dir=None) as reader,
        Client(own_server.address, cache_dir=None) as newcomer,
    ):
        first = writer.codebooks.train("events", EVENTS)
        serialize = BitrillSerializer(writer, "events", refresh_interval=0.01)
        deserialize = BitrillDeserializer(reader)
        assert deserialize(serialize(EVENT)) == EVENT

        own_server.kill()
        wait_for(lambda: uses(serialize, first) and "stays at codebook" in caplog.text)
        assert [deserialize(serialize(event)) for event in EVENTS] == EVENTS
        with pytest.raises(UnavailableError, match=first.id[:8]):
            BitrillDeserializer(newcomer)(serialize(EVENT))

        own_server.restart()
        second = writer.codebooks.train("events", EVENTS[1:])
        wait_for(lambda: uses(serialize, second))
        assert deserialize(serialize(EVENT)) == EVENT


def test_both_ends_need_no_scope_but_read(tmp_path):
    (tmp_path / "tokens").write_text("the-trainer-s-token\nthe-pipeline-s-token read\n")
    with (
        Server(tmp_path, auth_file=tmp_path / "tokens") as server,
        Client(server.address, token="the-trainer-s-token", cache_dir=None) as trainer,
        Client(server.address, token="the-pipeline-s-token", cache_dir=None) as writer,
        Client(server.address, token="the-pipeline-s-token", cache_dir=None) as reader,
    ):
        trainer.codebooks.train("events", EVENTS)
        assert BitrillDeserializer(reader)(BitrillSerializer(writer, "events")(EVENT)) == EVENT
