from bitrill._coders.common.kernel import Kernel

class Lzw(Kernel):
    def __init__(self, *, max_bits: int = 16, when_full: str = "monitor") -> None: ...
    def trace(self, block: bytes, /) -> list[tuple[bool, int, int, int, int | None]]:
        """Learn a block, and list its codes.

        For each: whether a reset came first, how many bytes it covers, the code, its width, and
        the entry that it adds.
        """
