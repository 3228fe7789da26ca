"""Training within the server: the memory that it takes, and running it in slices."""

from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import closing
from time import perf_counter
from typing import Any

from bitrill import Codebook
from bitrill._engine import slices, training
from bitrill_server._capacity.gil import short_gil_turns
from bitrill_server._capacity.workers import BULK_SECONDS

Run = Callable[[Callable[[float], Any], slices.Cost], Awaitable[Any]]

COPIES_OF_A_CODEBOOK = 3  # as it arrives, whole, and in the database's driver
BYTES_OBJECT_SIZE = 64
BULK = slices.Cost(BULK_SECONDS)
_TRAINER_SLACK = 512 << 10  # what a trainer keeps beyond its sample


def trainer_memory(sample_size: int, input_size: int, samples: int) -> int:
    kept = min(input_size, sample_size + _TRAINER_SLACK)
    kept_samples = samples * kept // max(input_size, 1)
    return (1 + COPIES_OF_A_CODEBOOK) * kept + BYTES_OBJECT_SIZE * kept_samples


async def add_samples(trainer: training.Trainer, waiting: deque[bytes], run: Run) -> None:
    def add_some(deadline: float) -> None:
        while waiting:
            trainer.add(waiting.popleft())
            if perf_counter() > deadline:
                break

    while waiting:
        await run(add_some, BULK)


async def finish_training(trainer: training.Trainer, run: Run) -> Codebook:
    def advance(deadline: float) -> Codebook | None:
        return next(step for step in steps if step or perf_counter() > deadline)

    # Closing frees what scrubbing holds, which an error's traceback would otherwise keep alive.
    with closing(trainer.steps()) as steps, short_gil_turns():
        book: Codebook | None = None
        while book is None:
            book = await run(advance, BULK)
        return book
