"""Work that is done in slices, and what it costs on this machine."""

from collections.abc import Mapping
from time import perf_counter, thread_time
from typing import NamedTuple, Protocol, TypeVar

from bitrill._codebooks.builtin import builtin_named
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import PrimedModel, open_kernel, primed_cache, primes
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder
from bitrill._frames.pieces import MAX_BLOCK

Result_co = TypeVar("Result_co", covariant=True)

SECONDS_PER_MESSAGE = 1e-6
USUAL_RATIO = 4  # of original to compressed size, where only the compressed is known
MOST_IN_A_BATCH = 1024  # the most messages that are coded between two checks of the deadline
SLICE_OUTPUT = 512 << 10  # a slice ends once it has expanded this much

_SECONDS_PER_MODEL_BYTE = 0.3e-9
_TRIAL_SECONDS = 0.0005
_paces: dict[str, float] = {}


class Cost(NamedTuple):
    """In seconds."""

    likely: float  # for all the work that waits
    longest_step: float = 0.0  # how far unusual data could take a slice past its deadline


class Slice(NamedTuple):
    outputs: list[bytes]
    continues: bool = False  # the last output is only a part of its chunk's


class Work(Protocol[Result_co]):
    def model(self) -> PrimedModel | None:
        """What the next slice will copy. Finish its `Priming` first, and hold it meanwhile."""

    def cost(self) -> Cost: ...

    def run(self, deadline: float, /) -> Result_co:
        """Do one step, and then more until `time.perf_counter` passes the deadline."""


class Priming(NamedTuple):
    target: PrimedModel

    def cost(self) -> Cost:
        model = self.target
        return Cost(model.sample_size * pace(model.coder) + opening_seconds(model.size))

    def run(self, deadline: float, /) -> None:
        model = self.target
        while True:
            model.advance(size_until(deadline, pace(model.coder)))
            if model.is_ready or perf_counter() > deadline:
                return


def model_for(
    coder: Coder, options: Mapping[str, Value], codebook: Codebook | None
) -> PrimedModel | None:
    if codebook is None or not primes(coder, codebook):
        return None
    return primed_cache.model(coder, options, codebook)


def opening_seconds(memory: int) -> float:
    return memory * _SECONDS_PER_MODEL_BYTE


def size_until(deadline: float, seconds_per_byte: float) -> int:
    """How much to code before the next check of the deadline."""
    return int(min(max((deadline - perf_counter()) / seconds_per_byte, 1), SLICE_OUTPUT))


def pace(coder: Coder) -> float:
    """Seconds an original byte, measured in a few milliseconds when the coder is first used."""
    if coder.name not in _paces:
        _paces[coder.name] = _measure(coder)
    return _paces[coder.name]


def _measure(coder: Coder) -> float:
    from random import Random

    smallest = {option.name: option.values[0] for option in coder.options if option.is_size}
    table = builtin_named("english") if coder.primed_by == "table" else None
    kernel = open_kernel(coder, coder.settle(smallest), table)
    noise, letters = Random(0).randbytes, b"eeettaaooinnshr  dlcumwfgypbvk.\n" * 8

    def seconds_for(size: int) -> float:
        text = noise(size).translate(letters)
        started = thread_time()
        kernel.encode(text)
        return thread_time() - started

    size = 256
    while (seconds := min(map(seconds_for, (size, size)))) < _TRIAL_SECONDS and size < MAX_BLOCK:
        size *= 4
    return max(seconds / size, 1e-10)  # a coarse clock may see no time pass
