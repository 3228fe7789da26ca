"""Decides where a broken frame stops, and where the next frame may start.

A frame with block checksums stops at the last one that passed. Only frames without them, and data
that itself contains frames, need the rest of this module.
"""

from typing import NamedTuple

from bitrill._errors import BitrillError
from bitrill._files.recovery.walk import Walk
from bitrill._frames.pieces import MAGIC, MAX_BLOCK, VERSION
from bitrill._frames.scanner import Checkpoint, End, FrameScanner

_LOOK_AHEAD = 6 * MAX_BLOCK  # enough for two checkpoints, even if each byte is a stored block
# The last two mean that the new stream was itself torn right after its magic.
_AFTER_A_MAGIC = (bytes([VERSION]), MAGIC[:1], b"")


class Tear(NamedTuple):
    edge: int  # only the blocks that end by this offset are the frame's own
    resume: int  # no other frame starts before this offset
    # True if the input ends or a new stream or zeros follow, and false for damage.
    is_explained: bool
    may_be_data: bool = False  # all from `resume` on fits in the torn block, and may belong to it


def find_tear(walk: Walk) -> Tear:
    """Find where the frame stops, after `walk` has failed or run out of input."""
    if (start := _new_stream(walk)) is not None:
        is_inside = walk.fault is None and start > walk.stop
        may_be_data = is_inside and any(start in each for each in walk.original_bytes())
        return Tear(start, start, True, may_be_data)
    resume = max(walk.reach, walk.start + 1)
    if walk.fault is None:
        return Tear(walk.stop, resume, True)
    # A loss of power can leave zeros in place of the last bytes written, and no marker is zero.
    if walk.window.peek(walk.reach, walk.reach + 1) == b"\0":
        written = walk.window.peek(walk.checked.offset, walk.reach).rstrip(b"\0")
        return Tear(walk.checked.offset + len(written), resume, True)
    # Damage may be in any block since the last checksum, whereas junk after a tear leaves the
    # blocks before it intact.
    is_damaged = bool(walk.held) and _markers_go_on(walk)
    return Tear(walk.checked.offset if is_damaged else walk.stop, resume, False)


def _new_stream(walk: Walk) -> int | None:
    """Return the offset of the first magic since the last checksum that starts a new stream.

    A magic that is part of the frame's own data does not count.
    """
    first = walk.unchecked_from
    data = walk.window.peek(first, walk.reach + len(MAGIC))
    blocks = iter(walk.original_bytes())
    block = next(blocks, None)
    found = data.find(MAGIC)
    while found >= 0 and (start := first + found) < walk.reach:
        while block is not None and block.stop <= start:
            block = next(blocks, None)
        if block is not None and start in block:
            is_new_stream, last_start = _outlives_block(walk, start, block.stop)
            found = last_start - first
        else:
            is_new_stream = data[found + len(MAGIC) : found + len(MAGIC) + 1] in _AFTER_A_MAGIC
        if is_new_stream:
            return start
        found = data.find(MAGIC, found + 1)
    return None


def _outlives_block(outer: Walk, start: int, block_end: int) -> tuple[bool, int]:
    """Whether the frames from `start` are a new stream, and where the last one read starts.

    Frames that are data cannot go on past their block, since a marker interrupts them there. So
    they are a stream if one passes a checksum beyond the block, or if the input ends with them.
    """
    window = outer.window
    while True:
        inner = Walk(window, start, outer.open_kernel)
        if any(inner.checked.offset > block_end for _ in inner.steps()):
            return True, start
        if inner.stop == block_end or inner.fault:
            return False, start
        if inner.end is None:
            return inner.stop == inner.reach > block_end, start
        if not window.read(inner.stop, inner.stop + 1):
            return True, start
        if window.read(inner.stop, inner.stop + len(MAGIC)) != MAGIC:
            return False, start
        start = inner.stop


def _markers_go_on(walk: Walk) -> bool:
    """Whether the markers lead past the fault to the frame's end, or to a second checksum."""
    assert walk.header is not None
    start = walk.checked.offset
    data = walk.window.peek(start, start + _LOOK_AHEAD).partition(MAGIC)[0]
    scanner = FrameScanner()
    try:
        items = list(scanner.feed(walk.header.encode() + data))
    except BitrillError:
        return False
    has_ended = scanner.header is None and scanner.is_drained
    return has_ended or sum(isinstance(item, Checkpoint | End) for item in items) > 1
