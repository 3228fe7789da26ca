from collections.abc import Iterator, Sequence
from typing import Protocol, Self

from _typeshed import ReadableBuffer

class _Primer(Protocol):
    """What kernels read of a Codebook, which belongs to a higher layer."""

    @property
    def counts(self) -> Sequence[int]: ...
    @property
    def code_lengths(self) -> bytes: ...
    def sample_messages(self) -> Iterator[bytes]: ...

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
    def encode_records(self, blocks: Sequence[bytes], payloads: list[bytes | None], /) -> None:
        """Append `encode_record` of each, in one release of the GIL. It may stop early.

        It always stops before a block that is empty or too long, and otherwise does at least one.
        """
    def decode_records(self, payloads: Sequence[bytes], blocks: list[bytes], most: int, /) -> None:
        """Append `decode_record` of each until they pass `most` bytes, in one release of the GIL.

        What came before a damaged payload is appended before the error is raised.
        """
    def prime(self, codebook: _Primer, /) -> None:
        """Start a new instance from a codebook. Only on coders that take one."""
    def learn_sample(self, messages: Sequence[bytes], /) -> bool:
        """One slice of `prime`, for a coder that a sample primes. False if it wants no more."""
    def end_priming(self) -> None:
        """Follows the last `learn_sample`."""
    def detach(self) -> None:
        """Let go of the original that a twin keeps to undo records, since it will code a stream."""
    def copy(self) -> Self:
        """An independent twin of a primed instance. Several threads may copy one at once."""
