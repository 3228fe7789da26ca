from collections.abc import Sequence

from _typeshed import ReadableBuffer

from bitrill._coders.common.kernel import Kernel

def write_block(kernel: Kernel, block: ReadableBuffer, /) -> bytes:
    """The marker and payload of 1 to 65,536 bytes, which are stored if coding makes them longer."""

def write_blocks(kernel: Kernel, blocks: Sequence[bytes], outputs: list[bytes], /) -> None:
    """Append `write_block` of each, up to the first that is empty or longer than a block."""

def read_lone_block(kernel: Kernel, data: ReadableBuffer, /) -> bytes | None:
    """Expand `data` if it is exactly one block with its marker. If not, the model stays put."""

def read_lone_blocks(
    kernel: Kernel, chunks: Sequence[bytes], outputs: list[bytes], most: int, /
) -> None:
    """Append `read_lone_block` of each, up to the first None or until they pass `most` bytes.

    What came before a damaged block is appended before the error is raised.
    """

def find_magic(data: bytes | bytearray, start: int, /) -> int:
    """Where from `start` a magic begins, or a part of one that `data` ends in. Else its size."""

class OpenFrame:
    """A frame's model, and the length and CRC of its original bytes so far."""

    kernel: Kernel
    length: int
    crc: int
    limit: int  # the length that `write_message` stays within
    taken: int  # the bytes that `read_message` has taken

    def __init__(self, kernel: Kernel) -> None: ...
    def count(self, original: bytes | bytearray | memoryview, /) -> None: ...
    def write_message(self, message: object, /) -> bytes | None:
        """`write_block` and `count`, if `message` is `bytes`, is not empty and fits the limit."""
    def read_message(self, packet: object, /) -> bytes | None:
        """`read_lone_block` and `count`, if `packet` is `bytes` and `find_magic` finds nothing."""
