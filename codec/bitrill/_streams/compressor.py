"""Incremental compression: cuts the caller's data into blocks, wherever the calls split it."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Final

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookChoice
from bitrill._coders.table import coder_named
from bitrill._errors import OptionError
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._streams.frame_writer import FrameWriter
from bitrill._text import choose, quote

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

CONTINUE, FLUSH_BLOCK, FLUSH_FRAME = range(3)
_MODES: tuple[int, ...] = (FLUSH_BLOCK, CONTINUE, FLUSH_FRAME)


class Compressor:
    """Compresses a stream piece by piece. Calls from several threads take turns.

    `coder` is one of `coders()`, and `mix` if left out. `codebook` is a Codebook, a built-in class,
    `"auto"` or several Codebooks; with the last two, the first block picks the cheapest.
    `check="block"` gives every block a checksum. `frame_size` starts a fresh frame after that many
    bytes. `format="Z"` writes a Unix .Z file. Other keywords are the coder's options.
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
        **options: int | str,
    ) -> None:
        self._writer: FrameWriter | _UnixZWriter
        if choose("format", format, ("rill", "Z")) == "rill":
            self._writer = FrameWriter(coder, codebook, check, frame_size, options)
        elif codebook is not None or check != "checkpoint" or frame_size is not None:
            raise OptionError("a .Z file has no codebook, no checksum and no frames")
        else:
            self._writer = _UnixZWriter(coder, options)
        self._modes = _MODES if isinstance(self._writer, FrameWriter) else (CONTINUE, FLUSH_FRAME)
        self._held = bytearray()
        self._lock = threading.Lock()

    @property
    def codebook(self) -> Codebook | None:
        """The codebook in use. Where there is a choice, None until the first block has made it."""
        return self._writer.codebook

    def compress(self, data: ReadableBuffer, mode: int = CONTINUE) -> bytes:
        """Return the next output. With CONTINUE, less than one block of input may be held back.

        After FLUSH_BLOCK all data so far can be decoded from all output so far, and the model is
        kept. FLUSH_FRAME ends the stream, and further data starts another.
        """
        view = data if type(data) is bytes else _byte_view(data)
        with self._lock:
            if mode not in self._modes:
                raise self._refusal(mode)
            try:
                if mode == FLUSH_BLOCK and not self._held and 0 < len(view) <= MAX_BLOCK:
                    return self._writer.write_block(view)  # a message: the case to keep quick
                return self._write(view, mode)
            except BaseException:
                self._modes = ()  # the model has moved on, and its output is lost
                raise

    def flush(self, mode: int = FLUSH_FRAME) -> bytes:
        if mode == CONTINUE:
            raise ValueError("flush takes FLUSH_BLOCK or FLUSH_FRAME")
        return self.compress(b"", mode)

    def _write(self, data: bytes | memoryview, mode: int) -> bytes:
        write_block, held = self._writer.write_block, self._held
        output = []
        rest = memoryview(data)
        if held:
            room = MAX_BLOCK - len(held)
            held += rest[:room]
            rest = rest[room:]
            if len(held) == MAX_BLOCK or mode != CONTINUE:
                output.append(write_block(bytes(held)))
                held.clear()
        while len(rest) >= MAX_BLOCK or (rest and mode != CONTINUE):
            output.append(write_block(rest[:MAX_BLOCK]))
            rest = rest[MAX_BLOCK:]
        held += rest
        if mode == FLUSH_FRAME:
            output.append(self._writer.end())
            if isinstance(self._writer, _UnixZWriter):
                self._modes = ()  # nothing can follow a .Z file
        return b"".join(output)

    def _refusal(self, mode: int) -> OptionError:
        if not self._modes:
            return OptionError("this stream has ended for good: it was a .Z file, or a call failed")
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


def _byte_view(data: ReadableBuffer) -> bytes | memoryview:
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


class _UnixZWriter:
    """A .Z writer in the shape of a FrameWriter."""

    codebook = None

    def __init__(self, coder: str | None, options: dict[str, int | str]) -> None:
        from bitrill._coders.lzw.unix_z import ZWriter

        lzw = coder_named("lzw")
        if coder is not None and coder_named(coder) is not lzw:
            raise OptionError(f"a .Z file is always coded with lzw, not {coder_named(coder).name}")
        settled = lzw.settle(options)
        writer = ZWriter(int(settled["max_bits"]), str(settled["when_full"]))
        self.write_block, self.end = writer.write, writer.finish
