"""The link's format, without sockets."""

import contextlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitrill import BitrillError, ChecksumError
from bitrill._engine import coder_named, slices
from bitrill_proto._relay import wire
from bitrill_proto._relay.messages import Answer, Request
from bitrill_proto._relay.reader import Block, Incoming, Reader
from bitrill_proto._relay.strings import StringDecoder, StringEncoder
from bitrill_proto._relay.writer import Writer

REQUEST = Request(b"POST", b"/v1/logs", [(b"content-type", b"application/json")], b"gzip")


def models():
    coder = coder_named("mix-fast")
    return [slices.BlockModel(coder, coder.settle({}), None) for _ in range(2)]


def messages_of(writer):
    encoders = models()
    while writer.has_more:
        yield writer.take().encode(encoders)


def arrivals(messages):
    """Each request as it is completed and verified."""
    reader, decoders, incoming = Reader(numbers=2, models=2), models(), {}
    for message in messages:
        for piece in reader.read(message):
            if isinstance(piece, Incoming):
                incoming[piece.request] = piece
            elif isinstance(piece, Block):
                data = decoders[piece.model].decode(piece.payload, piece.is_stored)
                if piece.request in incoming:
                    incoming[piece.request].add(data)
            if piece.request in incoming and not incoming[piece.request].missing:
                whole = incoming.pop(piece.request)
                yield whole.request, Request.from_head(whole.strings), whole.verified_body()


def test_the_example_of_the_format_page():
    writer = Writer()
    for example in (
        "04 0e 2a b0 ed 60 02 01 03 32 30 30 01 02 4f 4b 07 03 00 7b 7d",
        "04 05 2a b0 ed 60 02 07 03 00 7b 7d",
    ):
        writer.add(1, Answer(200, b"OK").head(), b"{}")
        assert writer.take().encode().hex(" ") == example


def test_a_small_body_overtakes_a_large_one():
    writer, noise = Writer(), random.Random(1).randbytes(2 << 20)
    writer.add(0, REQUEST.head(), noise, (0, 0))
    writer.add(1000, REQUEST.head(), b"small", (0, 0))
    writer.add(2, REQUEST.head(), b"", (0, 0), model=1)
    assert list(arrivals(messages_of(writer))) == [
        (1000, REQUEST, b"small"),
        (2, REQUEST, b""),
        (0, REQUEST, noise),
    ]


def test_no_message_passes_the_limits():
    writer, noise = Writer(), random.Random(2).randbytes
    for number in range(wire.MAX_REQUESTS):
        head = REQUEST._replace(fields=[(b"x", noise(60_000 if number % 90 == 0 else 1))]).head()
        writer.add(number, head, noise(255_000 if number % 100 < 2 else 1), (0, 0))
    assert len(list(arrivals(messages_of(writer)))) == wire.MAX_REQUESTS


def test_no_flipped_bit_changes_what_is_forwarded():
    writer, body = Writer(), b"the same words, the same words, the same words"
    writer.add(3, REQUEST.head(), body, (0, 0))
    (message,) = messages_of(writer)
    refused = 0
    for bit in range(8 * len(message)):
        damaged = bytearray(message)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert list(arrivals([bytes(damaged)])) in ([], [(3, REQUEST, body)])
        except BitrillError as error:
            refused += isinstance(error, ChecksumError)
    assert refused > len(message)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.binary(max_size=40), max_size=4))
def test_any_input_is_read_or_refused(messages):
    with contextlib.suppress(BitrillError):
        assert list(arrivals(messages)) == []


def test_heads_survive_the_table_wrapping_round():
    choose, encoder, decoder = random.Random(3), StringEncoder(), StringDecoder()
    words = [b"", b"x" * 600, *(b"%d" % number for number in range(700))]
    head = [b"a"]
    for _ in range(3000):
        if choose.random() < 0.8:
            start = choose.randrange(len(words))
            head = words[start : start + 9] + choose.choices(words, k=3)
        secrets = {choose.randrange(12)} if choose.random() < 0.2 else set()
        assert decoder.decode(wire.Cursor(encoder.encode(head, secrets))) == head


def test_a_few_bytes_cannot_make_a_huge_head():
    first = b"\x01\x80\x04" + b"x" * 512
    with pytest.raises(BitrillError, match="too large"):
        StringDecoder().decode(wire.Cursor(first + b"\x02\x01" * 200))


def test_repeated_headers_cost_almost_nothing():
    encoder, other = StringEncoder(), REQUEST._replace(target=b"/v1/traces")
    sizes = [len(encoder.encode(*each.head())) for each in (REQUEST, other, REQUEST, REQUEST)]
    assert sizes[0] > 40
    assert sizes[2:] == [2, 0]


@pytest.mark.parametrize(
    "request_",
    [
        *(
            REQUEST._replace(fields=[(name, b"hunter2")])
            for name in (b"authorization", b"cookie", b"x-api-key", b"dd-api-key", b"x-sf-token")
        ),
        REQUEST._replace(target=b"/in?apiKey=hunter2"),
    ],
)
def test_a_credential_is_never_compressed_nor_confirms_a_guess(request_):
    encoder = StringEncoder()
    guess = REQUEST._replace(fields=[(b"x-guess", b"hunter2")])
    for each in (request_, request_, guess, request_):
        assert b"hunter2" in encoder.encode(*each.head())
