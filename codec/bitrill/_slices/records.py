"""Compresses or expands a batch of records in slices."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import PrimedModel, primed_cache
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named
from bitrill._errors import BitrillError
from bitrill._frames.keys import CodebookKey
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._records.batches import Result, compress_records, expand_records, is_long
from bitrill._records.codec import RecordCodec, model_of_record
from bitrill._slices.work import (
    SECONDS_PER_MESSAGE,
    SLICE_OUTPUT,
    USUAL_RATIO,
    Cost,
    opening_seconds,
    pace,
)

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

_STEP_SECONDS = 0.002
_SECONDS_PER_RECORD = 5 * SECONDS_PER_MESSAGE


def group_by_tag(records: Sequence[bytes]) -> dict[tuple[Coder, CodebookKey | None], list[int]]:
    """Which records name each model. Stored ones need none, and those with a bad tag get none."""
    groups: dict[tuple[str, CodebookKey | None], list[int]] = defaultdict(list)
    for index, record in enumerate(records):
        try:
            model = model_of_record(record)
        except BitrillError:
            model = None
        groups[model or (DEFAULT_CODER, None)].append(index)
    return {(coder_named(name), key): indexes for (name, key), indexes in groups.items()}


class _RecordWork(ABC):
    """Each slice gives the next results, in order. A bad item's result is its error."""

    def __init__(
        self, coder: Coder, codebook: Codebook | None, count: int, size: int, *, has_long: bool
    ) -> None:
        self._model = primed_cache.model(coder, coder.settle({}), codebook) if codebook else None
        # A record that is longer than a block opens a second model beside the first.
        self.memory = self._model.size * (1 + has_long) if self._model else 0
        self._pace = pace(coder)
        self._left = count
        self._seconds = size * self._pace + count * _SECONDS_PER_RECORD
        self._kernel: Kernel | None = None
        self._steps: Iterator[list[Result]] | None = None
        self._longest_step = 0.0

    @abstractmethod
    def _start(self, kernel: "Kernel | None", step: int) -> Iterator[list[Result]]: ...

    @property
    def is_idle(self) -> bool:
        return not self._left

    def model(self) -> PrimedModel | None:
        return self._model

    def cost(self) -> Cost:
        is_open = self._model is None or self._steps is not None or self._model.spares
        return Cost(
            self._seconds + (0.0 if is_open else opening_seconds(self.memory)), self._longest_step
        )

    def run(self, deadline: float, /) -> list[Result]:
        started = perf_counter()
        if self._steps is None:
            self._kernel = primed_cache.borrow(self._model) if self._model else None
            self._steps = self._start(self._kernel, min(int(_STEP_SECONDS / self._pace), MAX_BLOCK))
        results: list[Result] = []
        given = 0
        while self._left:
            step = next(self._steps)
            results += step
            self._left -= len(step)
            given += sum([len(result) for result in step if type(result) is bytes])
            if given >= SLICE_OUTPUT or perf_counter() > deadline:
                break
        self._seconds += perf_counter() - started  # work that outlasts its estimate is not light
        return results

    def close(self) -> None:
        """Let go of the models. Not while a slice runs."""
        if self._model and self._kernel:
            primed_cache.give_back(self._model, self._kernel)
        self._model = self._kernel = self._steps = None


class RecordCompression(_RecordWork):
    def __init__(
        self,
        messages: list[bytes],
        coder: Coder,
        codebook: Codebook,
        *,
        tagged: bool,
        checksum: bool,
    ) -> None:
        self._codec = RecordCodec(codebook, coder.name, tagged=tagged, checksum=checksum)
        self._messages = messages
        sizes = list(map(len, messages))
        has_long = max(sizes, default=0) > MAX_BLOCK
        super().__init__(coder, codebook, len(sizes), sum(sizes), has_long=has_long)

    def _start(self, kernel: "Kernel | None", step: int) -> Iterator[list[Result]]:
        assert kernel is not None
        return compress_records(self._codec, kernel, self._messages, step)


class RecordExpansion(_RecordWork):
    """Every record must be of this coder and codebook, or need none."""

    def __init__(
        self,
        records: list[bytes],
        coder: Coder,
        codebook: Codebook | None,
        *,
        tagged: bool,
        checksum: bool,
        max_output: int,
    ) -> None:
        self._codec = codec = RecordCodec(
            codebook, coder.name, tagged=tagged, checksum=checksum, max_output=max_output
        )
        self._records = records
        has_long = any(is_long(codec, record) for record in records)
        size = USUAL_RATIO * sum(map(len, records))
        super().__init__(coder, codebook, len(records), size, has_long=has_long)
        self._longest_step = MAX_BLOCK * self._pace
        if has_long:
            self._seconds += max_output * self._pace
            self.memory += 2 * max_output  # in blocks, and joined

    def _start(self, kernel: "Kernel | None", step: int) -> Iterator[list[Result]]:
        return expand_records(self._codec, kernel, self._records, step)
