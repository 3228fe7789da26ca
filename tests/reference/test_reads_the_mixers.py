"""The reference decoder reads what the mixing coders write, on as little data as will do."""

import pytest

import bitrill
from bitrill._coders.mixing import kernels
from tests import samples
from tests.golden.inputs import PROSE, messages_of
from tests.reference import records, streams
from tests.reference.mix_fast import MixFast
from tests.reference.mix_fast.answers import Payload
from tests.reference.mix_max import clues
from tests.reference.mixing.fields import Fields
from tests.reference.writing import MIXERS, SPECIFIED, flushed

LEAST_MEMORY = {"mix": 2**18, "mix-max": 2**18, "mix-fast": 2**14}
LINES = samples.log_lines(1100)
ROWS = [b"oslo,%d;id=%d|K\xc3\xb6ln\t%d.5\r\n" % (row, 977 * row, 977 * row) for row in range(12)]
ENDINGS = [b"\n", b"\x1e", b"a\x1e\x1e\n\n\x1e", b"b\n\n\n\n\n", b"c"]


def assert_reads(messages, coder):
    assert streams.expand(flushed(messages, coder, memory=LEAST_MEMORY[coder])) == b"".join(
        messages
    )


@pytest.mark.parametrize("coder", MIXERS)
def test_coded_and_stored_blocks(coder, calls_to):
    stored = calls_to(SPECIFIED[coder], "learn")
    noise = samples.noise(60)
    assert_reads([*LINES[:8], noise, *samples.json_events(6), *ROWS, *ENDINGS, PROSE], coder)
    assert noise in [block for _, block in stored]


@pytest.mark.parametrize("coder", ["mix", "mix-max"])
def test_protobuf_messages(coder, calls_to):
    steps = calls_to(Fields, "follow")
    messages = messages_of("protobuf")
    assert_reads([*messages[:12], b"\x08\x01\x07 no tag", *messages[12:20]], coder)
    fields = steps[-1][0]
    assert fields.protobuf.trusted


def test_a_binary_file_with_a_stride(calls_to):
    uses = calls_to(clues, "binary_contexts")
    assert_reads([messages_of("binary")[0][:2000]], "mix-max")
    (model,) = uses[-1]
    assert model.stride == 16


@pytest.mark.parametrize("coder", MIXERS)
def test_a_primed_stream_and_records(coder):
    book = bitrill.Codebook.train("tiny", LINES[:3])
    packed = flushed(LINES[3:5], coder, codebook=book)
    assert streams.expand(packed, [book.to_bytes()]) == b"".join(LINES[3:5])
    codec = bitrill.RecordCodec(book, coder)
    for line in LINES[5:8]:
        assert records.expand_tagged(codec.compress(line), [book.to_bytes()]) == line


@pytest.mark.slow
@pytest.mark.parametrize("coder", MIXERS)
def test_a_full_block_needs_no_end(coder):
    assert_reads([(LINES[0] * 1100)[:65535] + b"\x1e", *LINES[:3]], coder)


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["mix", "mix-fast"])
def test_a_stream_outgrows_its_ring_and_slots(coder):
    assert len(b"".join(LINES)) > LEAST_MEMORY[coder] // 4
    assert_reads(LINES, coder)


def test_random_fields_go_unmodelled_and_short_periods_run(calls_to):
    flats = calls_to(Payload, "flat_byte")
    tokens = [b"\0token\0" * 9 + samples.noise(200, seed) for seed in range(25)]
    assert_reads([*tokens, tokens[-2], bytes(5000), b"abc" * 900], "mix-fast")
    assert len(flats) > 2500


@pytest.mark.parametrize("simd", ["0", "1"])
def test_mix_fast_makes_the_same_of_any_payload(simd, monkeypatch):
    """Even of one whose code lies beyond the range, as all ones does."""
    monkeypatch.setenv("BITRILL_SIMD", simd)
    kernel, reference = kernels.MixFast(memory=2**14), MixFast(2**14, None)
    for line in LINES[:30]:
        kernel.learn(line)
        reference.learn(line)
    for payload in [samples.noise(30), b"\xff" * 9, samples.noise(30, 1)]:
        assert kernel.decode(payload) == reference.decode(payload)
