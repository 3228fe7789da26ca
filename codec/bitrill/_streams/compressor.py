"""Incremental compression: cuts the caller's data into blocks, wherever the calls split it."""

from __future__ import annotations

from bisect import bisect
from itertools import accumulate
from typing import TYPE_CHECKING, Final

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookChoice
from bitrill._coders.common.marked import write_blocks
from bitrill._coders.common.open_frame import OpenFrame
from bitrill._errors import OptionError
from bitrill._streams.frame_writer import FrameWriter
from bitrill._streams.guarded import Guarded
from bitrill._streams.writers import UnixZWriter, open_writer
from bitrill._text import quote

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

CONTINUE, FLUSH_BLOCK, FLUSH_FRAME = range(3)
_MODES: tuple[int, ...] = (FLUSH_BLOCK, CONTINUE, FLUSH_FRAME)


class Compressor(Guarded):
    """Compresses a stream piece by piece. Calls from several threads are serialised.

    `coder` is one of `coders()`, and is `mix` by default. `codebook` is a Codebook, a built-in
    class, `"auto"` or several Codebooks. With the last two, the one that suits the first block best
    is used.

    `check="block"` gives every block a checksum. `frame_size` starts a new frame after that many
    bytes. `block_size` is the maximum number of original bytes in one block, 64 KiB by default. A
    decoder with small buffers needs small blocks. `format="Z"` writes a Unix .Z file. Other
    keywords are the coder's options.
    """

    CONTINUE: Final = CONTINUE
    FLUSH_BLOCK: Final = FLUSH_BLOCK
    FLUSH_FRAME: Final = FLUSH_FRAME

    def __init__(
        self,
        coder: str | None = None,
        *,
        codebook: CodebookChoice = None,
        check: str = "checkpoint",
        format: str = "rill",
        frame_size: int | None = None,
        block_size: int | None = None,
        **options: int | str,
    ) -> None:
        super().__init__()
        self._writer = open_writer(coder, codebook, check, format, frame_size, block_size, options)
        self._modes = _MODES if isinstance(self._writer, FrameWriter) else (CONTINUE, FLUSH_FRAME)
        self._held = bytearray()
        self._shortcut: OpenFrame | None = None  # open while nothing is held or under way

    @property
    def codebook(self) -> Codebook | None:
        """The codebook in use. Where there is a choice, None until the first block has made it."""
        return self._writer.codebook

    def compress(self, data: ReadableBuffer, mode: int = CONTINUE) -> bytes:
        """Return the next output. With CONTINUE, less than one block of input may be held back.

        After FLUSH_BLOCK all data so far can be decoded from all output so far, and the model is
        kept. FLUSH_FRAME ends the stream, and further data starts another.
        """
        view = data if type(data) is bytes else byte_view(data)
        with self._lock:
            frame = self._shortcut
            if frame is None or mode != FLUSH_BLOCK:
                return self._compress(view, mode)
            # A message. One more call of a Python function would cost it a twentieth of its time.
            self._shortcut, self._busy = None, True
            try:
                packet = frame.write_message(view)
                self._shortcut = frame
            except BaseException:
                self._end_for_good()
                raise
            finally:
                self._busy = False
            return self._compress(view, mode) if packet is None else packet

    def flush(self, mode: int = FLUSH_FRAME) -> bytes:
        if mode == CONTINUE:
            raise ValueError("flush takes FLUSH_BLOCK or FLUSH_FRAME")
        return self.compress(b"", mode)

    def _compress(self, data: bytes | memoryview, mode: int) -> bytes:
        if self._busy:
            raise self._reentered()
        if mode not in self._modes:
            raise self._refusal(mode)
        self._shortcut = None
        if mode == CONTINUE and len(self._held) + len(data) < self._writer.block_size:
            self._held += data
            return b""
        self._busy = True
        try:
            output = self._write(data, mode)
            if not self._held and isinstance(self._writer, FrameWriter):
                self._shortcut = self._writer.shortcut()
            return output
        except BaseException:
            self._end_for_good()  # the model has moved on, and its output is lost
            raise
        finally:
            self._busy = False

    def _write(self, data: bytes | memoryview, mode: int) -> bytes:
        write, block_size, held = self._writer.write_block, self._writer.block_size, self._held
        output = []
        rest = memoryview(data)
        if held:
            room = block_size - len(held)
            held += rest[:room]
            rest = rest[room:]
            if len(held) == block_size or mode != CONTINUE:
                output.append(write(bytes(held)))
                held.clear()
        while len(rest) >= block_size or (rest and mode != CONTINUE):
            output.append(write(rest[:block_size]))
            rest = rest[block_size:]
        held += rest
        if mode == FLUSH_FRAME:
            output.append(self._writer.end())
            if isinstance(self._writer, UnixZWriter):
                self._end_for_good()  # nothing can follow a .Z file
        return b"".join(output)

    def _end_for_good(self) -> None:
        self._modes, self._shortcut = (), None

    def _refusal(self, mode: int) -> OptionError:
        if not self._modes:
            return OptionError("this stream cannot continue: it was a .Z file, or a call failed")
        if mode == FLUSH_BLOCK:
            return OptionError("a .Z file cannot be flushed before its end")
        return OptionError(f"mode must be CONTINUE, FLUSH_BLOCK or FLUSH_FRAME, not {quote(mode)}")


def compress(
    data: ReadableBuffer,
    coder: str | None = None,
    *,
    codebook: CodebookChoice = None,
    **options: int | str,
) -> bytes:
    """Compress `data` into one finished stream. The arguments are those of `Compressor`."""
    compressor = Compressor(coder, codebook=codebook, **options)  # type: ignore[arg-type]
    return compressor.compress(data, FLUSH_FRAME)


def resume_point(compressor: Compressor) -> tuple[int, bytes]:
    """How many original bytes are held back, and what closes the output so far.

    A new stream that starts with the held bytes may follow that. Not for a .Z file.
    """
    assert isinstance(compressor._writer, FrameWriter)
    return len(compressor._held), compressor._writer.closing_marker()


def compress_messages(compressor: Compressor, messages: list[bytes]) -> list[bytes]:
    """What FLUSH_BLOCK gives for each, with one release of the GIL for many."""
    outputs: list[bytes] = []
    ends = [0, *accumulate(map(len, messages))]
    with compressor._lock:
        while (done := len(outputs)) < len(messages):
            if frame := compressor._shortcut:
                fitting = bisect(ends, ends[done] + frame.limit - frame.length) - 1
                try:
                    write_blocks(frame.kernel, messages[done:fitting], outputs)
                    frame.count(b"".join(messages[done : len(outputs)]))
                except BaseException:
                    compressor._end_for_good()
                    raise
            if len(outputs) < len(messages):
                outputs.append(compressor.compress(messages[len(outputs)], FLUSH_BLOCK))
    return outputs


def candidates_of(compressor: Compressor) -> tuple[Codebook, ...]:
    return compressor._writer.candidates


def block_size_of(compressor: Compressor) -> int:
    return compressor._writer.block_size


def held_size(compressor: Compressor) -> int:
    return len(compressor._held)


def abandon_frame(compressor: Compressor) -> None:
    """Start a new stream with the held bytes, as someone else has closed the frame."""
    compressor._shortcut = None
    compressor._writer.end()


def byte_view(data: ReadableBuffer) -> bytes | memoryview:
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()
