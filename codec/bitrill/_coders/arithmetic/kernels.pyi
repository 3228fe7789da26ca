from bitrill._coders.common.kernel import Kernel

TOTAL: int

class Arith(Kernel):
    def trace(self, block: bytes, /) -> list[tuple[int, int]]:
        """Learn a block. Return the start and end of each byte's interval, out of TOTAL."""

class ArithStatic(Kernel):
    def trace(self, block: bytes, /) -> list[tuple[int, int]]:
        """The start and end of each byte's interval, out of TOTAL."""
