"""What a writer or a reader keeps of the frame that it is in."""

from __future__ import annotations

from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class OpenFrame:
    """The model, and the length and CRC of the original bytes so far."""

    __slots__ = ("crc", "kernel", "length", "limit")

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.length = self.crc = 0
        self.limit = 0  # up to this length, a message needs nothing but its own block

    def count(self, original: bytes | bytearray | memoryview) -> None:
        self.crc = crc32(original, self.crc)
        self.length += len(original)
