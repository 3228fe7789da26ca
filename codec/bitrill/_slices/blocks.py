"""Codes bare blocks, for a protocol that has its own framing and checksums."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import PrimedModel, open_kernel
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._slices.work import Cost, model_for, opening_seconds, pace

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class BlockModel:
    """One direction's model. It takes its memory when the first block comes."""

    def __init__(
        self, coder: Coder, options: Mapping[str, Value], codebook: Codebook | None
    ) -> None:
        self._settings = coder, options, codebook
        self._memory = coder.memory(options)
        self._pace = pace(coder)
        self._kernel: Kernel | None = None

    def primed(self) -> PrimedModel | None:
        """What the next block will copy."""
        return None if self._kernel else model_for(*self._settings)

    def cost(self, size: int) -> Cost:
        """Of coding this many original bytes."""
        opening = 0.0 if self._kernel else opening_seconds(self._memory)
        return Cost(size * self._pace + opening, MAX_BLOCK * self._pace)

    def encode(self, block: bytes | memoryview) -> bytes | None:
        """None means that the block must be stored."""
        payload = self._open().encode(block)
        return None if payload is None or len(payload) > len(block) else payload

    def decode(self, payload: bytes, is_stored: bool) -> bytes:
        if is_stored:
            self._open().learn(payload)
            return payload
        return self._open().decode(payload)

    def _open(self) -> "Kernel":
        if self._kernel is None:
            self._kernel = open_kernel(*self._settings)
        return self._kernel


class BlockExpansion(NamedTuple):
    """The work of decoding one block."""

    target: BlockModel
    payload: bytes
    is_stored: bool
    likely_size: int

    def model(self) -> PrimedModel | None:
        return self.target.primed()

    def cost(self) -> Cost:
        return self.target.cost(self.likely_size)

    def run(self, _deadline: float, /) -> bytes:
        return self.target.decode(self.payload, self.is_stored)
