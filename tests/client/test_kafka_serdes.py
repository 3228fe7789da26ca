import json

import pytest
from confluent_kafka.serialization import (
    MessageField,
    SerializationContext,
    StringDeserializer,
    StringSerializer,
)

import bitrill
from bitrill._streams.records import read_tag
from bitrill_client import Client, RetiredCodebookError, UnavailableError
from bitrill_client.kafka import BitrillDeserializer, BitrillSerializer
from tests import samples
from tests.servers import Server, wait_for

EVENTS = samples.json_events(100)
EVENT = EVENTS[0]
VALUE = SerializationContext("topic", MessageField.VALUE)


@pytest.fixture
def client(server):
    with Client(server.address, cache_dir=None) as client:
        yield client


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
