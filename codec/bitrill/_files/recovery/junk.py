"""Knows the junk that follows a tear most often, and could pass for the rest of a block."""

from collections.abc import Sequence

from bitrill._files.recovery.walk import Walk

LONGEST_HEAD = 16  # of a header, or of any other item up to its payload
_ZERO_RUN = 8
_ERASED = b"\xff"  # as flash memory is
_ERASED_RUN = 64
_TEXT = bytes(range(32, 127)) + b"\t\n\r"
# The others can put text on the wire, so that a mere tear would look like junk.
_NOISY_CODERS = ("mix", "mix-fast", "mix-max", "arith")
_TEXT_RUN = 16  # noise looks like this once in five million times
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


def junk_from(walk: Walk, tear: int | None, shown: Sequence[range]) -> int | None:
    """Where a run of erased bytes or of text starts that the walk went wrong in.

    Text comes from a crash's last words, with `2>&1`. In the blocks that are `shown` it is data.
    """
    if walk.header is None or (tear is not None and tear < walk.checked.end):
        return None
    wrong = next((block.start for block in walk.blocks if not block.is_genuine), walk.stop)
    has_failed = tear is None and (walk.fault is not None or wrong < walk.stop)
    if not has_failed and walk.header.coder.name not in _NOISY_CODERS:
        return None
    end = wrong + _ERASED_RUN if tear is None else min(wrong + _ERASED_RUN, tear)
    wrong = min(wrong, end)
    before, after = walk.window.read(walk.checked.end, wrong), walk.window.read(wrong, end)

    def run_of(alphabet: bytes, least: int) -> range:
        start = walk.checked.end + len(before.rstrip(alphabet))
        stop = wrong + len(after) - len(after.lstrip(alphabet))
        coded_from = max([start, *(host.stop for host in shown if host.start < stop)])
        return range(start, stop if stop - coded_from >= least else start)

    # A payload can be such a run, but not the markers too.
    erased = run_of(_ERASED, _ERASED_RUN)
    if erased and (has_failed or any(block.start in erased for block in walk.blocks)):
        return erased.start
    if text := run_of(_TEXT, _TEXT_RUN):
        is_stored = any(text.start in host for host in shown)
        return text.start if is_stored else text.start + _TEXT_BY_CHANCE
    return None
