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
    """A frame's model, and the length and CRC of its original bytes so far.

    Its message methods are the whole of a usual call, and need no lock: they return None, with
    nothing changed, for all that is unusual, such as another thread being inside one.
    """

    kernel: Kernel
    length: int
    crc: int
    limit: int
    taken: int  # the bytes that `read_message` has taken
    excess: bytes

    def __init__(self, kernel: Kernel) -> None: ...
    def count(self, original: bytes | bytearray | memoryview, /) -> None: ...
    def admit_messages(self, limit: int) -> None:
        """Let the message methods work, up to a length of `limit`."""
    def refuse_messages(self) -> None:
        """Stop them, and wait for one that is under way."""
    def write_message(self, message: object, /) -> bytes | None:
        """`write_block` and `count`."""
    def read_message(self, packet: object, max_length: int, /) -> bytes | None:
        """`read_lone_block` and `count`, unless `find_magic` finds something.

        A message that passes `max_length` or the limit goes to `excess`, and the result is empty.
        """
