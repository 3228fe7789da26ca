from bitrill._coders.common.kernel import Kernel

class HuffmanPairs(Kernel):
    def codewords(self, block: bytes, /) -> dict[bytes, str]:
        """The bits that `encode` gives each pair of the block, in the order of the codewords."""
