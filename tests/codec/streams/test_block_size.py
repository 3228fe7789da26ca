import io

import pytest

import bitrill
from bitrill._frames.scanner import Block, FrameScanner
from bitrill._streams.compressor import compress_messages
from tests import samples

NOISE = samples.noise(100_000)  # is stored, so a block's payload shows its size


def block_sizes(packed):
    assert bitrill.decompress(packed) == NOISE
    return [len(item.payload) for item in FrameScanner().feed(packed) if isinstance(item, Block)]


@pytest.mark.parametrize("step", [777, 2000, 100_000])
def test_blocks_are_full_however_calls_split_the_data(step):
    compressor = bitrill.Compressor("rle", block_size=2000)
    pieces = [NOISE[at : at + step] for at in range(0, len(NOISE), step)]
    packed = b"".join(map(compressor.compress, pieces)) + compressor.flush()
    assert block_sizes(packed) == [2000] * 50
    assert packed == bitrill.compress(NOISE, "rle", block_size=2000)


def test_a_long_message_is_cut_into_blocks():
    messages = [NOISE[:100], NOISE[100:200], NOISE[200:5200], NOISE[5200:]]
    one, many = (bitrill.Compressor("rle", block_size=2000) for _ in range(2))
    packets = [one.compress(message, one.FLUSH_BLOCK) for message in messages]
    assert compress_messages(many, messages) == packets
    assert block_sizes(b"".join(packets) + one.flush())[:5] == [100, 100, 2000, 2000, 1000]


@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_files_take_a_block_size(mode):
    with bitrill.open(disk := io.BytesIO(), mode, coder="rle", block_size=2000) as file:
        file.write(NOISE[:70_001])
        file.write(NOISE[70_001:])
    assert max(block_sizes(disk.getvalue())) <= 2000


@pytest.mark.parametrize("size", [0, -1, 65_537, "2k", 2.0])
def test_a_block_size_that_the_format_lacks_is_refused(size):
    with pytest.raises(bitrill.OptionError, match="block_size must be from 1 to 65536"):
        bitrill.Compressor(block_size=size)


def test_a_z_file_has_no_blocks():
    with pytest.raises(bitrill.OptionError, match="no blocks"):
        bitrill.Compressor(format="Z", block_size=100)
