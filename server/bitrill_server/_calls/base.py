"""What any call holds, over gRPC or HTTP: its caller's share, memory and codebooks."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeVar

from bitrill import Codebook
from bitrill._engine import Coder, slices
from bitrill_server._access.tokens import READ, Caller
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.memory import Reservation
from bitrill_server._capacity.shares import Share
from bitrill_server._errors import Refusal
from bitrill_server._registry.entries import Entry
from bitrill_server._telemetry.metrics import Meter

Result = TypeVar("Result")

_COPIES_IN_A_DRIVER = 2  # of a codebook, while the database is read


class BaseCall:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self.settings = resources.settings
        self.caller = Caller(frozenset())
        self.share: Share | None = None  # from its admission until its handler has ended
        self.memory = Reservation()

        self.codebooks: Sequence[Entry] = ()  # those that it holds

        # For the log.
        self.coder: str | None = None
        self.codebook: Entry | None = None
        self.input_size = self.output_size = 0
        self.coding_seconds = 0.0

        self.interruption: Refusal | None = None
        self._uncounted_seconds = 0.0
        self._task = asyncio.current_task()

    def admit(self, identity: str) -> None:
        self.share = self.resources.shares.join(identity)
        self.memory = self.share.reservation()
        self.memory.hold_call()

    def release(self) -> None:
        self.memory.release()
        share, self.share = self.share, None
        if share is not None:
            self.resources.shares.leave(share)

    def interrupt(self, reason: Refusal) -> None:
        """End the call from outside, whatever it is waiting for."""
        if self._task and self.interruption is None:
            self.interruption = reason
            self._task.cancel()

    async def run(self, work: Callable[[float], Result], cost: slices.Cost) -> Result:
        """One slice, in this caller's turn. `work` gets its deadline on `time.perf_counter`."""
        assert self.share is not None
        result, seconds = await self.share.work.run(work, cost)
        self.coding_seconds += seconds
        self._uncounted_seconds += seconds
        return result

    async def code(self, work: slices.Work[Result]) -> Result:
        """The work's next slice, after any priming that it needs."""
        model = work.model()
        if model is None:
            return await self.run(work.run, work.cost())
        try:
            self.memory.hold_primed(model)
            await self._prime(model)
            return await self.run(work.run, work.cost())
        finally:
            self.memory.hold_primed(None)

    async def use_codebooks(self, entries: Sequence[Entry]) -> list[Codebook]:
        """Every codebook that reaches a coder comes through here."""
        for entry in entries:
            if entry.sample_size:
                self.caller.need(READ, "coding with a codebook that holds a sample")
        self.codebooks = entries
        if len(entries) == 1:
            self.codebook = entries[0]
        registry, sizes = self.resources.registry, [(entry.id, entry.size) for entry in entries]
        loading = [
            (f"loading {entry.id}", _COPIES_IN_A_DRIVER * entry.size)
            for entry in entries
            if entry.sample_size and registry.books.get(entry.id) is None
        ]
        self.memory.hold_codebooks(sizes + loading)
        books = [await registry.codebook(entry) for entry in entries]
        if loading:
            self.memory.hold_codebooks(sizes)
        return books

    def keep_only(self, entry: Entry) -> None:
        """Of the codebooks that it holds."""
        self.codebooks = [entry]
        self.memory.hold_codebooks([(entry.id, entry.size)])

    def meter(self, direction: str, coder: Coder, entry: Entry | None) -> Meter:
        self.coder, self.codebook = coder.name, entry
        return self.resources.metrics.meter(direction, coder.name, entry.name if entry else "")

    def count(self, meter: Meter, taken: int, given: int) -> None:
        self.input_size += taken
        self.output_size += given
        meter.add(taken, given, self._uncounted_seconds)
        self._uncounted_seconds = 0.0

    async def _prime(self, model: slices.PrimedModel) -> None:
        """Prime the model. This stops if all its calls end, and the next call continues it."""
        while not model.is_ready:
            async with self.resources.priming.setdefault(model, asyncio.Lock()):
                if not model.is_ready:
                    await self.run(slices.Priming(model).run, slices.Priming(model).cost())
