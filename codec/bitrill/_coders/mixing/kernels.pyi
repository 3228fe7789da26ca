from _typeshed import ReadableBuffer

from bitrill._coders.common.kernel import Kernel

class MixingKernel(Kernel):
    def __init__(self, *, memory: int) -> None: ...
    def trace(self, block: ReadableBuffer, /) -> list[float]:
        """Learn a block, and return each byte's cost in bits, then that of an added end if any."""

class Mix(MixingKernel): ...
class MixMax(MixingKernel): ...
