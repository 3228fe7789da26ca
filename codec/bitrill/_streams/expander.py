"""Expands any number of concatenated streams, or a .Z file. Does no I/O and takes no lock."""

from __future__ import annotations

import copy
import sys
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from operator import index
from typing import TYPE_CHECKING

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.marked import read_lone_blocks
from bitrill._coders.common.open_frame import OpenFrame
from bitrill._errors import BitrillError, ChecksumError, CorruptDataError
from bitrill._frames.pieces import CHECKPOINT_INTERVAL, MAGIC, Header, find_magic
from bitrill._frames.reader import FrameReader
from bitrill._frames.scanner import Block, End, FrameScanner, UnixZ
from bitrill._frames.suspicion import Suspicion
from bitrill._streams.backlog import Backlog
from bitrill._streams.limits import admit, checked_limit, output_limit_error

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from bitrill._coders.lzw.unix_z import ZReader

DEFAULT_MAX_MEMORY = 256 << 20
_LONGEST_MARKER = 3
_UNLIMITED = sys.maxsize
_HANG_UP_WAIT = 0.05  # seconds

FrameHook = Callable[[Header, Codebook | None], None]


class Expander:
    """Output that a checksum has passed is returned first, and a later error by the next call.

    `on_frame` runs before each frame's model is allocated, and may refuse the frame by raising.
    When it or the search for a codebook raises, nothing is lost: `expand(b"")` tries again.

    `live` says that the input may pause after a message, which must then come out. Either way
    `end_input` follows the last chunk, and may release a little more. Where the input can be
    watched, `has_paused(seconds)` is asked before a suspect message is let out, and a pause
    after a new stream has started inside a frame is an error.
    """

    def __init__(
        self,
        *,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
        on_frame: FrameHook | None = None,
        one_stream: bool = False,
        live: bool = True,
        has_paused: Callable[[float], bool] | None = None,
    ) -> None:
        self.scanner = FrameScanner()
        self.stopped = False  # at the end of its stream, given `one_stream`
        self.needs_input = True
        self.live = live
        # The input and output offsets of the latest frame: a replay can start there.
        self.frame_start = (0, 0)
        self._shelf = Shelf(codebooks)
        self._max_output = checked_limit("max_output", max_output)
        self._max_memory = checked_limit("max_memory", max_memory)
        self._on_frame = on_frame
        self._one_stream = one_stream
        self._has_paused = has_paused
        self._failure: BitrillError | None = None
        self._unix_z: ZReader | None = None
        self._opening: Header | None = None
        self._reader: FrameReader | None = None
        self._suspicion = Suspicion(self.scanner)
        self._backlog = Backlog()
        # While nothing waits, messages go straight through the frame.
        self._shortcut: OpenFrame | None = None

    def expand(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Return up to `max_length` bytes, or all there are if it is negative."""
        most = _UNLIMITED if max_length < 0 else min(index(max_length), _UNLIMITED)
        frame = self._shortcut
        if frame is not None and type(data) is bytes:
            try:
                if message := frame.read_message(data, most, MAGIC):
                    return message
            except BaseException as error:
                self._fail(error)
                raise
            if frame.excess:
                data = b""
        memoryview(data)  # a wrong argument must not fail the stream
        try:
            if self._unix_z is not None and self._failure is None:
                return self._read_unix_z(self._unix_z, data, most)
            if self._failure is None:
                self._leave_shortcut()
                self.scanner.add(data)
                if self._read_frames(most):
                    return self._start_unix_z(most)
        except BaseException as error:
            self.needs_input = False
            if self._opening is None:
                self._fail(error)
            # An error may be delayed behind earlier output only if a later call will raise it
            # again.
            recurs = BitrillError if self._opening is None else Exception
            if not (isinstance(error, recurs) and self._has_output):
                raise
        return self._hand_out(most)

    def expand_lone_blocks(self, chunks: Sequence[bytes], most: int) -> list[bytes]:
        """The outputs of the leading chunks that are each one block, until they pass `most` bytes.

        There may be none. The chunk that it stops at is one for `expand`.
        """
        frame = self._shortcut
        if frame is None:
            return []
        outputs: list[bytes] = []
        clear = bisect(list(accumulate(map(len, chunks))), find_magic(b"".join(chunks), 0))
        room = frame.limit - frame.length
        try:
            try:
                read_lone_blocks(frame.kernel, chunks[:clear], outputs, min(most, room))
            finally:
                frame.taken += sum(map(len, chunks[: len(outputs)]))
                frame.count(b"".join(outputs))
            if frame.length > frame.limit:
                frame.excess = outputs.pop()
                self._leave_shortcut()
        except BaseException as error:
            self._fail(error)
            if not outputs or not isinstance(error, BitrillError):
                raise
        return outputs

    def skip_frames(self, size: int, length: int, more: bool) -> None:
        """Count whole frames of `size` bytes that expand to `length`, in place of reading them."""
        self.scanner.skip(size, End(length, 0, more))
        self._backlog.bypass(length)

    def close(self) -> None:
        """Free the model now, even if the traceback of an error still refers to this object."""
        self._reader = self._shortcut = self._unix_z = None

    def end_input(self) -> None:
        """Release what only waited for the next bytes. Call it once `needs_input`."""
        if self._failure is not None:
            return
        if self._unix_z is not None:
            self._unix_z.end_input()
            self.needs_input = self._unix_z.needs_input
        elif self._suspicion.magic is None:
            self._backlog.released = self._backlog.decoded
            self.needs_input = not self._has_output

    def finish(self) -> None:
        """Say that the input has ended, once `needs_input`. Raises if it ended too soon."""
        if self._opening is not None:
            self._open_frame(self._opening)
        if self._failure is not None:
            raise copy.copy(self._failure)
        self._leave_shortcut()
        (self._unix_z or self.scanner).finish()

    @property
    def _has_output(self) -> bool:
        return self._backlog.released > self._backlog.returned

    def _hand_out(self, most: int) -> bytes:
        if self._failure is not None and not self._has_output:
            raise copy.copy(self._failure)
        output = self._backlog.take(most)
        self.needs_input = not (self._has_output or self._opening or self._failure)
        if self.needs_input:
            self.scanner.drop_read()
            self._enter_shortcut()
        return output

    def _enter_shortcut(self) -> None:
        reader, header = self._reader, self.scanner.header
        if reader and header and not header.check_blocks and self.scanner.is_drained:
            self._suspicion.inspect()
            if not self._suspicion.is_raised:
                room = self._max_output - self.frame_start[1]
                reader.frame.limit = min(reader.checked + CHECKPOINT_INTERVAL, room)
                self._shortcut = reader.frame

    def _leave_shortcut(self) -> None:
        """Count what went through it."""
        frame, self._shortcut = self._shortcut, None
        if frame is None or self._reader is None:
            return
        if frame.taken:
            self.scanner.skip(frame.taken)
            self._suspicion.searched, frame.taken = self.scanner.offset, 0
            returned = self.frame_start[1] + frame.length - len(frame.excess)
            self._backlog.bypass(returned - self._backlog.decoded)
        if excess := frame.excess:
            frame.excess = b""
            self._reader.require_checkpoints()
            self._add(excess)

    def _read_frames(self, most: int) -> bool:
        """Return whether the input is a .Z file instead."""
        scanner, suspicion, backlog = self.scanner, self._suspicion, self._backlog
        last = None
        # Decoding just past the limit shows whether more is waiting, and whether the stream ends.
        while not self.stopped and (backlog.released - backlog.returned <= most):
            item = self._opening or scanner.next_item()
            if item is None:
                self._refuse_to_stall()
                break
            last = item
            if isinstance(item, Header):
                self._open_frame(item)
                continue
            if isinstance(item, UnixZ):
                return True
            assert self._reader is not None
            if isinstance(item, Block):
                suspicion.inspect(item)
                self._add(self._reader.decode(item))
                if item.crc is None:
                    continue
            else:
                self._reader.verify(item)
            suspicion.pass_checksum()
            backlog.released = backlog.verified = backlog.decoded
            if isinstance(item, End):
                self._reader = None
                self.stopped = self._one_stream and not item.more
        if backlog.released < backlog.decoded:
            suspicion.inspect()
            if not suspicion.is_raised or (
                isinstance(last, Block) and self._is_at_pause() and suspicion.pause(last)
            ):
                backlog.released = backlog.decoded
        return False

    def _refuse_to_stall(self) -> None:
        """Raise at a torn frame, which no checksum will ever clear, instead of waiting."""
        has_paused = self._has_paused if self.live else None
        if has_paused and self._suspicion.sees_new_stream() and has_paused(_HANG_UP_WAIT):
            start = self.scanner.frame_offset
            raise CorruptDataError(
                f"the frame at byte {start} is torn, and a new stream follows it"
            )

    def _is_at_pause(self) -> bool:
        if not (self.live and self.scanner.is_drained):
            return False
        # One message in 256 ends with a magic's first byte, and must not be delayed for that.
        seconds = 0 if self._suspicion.magic is None else _HANG_UP_WAIT
        return self._has_paused is None or self._has_paused(seconds)

    def _open_frame(self, header: Header) -> None:
        admit(header.coder.name, header.coder.memory(header.options), self._max_memory)
        self._opening = header
        self.frame_start = (self.scanner.frame_offset, self._backlog.decoded)
        codebook = None if header.codebook_key is None else self._shelf.get(header.codebook_key)
        if self._on_frame is not None:
            self._on_frame(header, codebook)
        kernel = open_kernel(header.coder, header.options, codebook)
        self._reader = FrameReader(kernel, self.scanner)
        self._suspicion.open_frame()
        self._opening = None

    def _add(self, block: bytes) -> None:
        backlog = self._backlog
        backlog.add(block)
        if backlog.decoded > self._max_output:
            raise output_limit_error(self._max_output)
        if not self._suspicion.is_raised:
            backlog.released = backlog.decoded

    def _fail(self, error: BaseException) -> None:
        """Make later calls raise, after whatever output the error cannot concern."""
        if not isinstance(error, BitrillError):
            error = BitrillError(f"output was lost: a call failed with {type(error).__name__}")
        self._failure = copy.copy(error)
        backlog, suspicion = self._backlog, self._suspicion
        if self._reader is not None and self._shortcut is None:
            suspicion.inspect(ahead=0 if isinstance(error, ChecksumError) else _LONGEST_MARKER)
        if backlog.decoded > self._max_output:
            backlog.released = backlog.returned
        elif suspicion.magic is None:  # no tear explains it, so the damage may lie further back
            backlog.released = max(backlog.verified, backlog.returned)
        self._reader = self._shortcut = None
        self.needs_input = False

    def _start_unix_z(self, most: int) -> bytes:
        from bitrill._coders.lzw.unix_z import ZReader

        admit(".Z", ZReader.footprint(), self._max_memory)
        self._unix_z = ZReader()
        start, self.scanner = self.scanner.unread(), FrameScanner()
        self._suspicion = Suspicion(self.scanner)
        output = self._read_unix_z(self._unix_z, start, most)
        if self.live and self.needs_input:
            # A .Z file is never flushed, so one that pauses after its first chunk may be whole.
            self._unix_z.end_input(certain=False)
            output += self._read_unix_z(self._unix_z, b"", most - len(output))
        return output

    def _read_unix_z(self, reader: ZReader, data: ReadableBuffer, most: int) -> bytes:
        one_too_many = self._max_output - self._backlog.decoded + 1
        output = reader.read(data, min(most, one_too_many))
        self._backlog.bypass(len(output))
        self.needs_input = reader.needs_input
        if len(output) == one_too_many:
            raise output_limit_error(self._max_output)
        return output


def expand_chunks(
    expander: Expander, chunks: Iterable[ReadableBuffer], step: int
) -> Iterator[bytes]:
    """Expand the whole of an input, at most `step` bytes at a time."""

    def drain() -> Iterator[bytes]:
        while not expander.needs_input:
            yield expander.expand(b"", step)

    for chunk in chunks:
        yield expander.expand(chunk, step)
        yield from drain()
    expander.end_input()
    yield from drain()
    expander.finish()
