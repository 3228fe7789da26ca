"""One connection's models, and where their work runs so that it delays no other connection."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from bitrill import BitrillError, Codebook, UnknownCodebookError
from bitrill._engine import links, slices
from bitrill_client._tunnel.sockets import READ_SIZE
from bitrill_daemon.threads import give_way

_Result = TypeVar("_Result")
_Direction = TypeVar("_Direction", links.Packer, links.Unpacker)

# Shorter work stays on the event loop, since passing it to a thread would take about as long.
_SECONDS_ON_THE_LOOP = 0.0003
_SECONDS_OF_LIGHT_WORK = 0.003
# Even a short payload may expand to READ_SIZE bytes. A coder that could take longer than this for
# that much always runs on a thread.
_LONGEST_SURPRISE = 0.02
_USUAL_RATIO = 8
_MOST_THREADS = 8


class Workers:
    """Light work has its own threads, so it never queues behind bulk data or priming."""

    def __init__(self) -> None:
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        self.light = ThreadPoolExecutor(threads, "light")
        self.bulk = ThreadPoolExecutor(threads, "bulk", give_way)
        self.priming = ThreadPoolExecutor(threads, "priming", give_way)


class Coding:
    def __init__(self, workers: Workers, shelf: links.Shelf) -> None:
        self._workers, self._shelf = workers, shelf
        self._packer: links.Packer
        self.unpacker: links.Unpacker
        self._packing_pace = self._unpacking_pace = 0.0  # seconds for each original byte
        self._last_unpacked = 0
        self._jobs: set[asyncio.Future[None]] = set()

    async def open_packer(self, header: links.Header) -> None:
        self._packing_pace = slices.pace(header.coder)
        self._packer = await self._open(header, lambda book: links.Packer(header, book))

    async def open_unpacker(self, header: links.Header, start: bytes) -> None:
        self._unpacking_pace = slices.pace(header.coder)
        self.unpacker = await self._open(header, lambda book: links.Unpacker(header, book, start))

    async def pack(self, data: bytes) -> bytes:
        if threads := self._threads_for(len(data), self._packing_pace):
            return await self._run(threads, lambda: self._packer.pack(data))
        return self._packer.pack(data)

    def end(self) -> bytes:
        return self._packer.end()

    async def unpack(self) -> tuple[bytes, BitrillError | None]:
        """Decode blocks until there are READ_SIZE bytes. Return them, and any error after them."""
        if not (waiting := len(self.unpacker.waiting)):
            return b"", None
        likely = min(max(_USUAL_RATIO * waiting, self._last_unpacked), READ_SIZE)
        threads = self._threads_for(likely, self._unpacking_pace)
        batch, damage = await self._run(threads, self._unpack) if threads else self._unpack()
        self._last_unpacked = len(batch)
        return batch, damage

    async def close(self) -> None:
        """Free the models. A thread cannot be stopped, so this waits for its current block."""
        if self._jobs:
            await asyncio.wait(self._jobs)
        for model in ("_packer", "unpacker"):
            with suppress(AttributeError):
                delattr(self, model)

    def _unpack(self) -> tuple[bytes, BitrillError | None]:
        batch = b""
        try:
            while len(batch) < READ_SIZE and (data := self.unpacker.unpack()):
                batch += data
        except BitrillError as damage:
            return batch, damage.with_traceback(None)
        return batch, None

    async def _open(
        self, header: links.Header, make: Callable[[Codebook | None], _Direction]
    ) -> _Direction:
        if header.codebook_key is None:
            return make(None)
        try:
            codebook = self._shelf.get(header.codebook_key)
        except UnknownCodebookError:
            raise UnknownCodebookError(
                f"missing codebook {header.codebook_key}: give it with --codebook"
            ) from None
        return await self._run(self._workers.priming, lambda: make(codebook))

    def _threads_for(self, size: int, pace: float) -> ThreadPoolExecutor | None:
        if size * pace > _SECONDS_OF_LIGHT_WORK:
            return self._workers.bulk
        if size * pace > _SECONDS_ON_THE_LOOP or READ_SIZE * pace > _LONGEST_SURPRISE:
            return self._workers.light
        return None

    async def _run(self, threads: ThreadPoolExecutor, work: Callable[[], _Result]) -> _Result:
        loop = asyncio.get_running_loop()
        job: Future[_Result] = threads.submit(work)
        ended = loop.create_future()
        job.add_done_callback(lambda _: loop.call_soon_threadsafe(ended.set_result, None))
        self._jobs.add(ended)
        ended.add_done_callback(self._jobs.discard)
        try:
            await asyncio.shield(ended)
        except asyncio.CancelledError:
            job.cancel()  # unless it has begun
            raise
        return job.result()
