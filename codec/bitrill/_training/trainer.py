"""Makes codebooks from samples: any amount of them, in bounded memory, always the same way."""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterable, Sequence
from fractions import Fraction
from itertools import islice
from operator import add, sub
from typing import TYPE_CHECKING, NamedTuple

from bitrill._codebooks.codebook import (
    ALPHABET,
    DEFAULT_SAMPLE_SIZE,
    MAX_CODE_LENGTH,
    Codebook,
    assemble,
)
from bitrill._codebooks.references import check_class_name
from bitrill._coders.common.histogram import count_bytes
from bitrill._coders.prefix.code_builders import limited_lengths
from bitrill._errors import InvalidCodebookError, OptionError
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._records.codec import RecordCodec
from bitrill._text import format_size, quote
from bitrill._training.optimizing import MAX_OPTIMIZED_SIZE, optimize
from bitrill._training.scrubbing import scrub, scrubbing_memory

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

MAX_SAMPLE_SIZE = 64 << 20
OPTIMIZING_MEMORY = 24 << 20  # a table, a heap, one message's substrings and two copies of a model
MIN_CODE_LENGTH = 8  # 256 codes need this many bits
_MERGED_TOTAL = 1 << 24
_HELD_BACK_SIZE = 1 << 17
# Messages are kept in runs of about this size, since a message resembles its neighbours most.
_RUN_SIZE = 4096
# 2**64 over the golden ratio. Its multiples spread evenly, however many are taken.
_GOLDEN = 0x9E3779B97F4A7C15


class Report(NamedTuple):
    """Sizes, as bare records, of samples that a trial codebook was not shown."""

    samples: int
    size: int
    with_table: int  # the `codebook` coder
    mix_unprimed: int
    mix_primed: int | None  # None where the codebook keeps no sample


class _Run(NamedTuple):
    rank: int  # the lowest is the first to be dropped
    position: int
    size: int
    messages: list[bytes]
    origins: list[int]  # for scrubbing: which message each piece is of


