"""Decodes the blocks of one frame, and tests its checksums."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bitrill._coders.common.open_frame import OpenFrame
from bitrill._errors import ChecksumError, CorruptDataError
from bitrill._frames.pieces import CHECKPOINT_INTERVAL
from bitrill._frames.scanner import Block, Checkpoint, End, FrameScanner

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class FrameReader:
    """Decodes one frame. It uses the scanner only for the offsets in error messages."""

    def __init__(self, kernel: Kernel, scanner: FrameScanner) -> None:
        self.frame = OpenFrame(kernel)
        self.checked = 0  # the original bytes that a checksum has passed
        self._scanner = scanner

    def decode(self, block: Block) -> bytes:
        payload, stored, crc = block
        if stored:
            self.frame.kernel.learn(payload)
        data = bytes(payload) if stored else self.frame.kernel.decode(payload)
        self.frame.count(data)
        if crc is None:
            self.require_checkpoints()
        else:
            self._compare(crc)
            self.checked = self.frame.length
        return data

    def verify(self, item: Checkpoint | End) -> None:
        length = self.frame.length
        self._compare(item.crc)
        if isinstance(item, End) and item.length != length:
            raise ChecksumError(f"a frame holds {length} bytes but claims {item.length}")
        self.checked = length

    def require_checkpoints(self) -> None:
        if self.frame.length - self.checked > CHECKPOINT_INTERVAL:
            raise CorruptDataError(f"a checkpoint is missing before byte {self._scanner.offset}")

    def _compare(self, crc: int) -> None:
        if crc != self.frame.crc:
            raise ChecksumError(
                f"checksum mismatch: the data is damaged before byte {self._scanner.offset}"
            )
