"""Expands a whole frame with one release of the GIL for many blocks.

A log has a block for each line. Threads that took the GIL back after each block would only wait
for one another.
"""

from contextlib import suppress
from itertools import accumulate, pairwise

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.lookup import Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.marked import read_lone_blocks
from bitrill._errors import BitrillError, CorruptDataError
from bitrill._frames.blocks import FIRST_LONG_MARKER, decode_marker
from bitrill._frames.open_frame import OpenFrame
from bitrill._frames.pieces import (
    CHECKPOINT,
    CHECKPOINT_INTERVAL,
    CRC_SIZE,
    MAGIC,
    Header,
    encode_crc,
)
from bitrill._frames.trail import HOPS
from bitrill._streams.limits import admit

_MOST_BLOCKS = 4096  # in one call


def expand_frame(packed: bytes, length: int, shelf: Shelf, max_memory: int) -> list[bytes] | None:
    """`packed` is a frame whose markers a Trail has passed. None if it has any fault.

    The caller then reads it with an Expander, which gives the bytes before the fault and names it.
    """
    with suppress(BitrillError):
        header, at = Header.decode(packed, len(MAGIC))
        admit(header.coder.name, header.coder.memory(header.options), max_memory)
        codebook = None if header.codebook_key is None else shelf.get(header.codebook_key)
        frame = OpenFrame(open_kernel(header.coder, header.options, codebook))
        crc_size = CRC_SIZE * header.check_blocks
        output, checked = [], 0
        while True:
            if packed[at] >= FIRST_LONG_MARKER:
                bounds = _block_bounds(packed, at, crc_size)
                output.append(_decode(frame, packed, bounds, crc_size, length - frame.length))
                at = bounds[-1]
                continue
            is_end = packed[at] != CHECKPOINT
            at = len(packed) if is_end else at + 1 + CRC_SIZE
            is_overdue = not crc_size and frame.length - checked > CHECKPOINT_INTERVAL
            if is_overdue or packed[at - CRC_SIZE : at] != encode_crc(frame.crc):
                return None
            if is_end:
                return output if frame.length == length else None
            checked = frame.length
    return None


def _block_bounds(packed: bytes, at: int, crc_size: int) -> list[int]:
    """Where each of the next blocks starts, and where the last one ends."""
    hops, bounds = HOPS[crc_size], [at]
    for _ in range(_MOST_BLOCKS):
        if hop := hops[packed[at]]:
            at += hop
        elif packed[at] >= FIRST_LONG_MARKER:
            size, _, _, payload = decode_marker(packed, at)
            at = payload + size + crc_size
        else:
            break
        bounds.append(at)
    return bounds


def _decode(frame: OpenFrame, packed: bytes, bounds: list[int], crc_size: int, most: int) -> bytes:
    blocks = [packed[start : end - crc_size] for start, end in pairwise(bounds)]
    outputs: list[bytes] = []
    while (done := len(outputs)) < len(blocks):
        read_lone_blocks(frame.kernel, blocks[done:], outputs, most)
        most -= sum(map(len, outputs[done:]))
        if len(outputs) == done or most < 0:
            raise CorruptDataError
    if crc_size:
        _, *crcs = accumulate(outputs, lambda crc, data: crc32(data, crc), initial=frame.crc)
        if crcs != [int.from_bytes(packed[end - CRC_SIZE : end], "little") for end in bounds[1:]]:
            raise CorruptDataError
    data = b"".join(outputs)
    frame.count(data)
    return data
