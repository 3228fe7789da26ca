import contextlib
import copy
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bitrill
from bitrill import Codebook, RecordCodec
from bitrill._records import models as record_models
from tests import samples
from tests.codec.configurations import every_codebook_coder

LINES = samples.log_lines(1200)
ODD_ONES = [b"", b"\xff", samples.noise(300), b"".join(LINES), samples.noise(66_000)]


@every_codebook_coder
@pytest.mark.parametrize("tagged", [True, False])
def test_records_decode_in_any_order(coder, tagged, log_codebook):
    messages = LINES[:60] + ODD_ONES[: 3 if coder == "mix-max" and tagged else None]
    writer = RecordCodec(log_codebook, coder, tagged=tagged)
    pairs = [(message, writer.compress(message)) for message in messages]
    random.Random(0).shuffle(pairs)
    reader = RecordCodec(log_codebook, coder, tagged=tagged)
    for message, record in pairs:
        assert len(record) <= len(message) + (5 if tagged else 1)
        assert reader.decompress(record) == message
    assert [writer.compress(message) for message, _ in pairs[:20]] == [r for _, r in pairs[:20]]


@pytest.fixture(scope="module")
def bare(log_codebook):
    return RecordCodec(log_codebook, tagged=False)


@given(message=st.binary(max_size=200))
def test_any_message_round_trips(bare, message):
    assert bare.decompress(bare.compress(message)) == message


def test_headers_are_as_small_as_promised(bare, log_codebook):
    tagged = RecordCodec(log_codebook)
    extra = [len(tagged.compress(line)) - len(bare.compress(line)) for line in LINES]
    assert set(extra) <= {4, 5}
    assert extra.count(5) > 0.9 * len(LINES)
    assert [bare.decompress(bare.compress(line)) for line in LINES] == LINES
    assert RecordCodec("logs", "codebook").compress(LINES[0])[:2] == bytes([0x27, 7])


@every_codebook_coder
def test_threads_share_one_codec(coder, log_codebook):
    codec = RecordCodec(log_codebook, coder)
    messages = [b"".join(LINES[start : start + 10]) for start in range(40)]
    with ThreadPoolExecutor(3) as pool:
        records = list(pool.map(codec.compress, messages))
        assert list(pool.map(codec.decompress, records)) == messages
    assert records == [codec.compress(message) for message in messages]


def test_old_records_open_after_the_class_is_retrained(log_codebook):
    old = RecordCodec(log_codebook, "lzw").compress(LINES[0])
    retrained = Codebook.train(log_codebook.name, LINES)
    assert RecordCodec(retrained, codebooks=[log_codebook]).decompress(old) == LINES[0]
    assert RecordCodec(None, codebooks=[log_codebook]).decompress(old) == LINES[0]
    with pytest.raises(bitrill.UnknownCodebookError, match=log_codebook.id[:8]):
        RecordCodec(retrained).decompress(old)


@every_codebook_coder
@pytest.mark.parametrize("tagged", [True, False])
def test_with_a_checksum_damage_is_noticed_and_harms_no_other_record(coder, tagged, log_codebook):
    codec = RecordCodec(log_codebook, coder, tagged=tagged, checksum=True)
    record = codec.compress(LINES[0])
    for at in range(len(record)):
        flipped = record[:at] + bytes([record[at] ^ 1 << at % 8]) + record[at + 1 :]
        for damaged in (record[:at], flipped):
            with contextlib.suppress(bitrill.BitrillError):
                assert codec.decompress(damaged) == LINES[0]
    assert codec.decompress(record) == LINES[0]


def test_a_checksum_is_verified_where_present_and_required_where_asked(log_codebook):
    plain, strict = RecordCodec(log_codebook), RecordCodec(log_codebook, checksum=True)
    assert plain.decompress(strict.compress(LINES[0])) == LINES[0]
    with pytest.raises(bitrill.ChecksumError, match="has no checksum"):
        strict.decompress(plain.compress(LINES[0]))


@pytest.mark.parametrize(
    ("record", "error"),
    [
        (b"", bitrill.TruncatedError),
        (b"\x01ab", bitrill.TruncatedError),
        (b'{"plain":"json"}', bitrill.UnknownCoderError),
        (b"\x00\x00\x00\x00\x07schema-framed", bitrill.UnknownCoderError),
        (b"\xffabc", bitrill.ReservedValueError),
        (b"\xa7\x07" + bitrill.compress(b"a", "lzw"), bitrill.CorruptDataError),
    ],
)
def test_what_is_not_a_record_is_refused(record, error):
    with pytest.raises(error):
        RecordCodec(None).decompress(record)


