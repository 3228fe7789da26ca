from collections.abc import Sequence

from _typeshed import ReadableBuffer

from bitrill._coders.common.kernel import Kernel

def write_block(kernel: Kernel, block: ReadableBuffer, /) -> bytes:
    """The marker and payload of 1 to 65,536 bytes, which are stored if coding makes them longer."""

def write_blocks(kernel: Kernel, blocks: Sequence[bytes], outputs: list[bytes], /) -> None:
    """Append `write_block` of each, up to the first that is empty or longer than a block."""

def read_lone_blocks(
    kernel: Kernel, chunks: Sequence[bytes], outputs: list[bytes], most: int, /
) -> None:
    """Decode and append each chunk while it is exactly one block, until they pass `most` bytes.

    What came before a damaged block is appended before the error is raised.
    """
