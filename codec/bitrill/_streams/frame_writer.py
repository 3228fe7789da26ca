"""Turns blocks into the frames of a stream."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookChoice, candidates_for, cheapest, key_of
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.histogram import count_bytes
from bitrill._coders.table import DEFAULT_CODER, coder_named
from bitrill._errors import OptionError
from bitrill._frames.blocks import coded_block, stored_block
from bitrill._frames.pieces import CHECKPOINT_INTERVAL, Header, checkpoint, encode_crc, end_marker
from bitrill._text import choose, quote

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class FrameWriter:
    def __init__(
        self,
        coder: str | None,
        codebook: CodebookChoice,
        check: str,
        frame_size: int | None,
        options: Mapping[str, object],
    ) -> None:
        if frame_size is not None and (not isinstance(frame_size, int) or frame_size < 1):
            raise OptionError(f"frame_size must be a positive integer, not {quote(frame_size)}")
        self.coder = coder_named(DEFAULT_CODER if coder is None else coder)
        self.options = self.coder.settle(options)
        self._check_blocks = choose("check", check, ("checkpoint", "block")) == "block"
        self._frame_size = frame_size or sys.maxsize
        self._candidates = candidates_for(self.coder, codebook)
        self.codebook: Codebook | None = self._candidates[0] if len(self._candidates) == 1 else None
        self._kernel: Kernel | None = None  # None between streams
        self._length = self._crc = self._checked = 0

    def write_block(self, block: bytes | memoryview) -> bytes:
        before = b""
        size = len(block)
        if self._kernel is None or self._length >= self._frame_size:
            before, self._kernel = self._next_frame(block)
        elif self._length + size - self._checked > CHECKPOINT_INTERVAL and not self._check_blocks:
            before = checkpoint(self._crc)
            self._checked = self._length

        payload = self._kernel.encode(block)
        self._length += size
        self._crc = crc32(block, self._crc)
        after = encode_crc(self._crc) if self._check_blocks else b""
        if payload is None or len(payload) > size:
            return before + stored_block(block) + after
        return before + coded_block(payload) + after

    def end(self, more: bool = False) -> bytes:
        """Close the frame, which may have no blocks."""
        header = self._start_stream(b"") if self._kernel is None else b""
        marker = end_marker(self._length, self._crc, more)
        self._kernel = None
        self._length = self._crc = self._checked = 0
        return header + marker

    def closing_marker(self) -> bytes:
        """What would close the output so far and promise another frame. Empty between streams."""
        return b"" if self._kernel is None else end_marker(self._length, self._crc, more=True)

    def choose_codebook(self, first_block: bytes | memoryview) -> None:
        if len(self._candidates) > 1:
            self.codebook = cheapest(self._candidates, count_bytes(first_block))

    def _next_frame(self, block: bytes | memoryview) -> tuple[bytes, Kernel]:
        if self._kernel is None:
            start = self._start_stream(block)
        else:
            start = self.end(more=True) + self._header()
        return start, open_kernel(self.coder, self.options, self.codebook)

    def _start_stream(self, first_block: bytes | memoryview) -> bytes:
        self.choose_codebook(first_block)
        return self._header()

    def _header(self) -> bytes:
        key = None if self.codebook is None else key_of(self.codebook)
        return Header(self.coder, self.options, self._check_blocks, key).encode()
