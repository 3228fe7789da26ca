"""Turns blocks into the frames of a stream."""

from __future__ import annotations

import sys
from collections.abc import Mapping

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookChoice, candidates_for, cheapest, key_of
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.histogram import count_bytes
from bitrill._coders.common.marked import write_block
from bitrill._coders.common.open_frame import OpenFrame
from bitrill._coders.table import DEFAULT_CODER, coder_named
from bitrill._errors import OptionError
from bitrill._frames.pieces import (
    CHECKPOINT_INTERVAL,
    MAX_BLOCK,
    Header,
    checkpoint,
    encode_crc,
    end_marker,
)
from bitrill._text import choose, quote


class FrameWriter:
    def __init__(
        self,
        coder: str | None,
        codebook: CodebookChoice,
        check: str,
        frame_size: int | None,
        options: Mapping[str, object],
        block_size: int | None = None,
    ) -> None:
        if block_size is not None and not (
            isinstance(block_size, int) and 1 <= block_size <= MAX_BLOCK
        ):
            raise OptionError(f"block_size must be from 1 to {MAX_BLOCK}, not {quote(block_size)}")
        if frame_size is not None and (not isinstance(frame_size, int) or frame_size < 1):
            raise OptionError(f"frame_size must be a positive integer, not {quote(frame_size)}")
        self.coder = coder_named(DEFAULT_CODER if coder is None else coder)
        self.options = self.coder.settle(options)
        self._check_blocks = choose("check", check, ("checkpoint", "block")) == "block"
        self.block_size = block_size or MAX_BLOCK
        self._frame_size = frame_size or sys.maxsize
        self.candidates = candidates_for(self.coder, codebook)
        self.codebook: Codebook | None = self.candidates[0] if len(self.candidates) == 1 else None
        self._frame: OpenFrame | None = None  # None between streams
        self._checked = 0

    def write_block(self, block: bytes | memoryview) -> bytes:
        before = b""
        frame = self._frame
        if frame is None or frame.length >= self._frame_size:
            del frame  # so that its model is freed before the next is made
            before, frame = self._next_frame(block)
            self._frame, self._checked = frame, 0
        elif frame.length + len(block) - self._checked > CHECKPOINT_INTERVAL:
            before = b"" if self._check_blocks else checkpoint(frame.crc)
            self._checked = frame.length

        output = before + write_block(frame.kernel, block)
        frame.count(block)
        return output + encode_crc(frame.crc) if self._check_blocks else output

    def shortcut(self) -> OpenFrame | None:
        """The open frame, limited to the messages that need nothing but their own block."""
        if self._frame is None or self._check_blocks:
            return None
        one_more_block = self._frame.length + self.block_size
        next_checkpoint = self._checked + CHECKPOINT_INTERVAL
        self._frame.limit = min(one_more_block, next_checkpoint, self._frame_size)
        return self._frame

    def end(self, more: bool = False) -> bytes:
        """Close the frame, which may have no blocks."""
        frame, self._frame = self._frame, None
        if frame is None:
            return self._start_stream(b"") + end_marker(0, 0, more)
        return end_marker(frame.length, frame.crc, more)

    def closing_marker(self) -> bytes:
        """What would close the output so far and promise another frame. Empty between streams."""
        frame = self._frame
        return b"" if frame is None else end_marker(frame.length, frame.crc, more=True)

    def choose_codebook(self, first_block: bytes | memoryview) -> None:
        if len(self.candidates) > 1:
            self.codebook = cheapest(self.candidates, count_bytes(first_block))

    def _next_frame(self, block: bytes | memoryview) -> tuple[bytes, OpenFrame]:
        if self._frame is None:
            start = self._start_stream(block)
        else:
            start = self.end(more=True) + self._header()
        return start, OpenFrame(open_kernel(self.coder, self.options, self.codebook))

    def _start_stream(self, first_block: bytes | memoryview) -> bytes:
        self.choose_codebook(first_block)
        return self._header()

    def _header(self) -> bytes:
        key = None if self.codebook is None else key_of(self.codebook)
        return Header(self.coder, self.options, self._check_blocks, key).encode()
