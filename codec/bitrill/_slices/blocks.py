"""Codes bare blocks, for a protocol that has its own framing and checksums."""

from collections import deque
from collections.abc import Mapping
from time import perf_counter, thread_time
from typing import TYPE_CHECKING

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import PrimedModel, open_kernel
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._slices.work import SLICE_OUTPUT, Cost, model_for, opening_seconds, pace

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class BlockModel:
    """One direction's model. It takes its memory when the first block comes."""

    def __init__(
        self, coder: Coder, options: Mapping[str, Value], codebook: Codebook | None
    ) -> None:
        self._settings = coder, options, codebook
        self._memory = coder.memory(options)
        self._pace = self._slowest_pace = pace(coder)
        self._kernel: Kernel | None = None

    def primed(self) -> PrimedModel | None:
        """What the next block will copy."""
        return None if self._kernel else model_for(*self._settings)

    def cost(self, size: int) -> Cost:
        """Of coding this many original bytes."""
        opening = 0.0 if self._kernel else opening_seconds(self._memory)
        return Cost(size * self._pace + opening, MAX_BLOCK * self._slowest_pace)

    def encode(self, block: bytes | memoryview) -> bytes | None:
        """None means that the block must be stored."""
        kernel, started = self._open(), thread_time()
        payload = kernel.encode(block)
        self._note_pace(started, len(block))
        return None if payload is None or len(payload) > len(block) else payload

    def decode(self, payload: bytes, is_stored: bool) -> bytes:
        kernel, started = self._open(), thread_time()
        if is_stored:
            kernel.learn(payload)
        block = payload if is_stored else kernel.decode(payload)
        self._note_pace(started, len(block))
        return block

    def _note_pace(self, started: float, size: int) -> None:
        """Data that the model predicts well is coded several times faster than the trial's."""
        self._pace = max((thread_time() - started) / max(size, 1), self._pace / 2)
        self._pace = min(self._pace, 2 * self._slowest_pace)  # a tiny block is mostly overhead

    def _open(self) -> "Kernel":
        if self._kernel is None:
            self._kernel = open_kernel(*self._settings)
        return self._kernel


class BlockExpansion:
    """Decodes blocks in order, each with its own model. A slice gives one output for each."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[BlockModel, bytes, bool, int]] = deque()

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def add(self, model: BlockModel, payload: bytes, is_stored: bool, likely_size: int) -> None:
        self._waiting.append((model, payload, is_stored, likely_size))

    def model(self) -> PrimedModel | None:
        return self._waiting[0][0].primed()

    def cost(self) -> Cost:
        costs = [model.cost(size) for model, _, _, size in self._waiting]
        return Cost(sum(each.likely for each in costs), costs[0].longest_step)

    def run(self, deadline: float, /) -> list[bytes]:
        outputs, given = [], 0
        while True:
            model, payload, is_stored, _ = self._waiting.popleft()
            outputs.append(model.decode(payload, is_stored))
            given += len(outputs[-1])
            if self.is_idle or self.model() or given >= SLICE_OUTPUT or perf_counter() > deadline:
                return outputs
