"""What a codebook does for records of some data, measured with the coder that will use it."""

from collections import deque
from functools import cache
from typing import NamedTuple

from bitrill._codebooks.codebook import Codebook
from bitrill._training.scoring import record_bytes
from bitrill._training.trainer import MAX_SAMPLE_SIZE, Trainer

# On real feeds, scrubbing alone or a slightly old codebook makes records up to 1.4 times larger.
STALE_RATIO = 1.5
_KEPT_SIZE = 2 << 20
_MOST_MESSAGES = 20_000
_TESTED_SIZE = 256 << 10


class RecordSizes(NamedTuple):
    """Mean bytes of a bare record."""

    given: float
    without_codebook: float
    fresh: float | None  # None where there is only one message, and so none to train on

    @property
    def is_stale(self) -> bool:
        if self.fresh is not None and self.given > STALE_RATIO * self.fresh:
            return True
        return self.given >= self.without_codebook


class RecentMessages:
    """Keeps the end of any amount of data."""

    def __init__(self) -> None:
        self.messages: deque[bytes] = deque()
        self._size = 0

    def add(self, message: bytes) -> None:
        self.messages.append(message)
        self._size += len(message)
        while (
            self._size - len(self.messages[0]) >= _KEPT_SIZE or len(self.messages) > _MOST_MESSAGES
        ):
            self._size -= len(self.messages.popleft())


class RecordTrial:
    """Tests on the last messages, at most half of them, and trains a fresh codebook on the rest."""

    def __init__(self, recent: RecentMessages, coder: str) -> None:
        self._coder = coder
        self._earlier = list(recent.messages)
        self.tested = [self._earlier.pop()]
        size = len(self.tested[0])
        while len(self.tested) + 1 < len(self._earlier) and size < _TESTED_SIZE:
            self.tested.append(self._earlier.pop())
            size += len(self.tested[-1])
        self.mean_size = cache(self._mean_size)
        self._fresh = cache(self._train)

    def judge(self, codebook: Codebook) -> RecordSizes:
        """The fresh codebook gets the same sample size, so that a small one is not called stale."""
        fresh = self._fresh(min(codebook.sample_size, MAX_SAMPLE_SIZE))
        return RecordSizes(
            self.mean_size(codebook), self.mean_size(None), self.mean_size(fresh) if fresh else None
        )

    def _mean_size(self, codebook: Codebook | None) -> float:
        return record_bytes(codebook, self.tested, self._coder) / len(self.tested)

    def _train(self, sample_size: int) -> Codebook | None:
        trainer = Trainer("fresh", sample_size=sample_size)
        for message in self._earlier:
            trainer.add(message)
        return trainer.codebook() if trainer.size else None
