"""The reference decoder reads what the library writes."""

import itertools

import ncompress
import pytest

import bitrill
from tests import samples
from tests.blocks import coded_block, stored_block
from tests.codec.coders.lzw.lzw_model import pack, textbook_codes
from tests.golden.inputs import messages_of
from tests.reference import adaptive_huffman, codebooks, lzw, records, streams
from tests.reference.table import OPTION_VALUES
from tests.reference.writing import PRIMABLE, QUICK, SPECIFIED, coder_id, flushed

EVERY_SETTING = [
    pytest.param(
        name, dict(zip(coder.options, values, strict=True)), id="-".join(map(str, (name, *values)))
    )
    for name, coder in QUICK.items()
    for values in itertools.product(*(OPTION_VALUES[option] for option in coder.options))
]

LINES = samples.log_lines(1200)
TEXT = b"".join(LINES)
SPARSE = b"".join(bytes(20 + byte) + bytes([byte]) for byte in samples.noise(40))
MESSAGES = [
    b"a",
    *LINES[:8],
    samples.noise(300),  # stored by every coder
    *LINES[8:12],
    b"z" * 301,
    bytes(500),
    b"\xff" * 40,
    TEXT[:1001],
    SPARSE,
    samples.fibonacci_shaped(17),
    bytes(range(256)) + TEXT[:5000],
]


def test_every_coder_is_specified():
    assert set(SPECIFIED) == set(bitrill.coders())


@pytest.mark.parametrize(("coder", "options"), EVERY_SETTING)
def test_coded_and_stored_blocks(coder, options, calls_to):
    coded, stored = calls_to(SPECIFIED[coder], "decode"), calls_to(SPECIFIED[coder], "learn")
    assert streams.expand(flushed(MESSAGES, coder, **options)) == b"".join(MESSAGES)
    assert coded
    assert stored


@pytest.mark.parametrize("coder", QUICK)
def test_full_blocks_and_checkpoints(coder, calls_to):
    crcs = calls_to(streams.Frame, "verify")
    data = (SPARSE * 3 + TEXT[:9001]) * 3
    assert streams.expand(bitrill.compress(data, coder)) == data
    assert len(crcs) == 2


@pytest.mark.parametrize("coder", SPECIFIED)
def test_an_empty_stream(coder):
    assert streams.expand(bitrill.compress(b"", coder)) == b""


@pytest.mark.parametrize("check", ["checkpoint", "block"])
def test_several_frames_and_streams(check, calls_to):
    ends = calls_to(streams.Frame, "read_end")
    packed = flushed(LINES[:40], "vitter", frame_size=1000, check=check)
    packed += flushed(LINES[40:50], "lzw", check=check)
    assert streams.expand(packed) == b"".join(LINES[:50])
    assert len(ends) == 4


@pytest.mark.parametrize("coder", PRIMABLE)
def test_a_trained_codebook(coder, log_codebook):
    packed = flushed(MESSAGES, coder, codebook=log_codebook)
    assert streams.expand(packed, [log_codebook.to_bytes()]) == b"".join(MESSAGES)


@pytest.mark.parametrize("coder", PRIMABLE)
def test_a_codebook_too_small_to_need_scaling(coder):
    book = bitrill.Codebook.train("tiny", LINES[:3])
    packed = flushed(LINES[:20], coder, codebook=book)
    assert streams.expand(packed, [book.to_bytes()]) == b"".join(LINES[:20])


@pytest.mark.parametrize("coder", PRIMABLE)
@pytest.mark.parametrize("builtin", codebooks.BUILTIN_NAMES)
def test_a_builtin_codebook(coder, builtin):
    assert streams.expand(flushed(LINES[:5], coder, codebook=builtin)) == b"".join(LINES[:5])


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["fgk", "vitter"])
def test_count_halving(coder, calls_to):
    halvings = calls_to(adaptive_huffman.AdaptiveHuffman, "halve")
    # One byte supplies most of the count, since its update is the quickest.
    data = TEXT[:3000] + bytes(2**20 - 4000) + TEXT[:6000]
    assert streams.expand(bitrill.compress(data, coder)) == data
    assert len(halvings) == 1


@pytest.mark.parametrize("primed", [False, True])
@pytest.mark.parametrize("max_bits", [9, 11])
@pytest.mark.parametrize("when_full", OPTION_VALUES["when_full"])
def test_full_lzw_dictionaries(when_full, max_bits, primed, log_codebook, calls_to):
    resets = calls_to(lzw.Lzw, "reset")
    messages = [*LINES[:400], samples.noise(9000), *samples.json_events(300), TEXT[:30000]]
    book = log_codebook if primed else None
    packed = flushed(messages, "lzw", max_bits=max_bits, when_full=when_full, codebook=book)
    assert streams.expand(packed, [log_codebook.to_bytes()]) == b"".join(messages)
    assert bool(resets) == (when_full != "freeze")