class Trainer:
    def __init__(
        self,
        name: str,
        *,
        max_code_length: int = MAX_CODE_LENGTH,
        sample_size: int = DEFAULT_SAMPLE_SIZE,
        scrub: bool = False,
        optimize: bool = False,
    ) -> None:
        _check_code_length(max_code_length)
        if not isinstance(sample_size, int) or not 0 <= sample_size <= MAX_SAMPLE_SIZE:
            raise OptionError(
                f"sample_size must be from 0 to {format_size(MAX_SAMPLE_SIZE)},"
                f" not {quote(sample_size)}"
            )
        if optimize and sample_size > MAX_OPTIMIZED_SIZE:
            raise OptionError(
                f"optimize needs a sample_size of at most {format_size(MAX_OPTIMIZED_SIZE)},"
                f" not {format_size(sample_size)}"
            )
        self.samples = 0
        self.size = 0
        self._name = check_class_name(name)
        self._max_code_length = max_code_length
        self._sample_size = sample_size
        self._scrub = scrub
        self._optimize = optimize
        # No one piece may fill a small sample.
        self._piece_size = min(max(sample_size // 8, 16), MAX_BLOCK) if sample_size else MAX_BLOCK
        self._run_size = min(self._piece_size, _RUN_SIZE)
        self._counts = [0] * ALPHABET
        self._runs: list[_Run] = []  # a heap
        self._runs_seen = self._kept_size = 0
        self._open_run: list[bytes] = []
        self._open_origins: list[int] = []
        self._open_size = 0

    def add(self, sample: ReadableBuffer) -> None:
        """Take one message or file. A large file may come in several pieces."""
        if isinstance(sample, str):
            raise TypeError("a sample must be bytes, not str: encode it first")
        data = sample if type(sample) is bytes else memoryview(sample).tobytes()
        self.samples += 1
        is_file = self._scrub and len(data) > MAX_BLOCK
        piece_size = self._run_size if is_file else self._piece_size
        for start in range(0, len(data), piece_size):
            piece = data[start : start + piece_size]
            self._open_run.append(piece)
            if self._scrub:
                self._open_origins.append(self.size + (start // _RUN_SIZE if is_file else 0))
            self._open_size += len(piece)
            if self._open_size >= self._run_size:
                self._close_run()
        self.size += len(data)

    def scrubbing_memory(self) -> int:
        """The peak memory that `steps` needs for scrubbing, besides the samples kept so far."""
        if not self._scrub:
            return 0
        pieces = len(self._open_run) + sum(len(run.messages) for run in self._runs)
        return scrubbing_memory(self._kept_size + self._open_size, pieces)

    def codebook(self) -> Codebook:
        """The codebook of every sample so far, those that `report` holds back included."""
        return next(filter(None, self.steps()))

    def steps(self) -> Generator[Codebook | None, None, None]:
        """Yields None wherever the work may pause, and at last the codebook."""
        self._close_run()
        if not self.size:
            raise InvalidCodebookError("nothing to train on: the samples hold no bytes")
        runs, counts = (yield from self._scrubbed()) if self._scrub else (self._runs, self._counts)
        best = sorted(runs, reverse=True)
        sample, room = [], self._sample_size
        for run in best:
            if run.size <= room:
                sample.append(run)
                room -= run.size
        messages = _in_order(sample) or [best[0].messages[0][:room]][:room]
        if self._optimize:
            messages = yield from optimize(_in_order(runs), messages, self._sample_size)
        yield build_codebook(self._name, counts, self._max_code_length, messages)

    def report(self) -> Report | None:
        """Train a trial codebook without the last tenth of the data, and compress that tenth.

        Return None if there is too little data.
        """
        self._close_run()
        seen = _in_order(self._runs)
        wanted = min(self._kept_size // 10, _HELD_BACK_SIZE)
        if not wanted:
            return None
        held: list[bytes] = []
        size = 0
        while size < wanted:
            if len(seen) == 1:
                cut = len(seen[0]) - (wanted - size)
                seen = [seen[0][:cut], seen[0][cut:]]
            held.append(seen.pop())
            size += len(held[-1])

        trial = Trainer(
            self._name, sample_size=self._sample_size, scrub=self._scrub, optimize=self._optimize
        )
        for message in seen:
            trial.add(message)
        counts = list(map(sub, self._counts, count_bytes(b"".join(held))))
        table_only = build_codebook(self._name, counts, self._max_code_length)

        def cost(codebook: Codebook, coder: str) -> int:
            codec = RecordCodec(codebook, coder, tagged=False)
            return sum(len(codec.compress(message)) for message in held)

        primed = cost(trial.codebook(), "mix") if self._sample_size else None
        return Report(
            len(held), size, cost(table_only, "codebook"), cost(table_only, "mix"), primed
        )

    def _scrubbed(self) -> Generator[None, None, tuple[list[_Run], list[int]]]:
        """Scrub the runs, and adjust the byte counts to match.

        With only a few samples, the original counts could reveal the values that were replaced.
        """
        runs = sorted(self._runs, key=lambda run: run.position)
        pieces = scrub(each for run in runs for each in zip(run.origins, run.messages, strict=True))
        counts, scrubbed = self._counts, []
        for run in runs:
            messages = list(islice(pieces, len(run.messages)))
            change = map(sub, count_bytes(b"".join(messages)), count_bytes(b"".join(run.messages)))
            counts = list(map(add, counts, change))
            scrubbed.append(run._replace(messages=messages))
            yield
        return scrubbed, counts

    def _close_run(self) -> None:
        if not self._open_run:
            return
        self._counts = list(map(add, self._counts, count_bytes(b"".join(self._open_run))))
        self._runs_seen += 1
        rank = self._runs_seen * _GOLDEN % (1 << 64)
        run = _Run(rank, self._runs_seen, self._open_size, self._open_run, self._open_origins)
        heapq.heappush(self._runs, run)
        self._kept_size += self._open_size
        self._open_run, self._open_origins, self._open_size = [], [], 0
        while self._kept_size > self._sample_size + 2 * _HELD_BACK_SIZE:
            self._kept_size -= heapq.heappop(self._runs).size


def build_codebook(
    name: str, counts: Sequence[int], max_code_length: int, sample: Sequence[bytes] = ()
) -> Codebook:
    _check_code_length(max_code_length)
    # Adding half a count to every byte gives the unseen bytes a code too.
    lengths = limited_lengths([2 * count + 1 for count in counts], max_code_length)
    return assemble(name, counts, lengths, sample)


def merge_counts(weighted: Iterable[tuple[Codebook, float]]) -> list[int]:
    """Each codebook's share of the result is its weight, however much it was trained on."""
    shares = [Fraction(0)] * ALPHABET
    for pair in weighted:
        if not (isinstance(pair, Sequence) and len(pair) == 2 and isinstance(pair[0], Codebook)):
            raise TypeError(f"merge takes (Codebook, weight) pairs, not {quote(pair)}")
        codebook, weight = pair
        if not isinstance(weight, int | float) or not 0 < weight < math.inf:
            raise OptionError(f"the weight of {codebook.name} must be above 0, not {quote(weight)}")
        scale = Fraction(weight) / sum(codebook.counts)
        shares = [sum_ + scale * n for sum_, n in zip(shares, codebook.counts, strict=True)]
    total = sum(shares)
    if not total:
        raise InvalidCodebookError("nothing to merge: give one codebook or more")
    return [math.ceil(share / total * _MERGED_TOTAL) for share in shares]


def _in_order(runs: Iterable[_Run]) -> list[bytes]:
    return [m for run in sorted(runs, key=lambda run: run.position) for m in run.messages]


def _check_code_length(length: int) -> None:
    if not isinstance(length, int) or not MIN_CODE_LENGTH <= length <= MAX_CODE_LENGTH:
        raise OptionError(
            f"max_code_length must be from {MIN_CODE_LENGTH} to {MAX_CODE_LENGTH},"
            f" not {quote(length)}"
        )
