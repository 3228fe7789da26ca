from bitrill._coders.common.kernel import Kernel

class OpenFrame:
    """The model, and the length and CRC of the original bytes so far."""

    limit: int  # up to this length, a message needs nothing but its own block
    taken: int  # the input of the messages that were read outside the scanner
    excess: bytes  # such a message, if it was too long to return

    def __init__(self, kernel: Kernel) -> None: ...
    @property
    def kernel(self) -> Kernel: ...
    @property
    def length(self) -> int: ...
    @property
    def crc(self) -> int: ...
    def count(self, original: bytes | bytearray | memoryview, /) -> None: ...
    def write_message(self, message: bytes | memoryview, /) -> bytes | None:
        """Code and count it as one block. Return None if it is empty or would pass the limit."""
    def read_message(self, data: bytes, most: int, magic: bytes, /) -> bytes | None:
        """Decode and count `data` if it is exactly one block and holds no magic, or return None.

        A message that passes the limit or is longer than `most` is kept in `excess` instead.
        """
