"""A compressed file that is open for writing."""

from __future__ import annotations

import errno
import io
import sys
import threading
from typing import IO, TYPE_CHECKING, Any

from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._errors import OptionError
from bitrill._files import logs
from bitrill._files.base import CompressedFile, can, flush_all, warn, write_all
from bitrill._files.open_writers import open_writers
from bitrill._files.sharing import SharedFile
from bitrill._files.tail import Notes, has_data, mend
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._streams.compressor import (
    CONTINUE,
    FLUSH_BLOCK,
    FLUSH_FRAME,
    Compressor,
    abandon_frame,
    block_size_of,
    byte_view,
    candidates_of,
    held_size,
)
from bitrill._text import normalise, quote

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath

_EXIT_WAIT = 2.0  # seconds, for a daemon thread that is inside a write


class Writer(CompressedFile):
    mode = "wb"
    _shared: SharedFile | None = None

    def __init__(
        self,
        file: StrOrBytesPath | IO[bytes],
        action: str,
        *,
        codebooks: CodebookSource = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._is_log = action == "a"
        self._is_unix_z = normalise(str(settings.get("format"))) == "z"
        if self._is_log:
            if self._is_unix_z:
                raise OptionError("nothing can be appended to a .Z file")
            settings = logs.SETTINGS | settings
        self._compressor = Compressor(**settings)
        shelf = Shelf(codebooks)
        for codebook in candidates_of(self._compressor):
            shelf.add(codebook)
        self._position = 0
        self._held = bytearray()  # kept here, so that a flush takes the compressor's fast path
        self._room = MAX_BLOCK  # how much may be held before a block is full
        # In text mode, how much may be buffered while waiting for the end of a line.
        self._room_for_line = 0
        # Not the exception itself, whose traceback would keep this object and its model alive.
        self._failure: tuple[int, str] | None = None
        self._needs_end = True
        self._is_inherited = False  # from before a fork, and not written to since
        # A log flushes each write as a whole, so that neither another writer nor a kill can split
        # it.
        self._least_mode = FLUSH_BLOCK if self._is_log else CONTINUE
        self._posing_at: int | None = None
        self._follows_data = False
        target, notes = self._attach(file, action), Notes()
        try:
            if not self._is_unix_z and (self._owned or self._is_log):
                notes = self._join(target, shelf)
        except BaseException:
            self._release_file()
            raise
        open_writers[self] = target
        warn(target, *notes)

    def as_text(
        self, encoding: str | None, errors: str | None, newline: str | None
    ) -> io.TextIOWrapper:
        # A TextIOWrapper writes a byte-order mark only to a seekable file that is at position 0. So
        # while it is created, we pretend to be seekable, at 0 only if no data precedes us.
        self._posing_at = int(self._follows_data)
        # It must not buffer text itself, since an exit would lose that text and a fork would
        # duplicate it.
        text = io.TextIOWrapper(self, encoding, errors, newline, write_through=True)
        self._posing_at = None
        if self._least_mode == FLUSH_BLOCK:
            self._room_for_line = 2 * MAX_BLOCK
        return text

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._posing_at is not None

    def tell(self) -> int:
        self._open_file()
        return self._posing_at or self._position

    def write(self, data: ReadableBuffer, /) -> int:
        view = data if type(data) is bytes else byte_view(data)
        with self._lock:
            self._check()
            if size := len(view):
                self._is_inherited, self._needs_end = False, True
                total = len(self._held) + size
                if self._least_mode != FLUSH_FRAME and (
                    total < self._room or (total < self._room_for_line and view[-1:] != b"\n")
                ):
                    self._held += view
                else:
                    self._send(view, self._least_mode)
                self._position += size
        return size

    def flush(self, mode: int = FLUSH_BLOCK) -> None:
        """Make all data so far decodable, except in a .Z file. FLUSH_FRAME also ends the stream."""
        if mode not in (FLUSH_BLOCK, FLUSH_FRAME):
            raise ValueError(f"flush accepts FLUSH_BLOCK or FLUSH_FRAME, not {quote(mode)}")
        with self._lock:
            self._check()
            if self._is_inherited:
                return
            if mode == FLUSH_FRAME and self._needs_end:
                self._send(b"", FLUSH_FRAME)
            elif (self._held or self._room < MAX_BLOCK) and not self._is_unix_z:
                self._send(b"", FLUSH_BLOCK)
            else:
                flush_all(self._open_file())

    def close(self) -> None:
        """Raises if any output has been lost."""
        with self._lock:
            if self._busy:
                raise self._reentered()
            try:
                if not self.closed and not self._is_inherited:
                    self.flush(FLUSH_FRAME)
            finally:
                self._release_file()

    def _join(self, file: IO[bytes], shelf: Shelf) -> Notes:
        """Prepare to write after the file's existing data, and after other writers' data."""
        self._shared = shared = SharedFile.of(file, shelf)
        notes = Notes()
        if not self._is_log:
            return notes
        if shared is not None:
            shared.check_reentry()
            try:
                file.flush()
                shared.take_turn(file)
                notes = shared.prepare_new_stream(file)
                self._follows_data = shared.has_data()
                shared.note_written(b"", False)
                shared.end_turn()
            except BaseException:
                shared.end_turn()
                raise
        elif can(file, "seekable") and can(file, "readable"):
            notes = mend(file, shelf)
            self._follows_data = has_data(file)
        return notes

    def _check(self) -> None:
        if self._busy:
            raise self._reentered()
        if self.closed:
            self._open_file()
        if self._failure is not None:
            raise OSError(*self._failure)

    def _fail(self, cause: BaseException) -> None:
        number = cause.errno if isinstance(cause, OSError) and cause.errno else errno.EIO
        self._failure = number, f"the file is incomplete: an earlier write failed with {cause!r}"

    def _send(self, data: bytes | memoryview, mode: int) -> None:
        file, shared, removed = self._open_file(), self._shared, ""
        if shared is not None:
            shared.check_reentry()
        try:
            self._busy = True
            if shared is not None and shared.take_turn(file):
                abandon_frame(self._compressor)
                # The frame may be another live writer's, so unverified blocks need no warning.
                removed = shared.prepare_new_stream(file).removed
            try:
                output = self._code(data, mode)
                write_all(file, output)
                if shared is not None or mode != CONTINUE:
                    flush_all(file)
                if shared is not None:
                    shared.note_written(output, mode == FLUSH_FRAME)
                self._needs_end = mode != FLUSH_FRAME
            except BaseException as failure:
                self._failure = errno.EIO, "the file is incomplete"  # in case of an interrupt
                self._fail(failure)
                raise
            if shared is not None:
                shared.end_turn()
        except BaseException:  # an interrupt could cut a `finally` short, with the lock held
            if shared is not None:
                shared.end_turn()
            raise
        finally:
            self._busy = False
        if removed:  # only now, since the logger's handler may write to this very file
            warn(file, removed)

    def _code(self, data: bytes | memoryview, mode: int) -> bytes:
        compressor, held = self._compressor, bytes(self._held)
        self._held.clear()
        if self._is_log and len(held) + len(data) > (block_size := block_size_of(compressor)):
            blocks = logs.line_blocks(held + data if held else data, block_size)
            outputs = [compressor.compress(block, FLUSH_BLOCK) for block in blocks]
            output = b"".join([*outputs, compressor.flush(mode)])
        elif data:
            output = compressor.compress(held) + compressor.compress(data, mode)
        else:
            output = compressor.compress(held, mode)
        if mode == CONTINUE:
            self._room = MAX_BLOCK - held_size(compressor)
        else:  # a flushed .Z file is finished, so the next write must reach the compressor and fail
            self._room = 0 if self._is_unix_z else MAX_BLOCK
        return output

    def _release_file(self) -> None:
        open_writers.pop(self, None)
        self._failure = None
        try:
            if self._shared is not None:
                self._shared.close()
        finally:
            super()._release_file()

    def _after_fork(self) -> None:
        """The stream is the parent's, unless the child writes to it."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self._lock, self._busy = threading.RLock(), False
            self._fail(RuntimeError("a fork while another thread was writing"))
        self._is_inherited = True
        if self._shared is not None:
            self._shared.close()

    def _at_exit(self) -> None:
        """Finish the stream, but stay open for the exit handlers that are still to run."""
        if self._lock.acquire(timeout=_EXIT_WAIT):
            try:
                self._least_mode = FLUSH_FRAME
                if self._failure is None and not getattr(self._file, "closed", False):
                    self.flush(FLUSH_FRAME)
            except Exception as error:
                print(f"bitrill: an unclosed file is incomplete: {error}", file=sys.stderr)
            finally:
                self._lock.release()
