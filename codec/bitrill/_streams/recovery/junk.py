"""Knows the junk that follows a tear most often, and could pass for the rest of a block."""

from collections.abc import Iterable

from bitrill._frames.suspicion import shows_its_data
from bitrill._streams.recovery.walk import Walk

LONGEST_HEAD = 16  # of a header, or of any other item up to its payload
_ZERO_RUN = 8
_ERASED = b"\xff"  # as flash memory is
_ERASED_RUN = 64
_TEXT = bytes(range(32, 127)) + b"\t\n\r"
_TEXT_RUN = 16  # coded bytes look like this once in five million times
_TEXT_BY_CHANCE = 3  # one whole block in fifty ends in more


def zeros_from(walk: Walk, tear: int | None) -> int | None:
    """Where a run of zeros starts that ended the walk, as a loss of power leaves one."""
    if walk.fault is not None:
        last = max(walk.reach - 1, walk.stop)
        if walk.reach == walk.stop:  # a marker and a part of its number may come first
            last += max(walk.window.read(last, last + LONGEST_HEAD).find(0), 0)
    elif walk.blocks and not walk.blocks[-1].is_genuine:
        last = walk.stop - 1
    else:
        return None
    if tear is not None and tear <= last:
        return None
    run = walk.window.read(last, last + _ZERO_RUN if tear is None else tear)
    if not run or any(run):
        return None
    start = walk.checked.end
    return start + len(walk.window.read(start, last).rstrip(b"\0"))


def junk_from(walk: Walk, tear: int | None, shown: Iterable[range]) -> int | None:
    """Where a run of erased bytes or of text starts that the walk went wrong in.

    Text comes from a crash's last words, with `2>&1`. In the blocks that are `shown` it is data.
    """
    wrong = next((block.start for block in walk.blocks if not block.is_genuine), walk.stop)
    if walk.header is None or (tear is not None and tear < walk.checked.end):
        return None
    end = wrong + _ERASED_RUN if tear is None else min(wrong + _ERASED_RUN, tear)
    wrong = min(wrong, end)
    before, after = walk.window.read(walk.checked.end, wrong), walk.window.read(wrong, end)

    def run_of(alphabet: bytes) -> range:
        start = walk.checked.end + len(before.rstrip(alphabet))
        return range(start, wrong + len(after) - len(after.lstrip(alphabet)))

    erased, text = run_of(_ERASED), run_of(_TEXT)
    run = max(erased, text, key=len)
    start = max([run.start, *(host.stop for host in shown if host.start < run.stop)])
    coded = walk.window.read(start, max(start, run.stop))
    if run is erased:
        # A prefix code can make such a run, but not its markers too.
        is_amiss = walk.fault is not None or any(block.start in run for block in walk.blocks)
        return run.start if len(coded) >= _ERASED_RUN and is_amiss else None
    # It can also make one letter over and over, and `rle` shows its data in every block.
    is_text = len(coded) >= _TEXT_RUN and b" " in coded and len(set(coded)) > _TEXT_RUN // 2
    return (
        run.start + _TEXT_BY_CHANCE if is_text and not shows_its_data(walk.header, False) else None
    )