@pytest.mark.parametrize("size", [1001, 200_000])
def test_max_output(size, log_codebook):
    codec = RecordCodec(log_codebook, "lzw", max_output=1000)
    with pytest.raises(bitrill.LimitError):
        codec.decompress(codec.compress(bytes(size)))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: RecordCodec("logs", "huffman"), "takes no codebook"),
        (lambda: RecordCodec("auto"), "one codebook"),
        (lambda: RecordCodec(None, tagged=False), "bare records"),
        (lambda: RecordCodec(None).compress(b"a"), "only expand"),
    ],
)
def test_a_codec_that_cannot_work_says_why(make, words):
    with pytest.raises(bitrill.OptionError, match=words):
        make()


@pytest.mark.parametrize("settings", [{}, {"tagged": False, "checksum": True}], ids=str)
def test_a_codec_is_pickled_and_copied_with_its_settings(settings, log_codebook):
    codec = RecordCodec(log_codebook, "lzw", max_output=200, **settings)
    record = codec.compress(LINES[0])
    for twin in pickle.loads(pickle.dumps(codec)), copy.copy(codec), copy.deepcopy(codec):
        assert twin.compress(LINES[0]) == record
        assert twin.decompress(record) == LINES[0]
        with pytest.raises(bitrill.LimitError):
            twin.decompress(codec.compress(bytes(201)))


def test_a_pickled_reader_keeps_its_codebooks(log_codebook):
    reader = pickle.loads(pickle.dumps(RecordCodec(None, codebooks=iter([log_codebook]))))
    assert reader.decompress(RecordCodec(log_codebook).compress(LINES[0])) == LINES[0]


class Registry:
    def __init__(self, books):
        self.books, self.asked = {book.id[:8]: book for book in books}, []

    def find(self, prefix):
        self.asked.append(prefix)
        if prefix not in self.books:
            raise bitrill.PurgedCodebookError(f"codebook {prefix} was purged")
        return self.books[prefix]


def test_the_models_in_use_stay_open_however_large(monkeypatch):
    monkeypatch.setattr(record_models, "_CACHED_MEMORY", 1)
    books = [Codebook.train("logs", LINES[n : n + 5]) for n in range(12)]
    records = [RecordCodec(book, "lzw").compress(LINES[0] * 9) for book in books]
    registry = Registry(books)
    reader = RecordCodec(None, codebooks=registry)
    for rare in records[3:]:
        for record in [*records[:3], rare]:
            reader.decompress(record)
    assert len(registry.asked) == len(books)
    reader.decompress(records[3])
    assert len(registry.asked) == len(books) + 1


def test_a_forgotten_codebook_is_looked_for_again(log_codebook):
    record = RecordCodec(log_codebook, "lzw").compress(LINES[0])
    registry = Registry([log_codebook])
    reader = RecordCodec(None, codebooks=registry)
    assert reader.decompress(record) == LINES[0]
    registry.books.clear()
    record_models.forget_codebooks({log_codebook.id})
    with pytest.raises(bitrill.UnknownCodebookError, match="was purged"):
        reader.decompress(record)


def test_bare_records_take_the_memory_that_both_ends_agree_on(log_codebook):
    small = RecordCodec(log_codebook, "mix-fast", memory=16 << 10, tagged=False, checksum=True)
    twin = RecordCodec(log_codebook, "mix-fast", memory="16k", tagged=False, checksum=True)
    default = RecordCodec(log_codebook, "mix-fast", tagged=False, checksum=True)
    for message in LINES[0], b"".join(LINES):
        record = small.compress(message)
        assert twin.decompress(record) == message
        assert pickle.loads(pickle.dumps(small)).decompress(record) == message
        with pytest.raises((bitrill.ChecksumError, bitrill.CorruptDataError)):
            default.decompress(record)


@pytest.mark.parametrize(
    ("coder", "settings", "cause"),
    [
        ("mix-fast", {"memory": "16k"}, "tagged=False"),
        ("mix-fast", {"memory": "8k", "tagged": False}, "memory must be from"),
        ("lzw", {"memory": "16k", "tagged": False}, "memory"),
    ],
)
def test_a_memory_that_records_cannot_have_is_refused(coder, settings, cause):
    with pytest.raises(bitrill.OptionError, match=cause):
        RecordCodec("json", coder, **settings)


def test_tagged_records_may_state_the_default_memory():
    codec = RecordCodec("json", "mix-fast", memory="256k")
    assert codec.compress(LINES[0]) == RecordCodec("json", "mix-fast").compress(LINES[0])
