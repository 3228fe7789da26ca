"""Finds whole frames for threads, and expands each with one release of the GIL for many blocks.

A log may have a block for each line. Threads that took the GIL back after each block would only
wait for one another.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.marked import read_lone_blocks
from bitrill._coders.common.open_frame import OpenFrame
from bitrill._errors import BitrillError, CorruptDataError
from bitrill._frames.blocks import FIRST_LONG_MARKER, decode_marker
from bitrill._frames.pieces import (
    CHECKPOINT,
    CHECKPOINT_INTERVAL,
    CRC_SIZE,
    MAGIC,
    Header,
    encode_crc,
)
from bitrill._frames.trail import HOPS, Trail
from bitrill._streams.limits import admit

# A thread keeps its whole frame in memory. From the first larger frame onwards, a single thread
# streams the rest.
MAX_FRAME_SIZE = 16 << 20
_MAX_PACKED_SIZE = MAX_FRAME_SIZE + (1 << 20)
_MOST_BLOCKS = 4096  # in one call


class WholeFrame(NamedTuple):
    packed: bytes
    length: int  # of its original bytes, as its end marker says
    more: bool
    codebook: Codebook | None


class WholeFrames:
    """Cuts an input into frames, up to the first that is too large or cannot be opened.

    Codebooks are looked up here, on the caller's thread.
    """

    def __init__(self, chunks: Iterator[bytes], shelf: Shelf, max_memory: int) -> None:
        self.unsent = bytearray()  # has been read, and is in no frame that was given
        self._chunks, self._shelf, self._max_memory = chunks, shelf, max_memory

    def __iter__(self) -> Iterator[WholeFrame]:
        trail, unsent, offset = Trail(0), self.unsent, 0  # where `unsent` starts
        for chunk in self._chunks:
            unsent += chunk
            start = max(trail.reach - CRC_SIZE, offset)
            is_sound = trail.advance(bytes(unsent[start - offset :]), start)
            found, trail.frames = trail.frames, []
            for frame in found:
                if frame.length > MAX_FRAME_SIZE:
                    return
                try:
                    codebook = self._admit(Header.decode(unsent, len(MAGIC))[0])
                except BitrillError:
                    return
                packed = bytes(unsent[: frame.end - offset])
                del unsent[: len(packed)]
                offset = frame.end
                yield WholeFrame(packed, frame.length, frame.more, codebook)
            if not is_sound or len(unsent) > _MAX_PACKED_SIZE:
                return

    def _admit(self, header: Header) -> Codebook | None:
        admit(header.coder.name, header.coder.memory(header.options), self._max_memory)
        return None if header.codebook_key is None else self._shelf.get(header.codebook_key)


def expand_frame(whole: WholeFrame) -> list[bytes] | None:
    """None if it has any fault. An Expander can then give the bytes before that, and name it."""
    packed, length, _, codebook = whole
    with suppress(BitrillError):
        header, at = Header.decode(packed, len(MAGIC))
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
