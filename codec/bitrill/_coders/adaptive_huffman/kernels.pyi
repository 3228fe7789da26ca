from bitrill._coders.common.kernel import Kernel

class AdaptiveHuffman(Kernel):
    def trace(self, byte: int, /) -> tuple[str, str]:
        """Learn one byte. Return its code and, if it is new, its literal, as binary digits."""
    def nodes(self) -> list[tuple[int, int | None, int | None]]:
        """The tree from the root down, as (weight, byte, child).

        A leaf has a byte, and the 0-node has neither. An internal node has the index of its
        child 1, which child 0 follows.
        """

class Fgk(AdaptiveHuffman): ...
class Vitter(AdaptiveHuffman): ...
