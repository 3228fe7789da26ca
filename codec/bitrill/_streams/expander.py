"""Expands any number of concatenated streams, or a .Z file. Does no I/O and takes no lock."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._errors import (
    BitrillError,
    ChecksumError,
    CorruptDataError,
    LimitError,
    OptionError,
)
from bitrill._frames.pieces import CHECKPOINT_INTERVAL, Header
from bitrill._frames.scanner import Block, Checkpoint, End, FrameScanner
from bitrill._text import format_size, quote

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from bitrill._coders.common.kernel import Kernel
    from bitrill._coders.lzw.unix_z import ZReader

DEFAULT_MAX_MEMORY = 256 << 20

FrameHook = Callable[[Header, Codebook | None], None]


def checked_limit(name: str, limit: int | None) -> int:
    if limit is None:
        return sys.maxsize - 1
    if not isinstance(limit, int) or limit < 0:
        raise OptionError(f"{name} must be a number of bytes or None, not {quote(limit)}")
    return min(limit, sys.maxsize - 1)


def output_limit_error(limit: int) -> LimitError:
    return LimitError(f"the data expands to more than max_output, {limit} bytes")


class Expander:
    """`on_frame` runs before each frame's model is allocated, and may refuse the frame by raising.

    When it or the search for a codebook raises, nothing is lost: `expand(b"")` tries again.
    """

    def __init__(
        self,
        *,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
        on_frame: FrameHook | None = None,
        one_stream: bool = False,
    ) -> None:
        self.scanner = FrameScanner()
        self.stopped = False  # at the end of its stream, given `one_stream`
        # The input and output offsets of the latest frame: a replay can start there.
        self.frame_start = (0, 0)
        self._shelf = Shelf(codebooks)
        self._max_output = checked_limit("max_output", max_output)
        self._max_memory = checked_limit("max_memory", max_memory)
        self._on_frame = on_frame
        self._one_stream = one_stream
        self._failure: BitrillError | None = None
        self._unix_z: ZReader | None = None
        self._opening: Header | None = None
        self._kernel: Kernel | None = None
        self._surplus = bytearray()  # decoded, but not yet returned
        self._total = self._length = self._crc = self._checked = 0

    def restarted(self) -> Expander:
        """A new expander with the same settings."""
        return Expander(
            codebooks=self._shelf,
            max_output=self._max_output,
            max_memory=self._max_memory,
            on_frame=self._on_frame,
            one_stream=self._one_stream,
        )

    @property
    def needs_input(self) -> bool:
        if self._unix_z is not None:
            return self._unix_z.needs_input
        return not self._surplus and self._opening is None

    def expand(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Return up to `max_length` bytes, or all there are if it is negative."""
        if self._failure is not None:
            raise copy.copy(self._failure)
        try:
            if self._unix_z is not None:
                return self._read_unix_z(self._unix_z, data, max_length)
            if type(data) is bytes and self._kernel is not None and not self._surplus:
                payload = self.scanner.take_lone_block(data)
                if payload is not None:
                    block = self._account(self._kernel.decode(payload), None)
                    if max_length < 0 or len(block) <= max_length:
                        return block
                    self._surplus += block
                    data = b""
            self.scanner.add(data)
            return self._read_frames(max_length)
        except BitrillError as error:
            if self._opening is None:
                self._failure = copy.copy(error)
                self._kernel = None
            raise

    def finish(self) -> None:
        """Say that the input has ended, once `needs_input`. Raises if it ended too soon."""
        if self._failure is not None:
            raise copy.copy(self._failure)
        (self._unix_z or self.scanner).finish()

    def _read_frames(self, max_length: int) -> bytes:
        surplus = self._surplus
        # Decoding just past the limit shows whether more is waiting, and whether the stream ends.
        wanted = (sys.maxsize if max_length < 0 else max_length) - len(surplus)
        blocks = []
        try:
            while wanted >= 0 and not self.stopped:
                item = self._opening or self.scanner.next_item()
                if item is None:
                    break
                if isinstance(item, Block):
                    blocks.append(self._decode(item))
                    wanted -= len(blocks[-1])
                elif isinstance(item, Header):
                    self._open_frame(item)
                elif isinstance(item, Checkpoint):
                    self._verify(item.crc)
                elif isinstance(item, End):
                    self._close_frame(item)
                else:
                    return self._start_unix_z(max_length)
        except BaseException:
            if self._opening is not None:
                surplus += b"".join(blocks)
            raise
        if wanted >= 0 and not surplus:
            return b"".join(blocks)
        for block in blocks:
            surplus += block
        output = bytes(surplus if max_length < 0 else surplus[:max_length])
        del surplus[: len(output)]
        return output

    def _open_frame(self, header: Header) -> None:
        self._admit(header.coder.name, header.coder.memory(header.options))
        self._opening = header
        self.frame_start = (self.scanner.frame_offset, self._total)
        codebook = None if header.codebook_key is None else self._shelf.get(header.codebook_key)
        if self._on_frame is not None:
            self._on_frame(header, codebook)
        self._kernel = open_kernel(header.coder, header.options, codebook)
        self._opening = None

    def _decode(self, block: Block) -> bytes:
        assert self._kernel is not None
        payload, stored, crc = block
        if not stored:
            return self._account(self._kernel.decode(payload), crc)
        self._kernel.learn(payload)
        return self._account(bytes(payload), crc)

    def _account(self, data: bytes, crc: int | None) -> bytes:
        self._length += len(data)
        self._crc = crc32(data, self._crc)
        if crc is not None:
            self._verify(crc)
        elif self._length - self._checked > CHECKPOINT_INTERVAL:
            raise CorruptDataError(f"a checkpoint is missing before byte {self.scanner.offset}")
        self._total += len(data)
        if self._total > self._max_output:
            raise output_limit_error(self._max_output)
        return data

    def _verify(self, crc: int) -> None:
        if crc != self._crc:
            raise ChecksumError(
                f"checksum mismatch: the data is damaged before byte {self.scanner.offset}"
            )
        self._checked = self._length

    def _close_frame(self, end: End) -> None:
        self._verify(end.crc)
        if end.length != self._length:
            raise ChecksumError(f"a frame holds {self._length} bytes but claims {end.length}")
        self._kernel = None
        self._length = self._crc = self._checked = 0
        self.stopped = self._one_stream and not end.more

    def _admit(self, what: str, memory: int) -> None:
        if memory > self._max_memory:
            raise LimitError(
                f"this {what} stream needs {format_size(memory)},"
                f" and max_memory is {format_size(self._max_memory)}"
            )

    def _start_unix_z(self, max_length: int) -> bytes:
        from bitrill._coders.lzw.unix_z import ZReader

        self._admit(".Z", ZReader.footprint())
        self._unix_z = ZReader()
        start, self.scanner = self.scanner.unread(), FrameScanner()
        return self._read_unix_z(self._unix_z, start, max_length)

    def _read_unix_z(self, reader: ZReader, data: ReadableBuffer, max_length: int) -> bytes:
        one_too_many = self._max_output - self._total + 1
        output = reader.read(
            data, one_too_many if max_length < 0 else min(max_length, one_too_many)
        )
        self._total += len(output)
        if self._total > self._max_output:
            raise output_limit_error(self._max_output)
        return output