def test_a_stored_block_after_repeated_lzw_entries():
    # Entries 256 and 257 are both "aa", and 259 extends 257 by "b". So the stored "aabc" is not
    # "aab" and "c", but "aa", "b" and "c", which makes "bc" entry 261.
    first = pack((code, 9) for code in [*b"aaa", 257, *b"b"])
    last = pack([(261, 9)])
    data = b"aaaaab" + b"aabc" + b"bc"
    packed = b"".join(
        [
            bitrill.compress(b"", "lzw")[:9],
            coded_block(first),
            stored_block(b"aabc"),
            coded_block(last),
            bitrill.compress(data, "lzw")[-6:],
        ]
    )
    assert streams.expand(packed) == bitrill.decompress(packed) == data


def test_the_widest_lzw_dictionary(calls_to):
    resets = calls_to(lzw.Lzw, "reset")
    data = samples.noise(120_000).hex().encode() + samples.noise(9000) + TEXT
    assert streams.expand(bitrill.compress(data, "lzw")) == data
    assert resets


@pytest.mark.slow
def test_a_reset_that_depends_on_halved_totals(calls_to):
    windows, resets = calls_to(lzw.Lzw, "close_window"), calls_to(lzw.Lzw, "reset")
    (data,) = messages_of("endless")
    assert streams.expand(bitrill.compress(data, "lzw")) == data
    assert len(resets) == 1
    assert len(windows) * lzw.WINDOW_CODES * 16 > 2**24


@pytest.mark.parametrize("max_bits", OPTION_VALUES["max_bits"])
@pytest.mark.parametrize("when_full", OPTION_VALUES["when_full"])
def test_z_files(max_bits, when_full):
    data = TEXT[:15000] + samples.noise(9000) + TEXT[:5000]
    packed = bitrill.compress(data, "lzw", format="Z", max_bits=max_bits, when_full=when_full)
    assert streams.expand(packed) == data


@pytest.mark.parametrize("block_mode", [False, True])
@pytest.mark.parametrize("width_when_full", [9, 10])
def test_nine_bit_z_files_from_other_writers(block_mode, width_when_full):
    codes = textbook_codes(TEXT[:3000], first_entry=256 + block_mode, limit=512)
    filling = 257 - block_mode
    padding = [0] * (-filling % 8) if width_when_full == 10 else []
    packed = bytes([0x1F, 0x9D, 0x80 * block_mode + 9]) + pack(
        [(code, 9) for code in codes[:filling] + padding]
        + [(code, width_when_full) for code in codes[filling:]]
    )
    assert streams.expand(packed) == bitrill.decompress(packed) == TEXT[:3000]


def test_a_z_file_from_ncompress():
    assert streams.expand(ncompress.compress(TEXT)) == TEXT


@pytest.mark.parametrize("checksum", [False, True])
@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize("trained", [False, True])
@pytest.mark.parametrize("coder", PRIMABLE)
def test_records(coder, trained, tagged, checksum):
    book = bitrill.Codebook.train("few", LINES[100:130])
    key = bytes.fromhex(book.id[:8]) if trained else bytes([codebooks.BUILTIN_NAMES.index("logs")])
    codec = bitrill.RecordCodec(
        book if trained else "logs", coder=coder, tagged=tagged, checksum=checksum
    )
    for message in (b"", *LINES[:3], samples.noise(50), b"~" + LINES[0], b"\xff" + LINES[0]):
        record = codec.compress(message)
        if tagged:
            expanded = records.expand_tagged(record, [book.to_bytes()])
        else:
            expanded = records.expand_bare(
                record, coder_id(coder), key, checksum, [book.to_bytes()]
            )
        assert expanded == message


@pytest.mark.parametrize("coder", ["lzw", "codebook"])
def test_long_records(coder):
    tagged, bare = (bitrill.RecordCodec("all", coder, tagged=tag) for tag in (True, False))
    assert records.expand_tagged(tagged.compress(TEXT)) == TEXT
    assert records.expand_bare(bare.compress(TEXT), coder_id(coder), b"\0", False) == TEXT
    assert bare.compress(TEXT)[0] == 0xA5


def test_a_codebook_file(log_codebook):
    assert codebooks.read_codebook(log_codebook.to_bytes()) == codebooks.Codebook(
        log_codebook.name,
        list(log_codebook.counts),
        list(log_codebook.code_lengths),
        list(log_codebook.sample_messages()),
    )
