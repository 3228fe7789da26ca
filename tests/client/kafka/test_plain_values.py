"""Topics that hold other values than records."""

import bz2
import gzip
import lzma
import zlib

import pytest
from confluent_kafka.serialization import MessageField, SerializationContext

import bitrill
from bitrill_client.kafka import (
    AsyncBitrillDeserializer,
    AsyncBitrillSerializer,
    BitrillDeserializer,
    BitrillSerializer,
)
from tests import samples

ORDER = b'{"order": 7}'
MARK = ("bitrill", b"")
RECOGNISED = {
    "gzip": gzip.compress(ORDER),
    "gzip of nothing": gzip.compress(b""),
    "gzip in two members": gzip.compress(ORDER) * 2,
    "long gzip": gzip.compress(bytes(3 << 20)),
    "zlib": zlib.compress(ORDER),
    "bzip2": bz2.compress(ORDER),
    "xz": lzma.compress(ORDER),
    "zstd": bytes.fromhex("28b52ffd2000010000"),
    "a Bitrill stream": bitrill.compress(ORDER),
    "Schema Registry": b"\0\0\0\0\x07\x08paid",
    "Protobuf": b"\x08\x96\x01\x12\x04paid",
    "empty": b"",
    **{f"text from {first:#x}": bytes([first]) + b"paid in full" for first in range(0x20, 0x7F)},
}
LIKE_RECORDS = [b"\x1f\x9d\x90paid", b"\x22\x04paid", b"\x28\x01\x32\x04paid"]


def context(headers):
    return SerializationContext("topic", MessageField.VALUE, headers)


async def test_a_plain_value_is_refused_without_blaming_the_release(client):
    deserialize, deserialize_async = BitrillDeserializer(client), AsyncBitrillDeserializer(client)
    for kind, value in RECOGNISED.items():
        with pytest.raises(bitrill.BitrillError, match="not a Bitrill record") as blocking:
            deserialize(value)
        with pytest.raises(type(blocking.value), match="not a Bitrill record"):
            await deserialize_async(value)
        assert "newer" not in str(blocking.value), kind


def test_a_marked_record_of_an_unknown_coder_keeps_its_own_error(client):
    with pytest.raises(bitrill.UnknownCoderError, match="newer"):
        BitrillDeserializer(client)(b"\x1e" + bytes(9), context([MARK]))


def test_stored_records_that_start_like_gzip_still_expand(client):
    serialize = BitrillSerializer(client, "json")
    for value in (b"\x8b\x08" + samples.noise(99), gzip.compress(samples.noise(99))):
        assert serialize(value) == b"\x1f" + value
        assert BitrillDeserializer(client)(serialize(value)) == value


def test_checksums_rule_out_values_that_look_like_records(client):
    deserialize = BitrillDeserializer(client, checksum=True)
    assert deserialize(BitrillSerializer(client, "json", checksum=True)(ORDER)) == ORDER
    for value in LIKE_RECORDS:
        with pytest.raises(bitrill.ChecksumError, match="not a Bitrill record"):
            deserialize(value)


@pytest.mark.parametrize("headers", [None, [], [("trace", b"7"), ("Bitrill", b"")]])
def test_unmarked_values_pass_through_to_the_inner_serde(client, headers):
    deserialize = BitrillDeserializer(client, lambda data: [data], accept_plain=True)
    for value in [*RECOGNISED.values(), *LIKE_RECORDS, BitrillSerializer(client, "json")(ORDER)]:
        assert deserialize(value, context(headers)) == [value]


@pytest.mark.parametrize("kind", [list, dict])
def test_the_mark_is_added_once_and_not_to_a_tombstone(client, kind):
    serialize = BitrillSerializer(client, "json", mark=True)
    ctx = context(kind([("trace", b"7")]))
    assert serialize(None, ctx) is None
    assert len(ctx.headers) == 1
    records = [serialize(ORDER, ctx), serialize(ORDER, ctx)]
    assert ctx.headers == kind([("trace", b"7"), MARK])
    for accept_plain in (False, True):
        assert BitrillDeserializer(client, accept_plain=accept_plain)(records[0], ctx) == ORDER


async def test_the_asyncio_serdes_write_and_read_the_mark(client):
    deserializer, headers = AsyncBitrillDeserializer(client, accept_plain=True), []
    record = await AsyncBitrillSerializer(client, "json", mark=True).serialize("t", headers, ORDER)
    assert await deserializer.deserialize("t", headers, record) == ORDER
    assert await deserializer.deserialize("t", [], record) == record


def test_a_serde_that_cannot_reach_the_headers_says_so(client):
    serializer = BitrillSerializer(client, "json", mark=True)
    deserializer = BitrillDeserializer(client, accept_plain=True)
    for call in (
        lambda: serializer(ORDER),
        lambda: serializer(ORDER, context(None)),
        lambda: serializer.serialize("topic", ORDER),
        lambda: deserializer(ORDER),
        lambda: deserializer.deserialize("topic", ORDER),
    ):
        with pytest.raises(bitrill.OptionError, match="headers"):
            call()
