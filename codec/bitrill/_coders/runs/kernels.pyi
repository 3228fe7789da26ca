from bitrill._coders.common.kernel import Kernel

class ByteRuns(Kernel):
    def trace(self, block: bytes, /) -> list[tuple[bytes, int, int]]:
        """Each step's literal bytes, the repeats of the last one, and its size when coded."""

class BitRuns(Kernel):
    def trace(self, block: bytes, /) -> bytes:
        """The counts, even where `encode` would give up because they are too many."""
