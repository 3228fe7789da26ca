"""Trains and scores codebooks as bulk work, in the learner's share of the server."""

from collections import deque
from collections.abc import Callable
from typing import TypeVar

from bitrill import Codebook
from bitrill._engine import (
    DEFAULT_SAMPLE_SIZE,
    Coder,
    coder_named,
    forget_codebooks,
    slices,
    training,
)
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._capacity.shares import Share
from bitrill_server._capacity.training import (
    BULK,
    BYTES_OBJECT_SIZE,
    add_samples,
    finish_training,
    trainer_memory,
)
from bitrill_server._learning.samples import Trial
from bitrill_server._settings.settings import Settings

Result = TypeVar("Result")


class Workshop:
    """Call `close` to give its memory back."""

    def __init__(self, settings: Settings, share: Share, name: str, trial: Trial) -> None:
        self._share = share
        self._name = name
        self._trial = trial
        self._memory = share.reservation()
        self._scrub = not settings.learn_unscrubbed
        # A codebook of very short messages is up to twice its sample, and has tables too.
        self._sample_size = min(DEFAULT_SAMPLE_SIZE, settings.max_codebook_size // 4)
        self._most_for_scrubbing = settings.max_memory * settings.max_caller_share / 3
        # The class's sample may drop these messages while we still use them, so we reserve them
        # too.
        messages = trial.everything
        self._trial_memory = sum(map(len, messages)) + BYTES_OBJECT_SIZE * len(messages)

    def close(self) -> None:
        self._memory.release()

    async def score(self, baselines: dict[int, Codebook]) -> pb.Score:
        """Compare a candidate with the best of these versions, on the held-out messages."""
        coder, held_out = coder_named(self._trial.coder), self._trial.held_out
        candidate = await self._train(self._trial.training)
        try:
            candidate_bytes = await self._measure(candidate, coder)
        finally:
            forget_codebooks({candidate.id})
        sizes = {version: await self._measure(book, coder) for version, book in baselines.items()}
        best = min(sizes, key=sizes.__getitem__)
        return pb.Score(
            coder=coder.name,
            messages=len(held_out),
            plain_bytes=sum(map(len, held_out)),
            candidate_bytes=candidate_bytes,
            baseline_bytes=sizes[best],
            baseline_version=best,
        )

    async def train_on_everything(self) -> Codebook:
        """Train the codebook that will be stored. It also gets the held-out, newest messages."""
        return await self._train(self._trial.everything)

    async def _train(self, messages: list[bytes]) -> Codebook:
        """If scrubbing all the messages would take too much memory, train on the latest ones."""
        while True:
            memory = trainer_memory(self._sample_size, sum(map(len, messages)), len(messages))
            self._hold(memory)
            trainer = training.Trainer(self._name, sample_size=self._sample_size, scrub=self._scrub)
            await add_samples(trainer, deque(messages), self._run)
            if trainer.scrubbing_memory() <= self._most_for_scrubbing or len(messages) == 1:
                self._hold(memory + trainer.scrubbing_memory())
                return await finish_training(trainer, self._run)
            messages = messages[max(len(messages) // 3, 1) :]

    async def _measure(self, book: Codebook, coder: Coder) -> int:
        """The total size of the held-out messages as tagged records."""
        messages, size = self._trial.held_out, 0
        work = slices.RecordCompression(messages, coder, book, tagged=True, checksum=False)
        try:
            self._hold(work.memory + len(book.to_bytes()))
            self._memory.hold_primed(model := work.model())
            while model and not model.is_ready:
                await self._run(slices.Priming(model).run, BULK)
            while not work.is_idle:
                records = await self._run(work.run, BULK)
                size += sum(len(record) for record in records if isinstance(record, bytes))
        finally:
            work.close()
            self._memory.hold_primed(None)
        return size

    def _hold(self, memory: int) -> None:
        self._memory.hold_model(self._trial_memory + memory, "learning")

    async def _run(self, work: Callable[[float], Result], cost: slices.Cost) -> Result:
        result, _seconds = await self._share.work.run(work, cost)
        return result
