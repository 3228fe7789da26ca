"""Trains and scores codebooks as bulk work, in the learner's share of the server."""

import math
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TypeVar

from bitrill import Codebook
from bitrill._engine import DEFAULT_SAMPLE_SIZE, Coder, slices, training
from bitrill_server._capacity.shares import Share
from bitrill_server._capacity.training import BYTES_OBJECT_SIZE, scrubbing_memory, trainer_memory
from bitrill_server._errors import Busy, Refusal
from bitrill_server._settings.settings import Settings

Result = TypeVar("Result")

_BULK = slices.Cost(math.inf)


class Workshop:
    """Call `close` to give its memory back."""

    def __init__(self, settings: Settings, share: Share) -> None:
        self._share = share
        self._memory = share.reservation()
        self._scrub = not settings.learn_unscrubbed
        # A codebook of very short messages is up to twice its sample, and has tables too.
        self._sample_size = min(DEFAULT_SAMPLE_SIZE, settings.max_codebook_size // 4)
        self._kept = 0

    def keep(self, messages: list[bytes]) -> None:
        """Reserve memory for these, since the class's sample may let go of them meanwhile."""
        self._kept = sum(map(len, messages)) + BYTES_OBJECT_SIZE * len(messages)
        self._hold(0)

    def close(self) -> None:
        self._memory.release()

    async def train(self, name: str, messages: list[bytes]) -> Codebook:
        messages = self._reserve_for(messages)
        trainer = training.Trainer(name, sample_size=self._sample_size, scrub=self._scrub)

        def every_step() -> Iterator[Codebook | None]:
            yield from map(trainer.add, messages)
            yield from trainer.steps()

        def advance(deadline: float) -> Codebook | None:
            return next(step for step in steps if step or perf_counter() > deadline)

        steps = every_step()
        while not (book := await self._run(advance)):
            pass
        return book

    async def measure(self, book: Codebook, messages: list[bytes], coder: Coder) -> int:
        """The total size of the messages as tagged records."""
        work = slices.RecordCompression(messages, coder, book, tagged=True, checksum=False)
        size = 0
        try:
            self._hold(work.memory + len(book.to_bytes()))
            self._memory.hold_primed(model := work.model())
            while model and not model.is_ready:
                await self._run(slices.Priming(model).run)
            while not work.is_idle:
                size += sum(len(each) for each in await self._run(work.run) if type(each) is bytes)
        finally:
            work.close()
            self._memory.hold_primed(None)
        return size

    def _reserve_for(self, messages: list[bytes]) -> list[bytes]:
        """On a server whose budget could never hold them all, train on the latest ones."""
        while True:
            size = sum(map(len, messages))
            memory = trainer_memory(self._sample_size, size, len(messages))
            try:
                self._hold(memory + scrubbing_memory(self._sample_size, size) * self._scrub)
            except Refusal as refusal:
                if isinstance(refusal, Busy) or len(messages) == 1:
                    raise
                messages = messages[len(messages) // 2 :]
            else:
                return messages

    def _hold(self, memory: int) -> None:
        self._memory.hold_model(self._kept + memory, "learning")

    async def _run(self, work: Callable[[float], Result]) -> Result:
        result, _seconds = await self._share.work.run(work, _BULK)
        return result
