"""Reads what is left of a damaged input.

The rule: keep every block whose checksum passes, and go on at the next frame. In a torn frame
without block checksums, the whole blocks after the last checkpoint are kept too, as unverified.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Literal, NamedTuple

from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.table import coder_named
from bitrill._errors import BitrillError, LimitError
from bitrill._files.recovery.tears import find_tear
from bitrill._files.recovery.walk import Walk
from bitrill._files.recovery.window import Window
from bitrill._frames.pieces import MAGIC, MAX_BLOCK, Header, end_marker
from bitrill._frames.scanner import UNIX_Z_MAGIC, check_format
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander, expand_chunks
from bitrill._streams.limits import admit, checked_limit, output_limit_error

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

_EMPTY_STREAM = Header(coder_named("rle"), {}, False, None).encode() + end_marker(0, 0, more=False)
_TORN = "the frame is torn"
_NO_FRAME = "no frame starts there"


class Loss(NamedTuple):
    """A range of compressed input that was skipped, or whose data no checksum verified."""

    kind: Literal["skipped", "unverified"]
    start: int
    end: int
    reason: str

    def __str__(self) -> str:
        if self.start == self.end:
            return f"data may be missing at byte {self.start}: {self.reason}"
        what = "skipped" if self.kind == "skipped" else "could not verify"
        return f"{what} bytes {self.start} to {self.end}: {self.reason}"


class Repair(NamedTuple):
    """Cutting the input at `offset` and adding `ending` makes it end as a finished stream."""

    offset: int
    ending: bytes
    # The blocks that `ending` would close although no checksum verified them.
    unverified: Loss | None = None


class Recovery:
    """Yields the data and the losses of a damaged input, frame by frame.

    `is_paused` says whether a live input has no more data for now.
    """

    def __init__(
        self,
        chunks: Iterable[bytes],
        codebooks: CodebookSource = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
        start: int = 0,
        is_paused: Callable[[], bool] = bool,
    ) -> None:
        # How to repair the input so far, or the error if its last frame could not be opened.
        self.repair: Repair | BitrillError = Repair(start, _EMPTY_STREAM)
        # An alternative repair, for when the last frames could also be data inside a torn block. It
        # treats them as such data.
        self.deeper_repair: Repair | None = None
        self._window = Window(chunks, start, is_paused)
        self._start = start
        self._shelf = Shelf(codebooks)
        self._max_memory = checked_limit("max_memory", max_memory)
        self.walk = Walk(self._window, start, self._open_kernel)  # of the latest frame

    def __iter__(self) -> Iterator[bytes | Loss]:
        window, at = self._window, self._start
        while start := window.read(at, at + len(MAGIC)):
            if not MAGIC.startswith(start):
                at = yield from self._skip(at, at, _NO_FRAME)
                continue
            self.walk = walk = Walk(window, at, self._open_kernel)
            for passed in walk.steps():
                window.drop_before(walk.unchecked_from)
                if passed:
                    yield passed
            if walk.end is None:
                at = yield from self._salvage(walk)
                continue
            at = walk.stop
            self.repair = Repair(at, _EMPTY_STREAM if walk.end.more else b"")
            if window.read(at - 1, at) == MAGIC[:1] and window.peek(at, at + 3) == MAGIC[1:]:
                # The checksum was missing its last byte, and a magic's first byte happened to
                # match.
                at -= 1
                yield Loss("unverified", at, at, _TORN)
            elif walk.end.more and not window.read(at, at + 1):
                yield Loss("unverified", at, at, "the last frame says that another follows")

    def _salvage(self, walk: Walk) -> Generator[bytes | Loss, None, int]:
        tear = find_tear(walk)
        kept = [(data, point) for data, point in walk.held if point.offset <= tear.edge]
        reason = _TORN if tear.is_explained and not walk.lacks_model else str(walk.fault)
        if kept:
            walk.given = kept[-1][1]
            yield b"".join(data for data, _ in kept)
        last = walk.given
        unverified = Loss("unverified", walk.checked.offset, last.offset, reason)
        has_unverified = last != walk.checked
        if walk.fault and walk.lacks_model:
            self.repair = walk.fault
        elif last.length:
            ending = end_marker(last.length, last.crc, more=False)
            self.repair = Repair(last.offset, ending, unverified if has_unverified else None)
        if tear.may_be_data and isinstance(self.repair, Repair):
            self.deeper_repair = self.deeper_repair or self.repair
        if has_unverified or tear.resume <= last.offset:
            yield unverified
        return (yield from self._skip(last.offset, tear.resume, reason))

    def _skip(self, start: int, resume: int, reason: str) -> Generator[Loss, None, int]:
        """Skip from `start` to the first magic at or after `resume`, and return that offset."""
        end, is_found = self._window.skip_to_magic(resume, stops_at_pause=True)
        if not is_found:  # the next frame may be long in coming, so report the loss now
            reported = self._window.end
            yield Loss("skipped", start, reported, reason)
            start, (end, _) = reported, self._window.skip_to_magic(end, stops_at_pause=False)
        if start < end:
            yield Loss("skipped", start, end, reason)
        return end

    def _open_kernel(self, header: Header) -> Kernel:
        admit(header.coder.name, header.coder.memory(header.options), self._max_memory)
        codebook = None if header.codebook_key is None else self._shelf.get(header.codebook_key)
        return open_kernel(header.coder, header.options, codebook)


def recover(
    chunks: Iterable[bytes],
    report: Callable[[Loss], object],
    *,
    codebooks: CodebookSource = None,
    max_output: int | None = None,
    max_memory: int | None = DEFAULT_MAX_MEMORY,
    is_paused: Callable[[], bool] = bool,
) -> Generator[bytes, None, None]:
    """Yield what can be expanded, and report each loss. Raises if there is no frame at all."""
    limit = checked_limit("max_output", max_output)
    source, start = iter(chunks), b""
    while len(start) < len(MAGIC) and (chunk := next(source, None)) is not None:
        start += chunk
    everything = chain([start], source)
    found: Iterable[bytes | Loss]
    if start.startswith(UNIX_Z_MAGIC):
        found = _unix_z(everything, max_memory)
    else:
        found = _frames(Recovery(everything, codebooks, max_memory, 0, is_paused), start)
    total = 0
    for each in found:
        if isinstance(each, Loss):
            report(each)
        elif (total := total + len(each)) > limit:
            raise output_limit_error(limit)
        else:
            yield each


def _frames(recovery: Recovery, start: bytes) -> Iterator[bytes | Loss]:
    """Raise the error that names the input's format, if it has no frame at all."""
    no_frame = recovery.walk
    yield from recovery
    if recovery.walk is no_frame:
        check_format(start)


def _unix_z(chunks: Iterable[bytes], max_memory: int | None) -> Iterator[bytes | Loss]:
    size = 0

    def counted() -> Iterator[bytes]:
        nonlocal size
        for chunk in chunks:
            size += len(chunk)
            yield chunk

    source = counted()
    reason = "a .Z file has no checksum"
    try:
        yield from expand_chunks(Expander(max_memory=max_memory, live=False), source, MAX_BLOCK)
    except LimitError:
        raise
    except BitrillError as fault:
        reason = f"{fault}, and nothing after that can be read"
        deque(source, maxlen=0)
    yield Loss("unverified", 0, size, reason)
