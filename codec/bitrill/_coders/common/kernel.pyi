from typing import Self

from _typeshed import ReadableBuffer

from bitrill._codebooks.codebook import Codebook

class Kernel:
    """Turns one block into a payload and back, and keeps its model between blocks.

    The constructor takes the options of the coder's row in the table as keywords. In a stream an
    instance serves one direction; with the record methods it serves both.
    """

    @staticmethod
    def footprint(**options: int | str) -> int:
        """The most bytes that an instance with these options holds."""
    def encode(self, block: ReadableBuffer, /) -> bytes | None:
        """Code 1 to 65,536 bytes. None means "store them"; the model has learned them anyway."""
    def decode(self, payload: ReadableBuffer, /) -> bytes: ...
    def learn(self, block: ReadableBuffer, /) -> None:
        """Move the model as `encode` would, to follow a block that was stored."""
    def encode_record(self, block: ReadableBuffer, /) -> bytes | None:
        """Like `encode`, but the model is left as it was."""
    def decode_record(self, payload: ReadableBuffer, /) -> bytes:
        """Like `decode`, but the model is left as it was, even after an error."""
    def prime(self, codebook: Codebook, /) -> None:
        """Start a new instance from a codebook. Only on coders that take one."""
    def copy(self) -> Self:
        """An independent twin of a primed instance. Several threads may copy one at once."""
