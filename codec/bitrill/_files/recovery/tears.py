"""Works out where a frame that did not reach its end really stops, and which blocks to believe."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from bitrill._errors import BitrillError, ChecksumError
from bitrill._files.recovery.junk import LONGEST_HEAD, junk_from, zeros_from
from bitrill._files.recovery.walk import Unchecked, Walk
from bitrill._frames.blocks import FIRST_LONG_MARKER, decode_marker
from bitrill._frames.pieces import CRC_SIZE, MAGIC, MAX_BLOCK, VERSION
from bitrill._frames.scanner import Checkpoint, End, FrameScanner
from bitrill._frames.suspicion import shows_its_data

_LOOK_AHEAD = 4 * MAX_BLOCK  # holds a checksum, even if each byte is a stored block


class Verdict(NamedTuple):
    whole: list[Unchecked]
    is_torn: bool  # and not damaged
    resume: int  # no other frame starts before this offset
    may_be_data: bool = False  # all from there on fits in the torn block, and may belong to it


def judge(walk: Walk) -> Verdict:
    """`walk` has failed, or run out of input."""
    if walk.fault is None:
        reach = walk.window.end
    else:
        reach = walk.reach if walk.reach > walk.stop else walk.stop + LONGEST_HEAD
    tear = _new_stream(walk, reach)
    zeros = zeros_from(walk, tear)
    junk = junk_from(walk, tear, list(_shown_data(walk))) if zeros is None else None
    edge = min((edge for edge in (junk, zeros, tear) if edge is not None), default=reach)
    before = [block for block in walk.blocks if block.end <= edge]
    whole = list(takewhile(lambda block: block.is_genuine, before))
    resume = max(walk.stop, walk.start + 1) if tear is None else tear
    if junk is not None:
        return Verdict(whole, False, resume)
    is_cut = walk.fault is None or tear is not None or zeros is not None
    if is_cut and len(whole) == len(before):
        is_inside = walk.fault is None and tear is not None and tear > walk.stop
        may_be_data = is_inside and any(tear in host for host in _shown_data(walk))
        return Verdict(whole, True, min(edge, walk.window.end), may_be_data)

    # Junk after a tear, or a damaged marker, spoils only what follows. A damaged payload or
    # checksum leaves the markers in step, and may lie in any block since the last checksum.
    is_unexplained = isinstance(walk.fault, ChecksumError) and len(whole) == len(walk.blocks)
    if walk.header is None or is_unexplained or _keeps_its_shape(walk):
        whole = []
    if whole and whole[-1].stored:  # any junk completes such a block
        whole.pop()
    return Verdict(whole, False, resume)


def _new_stream(walk: Walk, reach: int) -> int | None:
    """Where the first magic lies that is not part of the frame's own data."""
    start = max(walk.checked.end - CRC_SIZE if walk.checked.length else 0, walk.start + 1)
    data = walk.window.read(start, reach + len(MAGIC))
    is_failed = walk.fault is not None or not all(block.is_genuine for block in walk.blocks)
    shown = _shown_data(walk)
    host = next(shown, None)
    nested: set[int] = set()
    found = -1
    while 0 <= (found := data.find(MAGIC, found + 1)) < reach - start:
        at = start + found
        while host is not None and host.stop <= at:
            host = next(shown, None)
        if host is None or at not in host:
            after = data[found + len(MAGIC) :][:1]
            if after in (b"", bytes([VERSION]), MAGIC[:1]):
                return at
        elif at not in nested and _outlasts(walk, at, host.stop, is_failed, nested):
            return at
    return None


def _shown_data(walk: Walk) -> Iterator[range]:
    """Where original bytes stand on the wire, also in the block that is not whole."""
    genuine = list(takewhile(lambda block: block.is_genuine, walk.blocks))
    starts = [block.start for block in genuine] + [walk.stop] * (len(genuine) == len(walk.blocks))
    for start in starts:
        head = walk.window.read(start, start + LONGEST_HEAD)
        with suppress(IndexError, BitrillError):
            if walk.header is not None and head[0] >= FIRST_LONG_MARKER:
                size, stored, _, at = decode_marker(head, 0)
                if size <= MAX_BLOCK and shows_its_data(walk.header, stored):
                    yield range(start + at, start + at + size)


def _outlasts(outer: Walk, start: int, host_end: int, is_failed: bool, nested: set[int]) -> bool:
    """Whether the frames from `start` are a new stream, and not data in the block around them.

    Data would be cut off by the marker after that block. Adds the frames it reads to `nested`.
    """
    window = outer.window
    while True:
        nested.add(start)
        rival = Walk(window, start, outer.open_kernel)
        for _ in rival.steps():
            if rival.checked.end > host_end and (rival.checked.length or rival.end):
                return True
        if rival.end is None:
            break
        start = rival.stop
        if start == host_end:
            return False
        if not window.read(start, start + 1):
            return True
    genuine = list(takewhile(lambda block: block.is_genuine, rival.blocks))
    has_crossed = any(block.end > host_end and not block.stored for block in genuine)
    if rival.fault is None and len(genuine) == len(rival.blocks):
        return rival.header is not None and (has_crossed or is_failed)
    # It may have been torn in its turn, so that the next stream starts in the item that is wrong.
    return has_crossed and MAGIC in window.read(genuine[-1].end, rival.reach + LONGEST_HEAD)


def _keeps_its_shape(walk: Walk) -> bool:
    """Whether the markers lead to a checksum, and on from there."""
    assert walk.header is not None
    start = walk.checked.end
    data = walk.window.read(start, start + _LOOK_AHEAD).partition(MAGIC)[0]
    try:
        items = list(FrameScanner().feed(walk.header.encode() + data))
    except BitrillError:
        return False
    return any(isinstance(item, Checkpoint | End) for item in items)
