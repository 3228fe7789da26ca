"""A batch gives what its items give one by one, and slow work lets other threads run."""

import sys
import threading

import pytest

import bitrill
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.marked import (
    read_lone_blocks,
    write_block,
    write_blocks,
)
from bitrill._coders.table import coder_named
from tests import samples
from tests.codec.configurations import every_codebook_coder, every_coder, small

LINES = samples.log_lines(300)
BLOCKS = [*LINES[:40], b"a", samples.noise(90), samples.noise(3000), b"".join(LINES), bytes(65536)]


def kernel_of(coder, codebook=None, **how):
    row = coder_named(coder)
    if row.primed_by == "table":
        codebook = codebook or bitrill.Codebook.builtin("logs")
    return open_kernel(row, row.settle(small(coder)), codebook, **how)


def read_lone_block(kernel, chunk):
    read_lone_blocks(kernel, [chunk], blocks := [], 1 << 20)
    return blocks[0] if blocks else None


@every_coder
def test_a_batch_of_blocks_is_its_blocks_one_by_one(coder):
    writer, reader = kernel_of(coder), kernel_of(coder)
    chunks = [write_block(writer, block) for block in BLOCKS]
    assert [read_lone_block(reader, chunk) for chunk in chunks] == BLOCKS
    written, read = [], []
    write_blocks(kernel_of(coder), [*BLOCKS, b"", b"after an empty one"], written)
    read_lone_blocks(kernel_of(coder), chunks, read, 1 << 20)
    assert (written, read) == (chunks, BLOCKS)


@every_codebook_coder
def test_a_batch_of_records_is_its_records_one_by_one(coder, log_codebook):
    kernel = kernel_of(coder, log_codebook, for_records=True)
    payloads, blocks = [], []
    kernel.encode_records(LINES[:20], payloads)
    assert payloads == [kernel.encode_record(line) for line in LINES[:20]]
    kernel.decode_records(payloads, blocks, len(LINES[0]))
    assert blocks == LINES[:2]


def test_only_a_whole_lone_block_is_read():
    writer, reader = kernel_of("mix"), kernel_of("mix")
    for block in BLOCKS:
        chunk = write_block(writer, block)
        for other in (b"", chunk[:-1], chunk[:2] + chunk, chunk + b"x", b"\3" + chunk):
            assert read_lone_block(reader, other) is None
        assert read_lone_block(reader, chunk) == block


def test_what_came_before_a_damaged_block_is_delivered():
    kernel, read = kernel_of("rle"), []
    chunk = write_block(kernel, b"a" * 50)
    with pytest.raises(bitrill.CorruptDataError, match="expands to 0 bytes"):
        read_lone_blocks(kernel, [chunk, bytes([64]), chunk], read, 1000)
    assert read == [b"a" * 50]


@pytest.mark.parametrize("item", [None, "text", bytearray(1)])
def test_a_batch_takes_only_bytes(item):
    with pytest.raises(TypeError):
        write_blocks(kernel_of("rle"), [item], [])


def test_a_tiny_payload_of_a_slow_coder_lets_other_threads_run():
    kernel = kernel_of("mix-max")
    payload = kernel.encode_record(bytes(65536))
    assert len(payload) < 100
    rounds = [payload] * 50

    def decode():
        while rounds:
            kernel.decode_record(rounds[-1])
            del rounds[-1:]

    thread = threading.Thread(target=decode)
    usual = sys.getswitchinterval()
    sys.setswitchinterval(60)  # so the GIL comes back only if the decoder gives it up
    try:
        thread.start()
        ran_meanwhile = bool(rounds)
        rounds.clear()
        thread.join()
    finally:
        sys.setswitchinterval(usual)
    assert ran_meanwhile
