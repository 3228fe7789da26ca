"""However work is sliced, it gives what the library's classes give."""

import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bitrill
from bitrill._coders.table import coder_named
from bitrill._slices import Compression, Expansion, Priming, RecordCompression, RecordExpansion
from tests import samples

LINES = samples.log_lines(2500)
LOG = b"".join(LINES)
LZW = coder_named("lzw")
BOOKS = [bitrill.Codebook.train("noise", [samples.noise(99)]), bitrill.Codebook.train("log", LINES)]

chunk = st.sampled_from([b"", b"a", LINES[0], LOG[:9000], LOG[:65535], LOG[:65536], LOG])
runs = st.lists(st.one_of(chunk.map(lambda each: [each]), st.just(LINES[:1100])), max_size=5)
batches = st.lists(runs.map(lambda each: [chunk for run in each for chunk in run]), max_size=3)
deadlines = st.sampled_from([0, math.inf])


def slices(work, deadline):
    while not work.is_idle:
        if getattr(work, "opening", None):
            work.admit(BOOKS[1])
        while (model := work.model()) and not model.is_ready:
            Priming(model).run(deadline)
        assert work.cost().likely > 0
        yield work.run(deadline)


def whole_outputs(work, batches, deadline):
    outputs, goes_on = [], False
    for batch in batches:
        work.add(batch)
        for parts, continues in slices(work, deadline):
            if parts:
                outputs += [outputs.pop() + parts[0], *parts[1:]] if goes_on else parts
                goes_on = continues
    return outputs


def compression(flushes, **others):
    usual = {
        "check": "checkpoint",
        "format": "rill",
        "frame_size": 70_000,
        "longest_output": 99_000,
    }
    return Compression(LZW, {}, BOOKS, flushes=flushes, **usual | others)


@settings(max_examples=15)
@given(batches=batches, deadline=deadlines, check=st.sampled_from(["checkpoint", "block"]))
def test_each_chunk_gives_the_output_of_a_flush_and_that_gives_the_chunk(batches, deadline, check):
    chunks = [chunk for batch in batches for chunk in batch]
    compressor = bitrill.Compressor("lzw", codebook=BOOKS, frame_size=70_000, check=check)
    work = compression(flushes=True, check=check)
    packed = whole_outputs(work, batches, deadline)
    assert packed == [compressor.compress(chunk, compressor.FLUSH_BLOCK) for chunk in chunks]
    if work.codebook == BOOKS[1]:
        assert whole_outputs(Expansion(None), [packed], deadline) == chunks


@settings(max_examples=15)
@given(batches=batches, deadline=deadlines)
def test_bulk_chunks_give_the_stream_of_their_bytes(batches, deadline):
    work = compression(flushes=False)
    outputs = whole_outputs(work, batches, deadline)
    work.end_input()
    outputs += [output for done in slices(work, deadline) for output in done.outputs]
    data = b"".join(map(b"".join, batches))
    expected = bitrill.compress(data, "lzw", codebook=BOOKS, frame_size=70_000)
    assert b"".join(outputs) + work.finish() == expected


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("deadline", [0, math.inf])
def test_records_are_those_of_a_codec_and_a_bad_one_fails_alone(tagged, deadline):
    form = {"tagged": tagged, "checksum": True}
    codec = bitrill.RecordCodec(BOOKS[1], "lzw", **form)
    messages = [b"", *LINES[:300], LOG, samples.noise(50), b"", samples.noise(70_000), LINES[0]]

    def results(work):
        return [result for done in slices(work, deadline) for result in done]

    records = results(RecordCompression(messages, LZW, BOOKS[1], **form))
    assert records == list(map(codec.compress, messages))

    bad = [b"", records[1][:-1], records[301][:-9], records[301] + bytes(2000)]
    work = RecordExpansion([*bad, *records, *bad], LZW, BOOKS[1], max_output=len(LOG), **form)
    expanded = results(work)
    assert expanded[len(bad) : -len(bad)] == messages
    for record, error in zip(bad * 2, expanded[: len(bad)] + expanded[-len(bad) :], strict=True):
        with pytest.raises(type(error)):
            codec.decompress(record)


def test_a_long_record_takes_a_slice_for_each_block():
    work = RecordCompression([LOG], LZW, BOOKS[1], tagged=True, checksum=False)
    *steps, (record,) = slices(work, 0)
    assert len(steps) > len(LOG) // 65536
    work = RecordExpansion([record], LZW, BOOKS[1], tagged=True, checksum=False, max_output=1 << 20)
    assert len(list(slices(work, 0))) > len(LOG) // 65536


def test_importing_it_loads_no_coder():
    program = "import sys, bitrill._slices; print([m for m in sys.modules if 'kernels' in m])"
    assert subprocess.check_output([sys.executable, "-c", program]) == b"[]\n"
