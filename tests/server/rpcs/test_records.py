import pytest

import bitrill
from tests import samples
from tests.server.wire import refused

MESSAGES = [*samples.log_lines(50), b"", samples.noise(100), b"".join(samples.log_lines(1200))]
MIB = 1 << 20


@pytest.fixture(autouse=True)
def stored(wire, log_codebook):
    wire.put(log_codebook)


@pytest.mark.parametrize("coder", ["mix", "vitter", "codebook"])
@pytest.mark.parametrize(("bare", "checksum"), [(False, False), (True, False), (True, True)])
def test_records_are_the_librarys(wire, log_codebook, coder, bare, checksum):
    form = {"coder": coder, "bare": bare, "checksum": checksum}
    local = bitrill.RecordCodec(log_codebook, coder, tagged=not bare, checksum=checksum)
    records = wire.compress_records(MESSAGES, "app-logs", **form)
    assert records == list(map(local.compress, MESSAGES))
    assert wire.expand_records(records, "app-logs@1", **form) == MESSAGES


def test_tags_find_their_own_coders_and_codebooks(wire, log_codebook):
    codecs = [
        bitrill.RecordCodec(log_codebook),
        bitrill.RecordCodec(log_codebook, "lzw"),
        bitrill.RecordCodec("english", "arith"),
    ]
    records = [codecs[n % 3].compress(message) for n, message in enumerate(MESSAGES)]
    assert wire.expand_records(records) == MESSAGES


def test_one_bad_record_fails_alone(wire, log_codebook):
    good = bitrill.RecordCodec(log_codebook, checksum=True).compress(MESSAGES[0])
    foreign = bitrill.RecordCodec(bitrill.Codebook.train("foreign", MESSAGES[:9]))
    records = [b"", good, good[:-1] + b"?", foreign.compress(MESSAGES[0]), b"\x1e?????", good]
    assert wire.expand_records(records) == [
        "TRUNCATED",
        MESSAGES[0],
        "CHECKSUM",
        "UNKNOWN_CODEBOOK",
        "UNKNOWN_CODER",
        MESSAGES[0],
    ]


def test_a_record_over_a_limit_fails_alone(wire):
    codec = bitrill.RecordCodec("all", "lzw")
    short, long = b"a" * 100, bytes(2 * MIB + 1)
    assert wire.compress_records([long, short], "all", coder="lzw") == [
        "LIMIT",
        codec.compress(short),
    ]
    records = [codec.compress(long), codec.compress(short)]
    assert wire.expand_records(records) == ["LIMIT", short]
    assert wire.expand_records(records, max_output=99) == ["LIMIT", "LIMIT"]


def test_results_without_room_in_the_response_are_marked_to_be_sent_again(wire):
    message = bytes(2 * MIB)
    record = bitrill.RecordCodec("all", "lzw").compress(message)
    assert wire.expand_records([record] * 50) == [message, *["RESPONSE_FULL"] * 49]


def test_the_largest_batch_of_errors_fits_a_response(wire):
    results = wire.expand_records([b"\x01\0\0\0\0"] * wire.capabilities().limits.max_batch)
    assert results[0] == "UNKNOWN_CODEBOOK"
    assert results[-1] == "RESPONSE_FULL"


def test_an_empty_batch_has_no_results(wire):
    assert wire.compress_records([], "json") == wire.expand_records([]) == []


@pytest.mark.parametrize(
    ("codebook", "coder", "status", "saying"),
    [
        (None, "mix", "INVALID_ARGUMENT", "need one codebook"),
        ("auto", "mix", "INVALID_ARGUMENT", "need one codebook"),
        ("json", "rle", "INVALID_ARGUMENT", "takes no codebook"),
        ("nowhere", "mix", "NOT_FOUND", "nowhere"),
    ],
)
def test_a_bad_format_fails_the_whole_call(wire, codebook, coder, status, saying):
    with refused(status, saying=saying):
        wire.compress_records([b"a"], codebook, coder=coder)
    with refused(status, saying=saying):
        wire.expand_records([b"a"], codebook, coder=coder, bare=True)
