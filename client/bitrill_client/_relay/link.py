"""The relay's end of one link. It never sends a request twice."""

import asyncio
import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import grpc

from bitrill._engine import slices
from bitrill_client._errors import UnavailableError
from bitrill_client._relay.memory import Room
from bitrill_client._transport.status import from_error
from bitrill_proto._relay.messages import Answer, Failed, Failure, Strings
from bitrill_proto._relay.reader import Block, Incoming, Reader
from bitrill_proto._relay.traffic import Traffic, size_on_link
from bitrill_proto._relay.wire import MAX_REQUESTS, damaged
from bitrill_proto._relay.writer import Turn, Writer
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1 import relay_pb2 as pb

_INLINE_SECONDS = 0.005  # coding that may take longer goes to a thread
_FINISH_SECONDS = 1.0
_COPIES_OF_AN_ANSWER = 3
_SMALL_ANSWER = 4 << 10  # an answer this small fits in the memory that every request reserves


@dataclass(eq=False)
class _Pending:
    future: asyncio.Future[Answer]
    room: Room
    incoming: Incoming | None = None
    missing: int = 0  # the bytes of the answer still to come, even if its request was cancelled


class Link:
    def __init__(
        self, call: Any, models: Sequence[slices.BlockModel], max_body_size: int, traffic: Traffic
    ) -> None:
        self.max_body_size = max_body_size
        self._call, self._models, self._traffic = call, models, traffic
        self._writer, self._reader = Writer(), Reader(numbers=0, models=1)
        self._pending: dict[int, _Pending] = {}  # until the server has answered
        self._free = list(range(MAX_REQUESTS))  # a heap, since low numbers are short
        self._paths: dict[bytes, int] = {}  # their models, with the least recently used first
        self._has_news = asyncio.Event()
        self._is_draining = False

    async def carry(
        self, path: bytes, head: Strings, body: bytes, numbers: Sequence[int], room: Room
    ) -> Answer:
        if not self._free:
            raise Failed(Failure.UNAVAILABLE, "the link is full; try again later")
        number = heapq.heappop(self._free)
        pending = self._pending[number] = _Pending(asyncio.Future(), room)
        self._writer.add(number, head, body, numbers, self._model_for(path) if body else 0)
        self._has_news.set()
        try:
            return await pending.future
        except asyncio.CancelledError:
            if self._pending.get(number) is pending:
                self._cancel(number)
            raise

    def drain(self) -> None:
        """Finish once every request has been answered."""
        self._is_draining = True
        self._has_news.set()

    async def run(self, on_draining: Callable[[], None]) -> None:
        """Return after the finish, or raise whatever broke the link."""
        tasks = [asyncio.create_task(self._receive(on_draining)), asyncio.create_task(self._send())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            if tasks[1].done():
                tasks[1].result()
                await asyncio.wait(tasks, timeout=_FINISH_SECONDS)  # for the status
            if tasks[0].done():
                tasks[0].result()
            if not self._is_draining:
                raise UnavailableError("the server ended the link")
        finally:
            self._call.cancel()
            for task in tasks:
                task.cancel()
            self._free.clear()
            problem = "the link to the server broke; the request may have been delivered"
            for pending in self._pending.values():
                if not pending.future.done():
                    pending.future.set_exception(Failed(Failure.UNAVAILABLE, problem))
            self._pending.clear()
            # The tasks' errors may keep this object alive until the garbage collector runs.
            self._models, self._writer = (), Writer()

    def _model_for(self, path: bytes) -> int:
        """Give each path its own model, since different kinds of data would compete in one."""
        model = self._paths.pop(path, None)
        if model is None:
            is_full = len(self._paths) == len(self._models)
            model = self._paths.pop(next(iter(self._paths))) if is_full else len(self._paths)
        self._paths[path] = model
        return model

    def _cancel(self, number: int) -> None:
        if self._writer.drop(number):
            self._writer.cancel(number)  # the number is in use until the server has answered
            self._has_news.set()
        else:
            self._forget(number)

    def _forget(self, number: int) -> None:
        del self._pending[number]
        heapq.heappush(self._free, number)
        if self._is_draining:
            self._has_news.set()

    async def _send(self) -> None:
        # If a write fails, the reading side learns why.
        with suppress(grpc.aio.AioRpcError, asyncio.InvalidStateError):
            while self._pending or not self._is_draining:
                await self._has_news.wait()
                self._has_news.clear()
                while self._writer.has_more:
                    pieces = await self._encode(self._writer.take())
                    self._traffic.link_request_bytes += size_on_link(pieces)
                    await self._call.write(pb.RelayRequest(pieces=pieces))
            await self._call.write(pb.RelayRequest(finish=common_pb2.Finish()))
            await self._call.done_writing()

    async def _encode(self, turn: Turn) -> bytes:
        models = (self._models[number] for number in turn.models)
        if any(each.primed() or each.cost(turn.size).likely > _INLINE_SECONDS for each in models):
            return await asyncio.to_thread(turn.encode, self._models)
        return turn.encode(self._models)

    async def _receive(self, on_draining: Callable[[], None]) -> None:
        while isinstance(response := await self._call.read(), pb.RelayResponse):
            if response.HasField("error"):
                raise from_error(response.error)
            pieces = response.pieces
            self._traffic.link_answer_bytes += size_on_link(pieces)
            for piece in self._reader.read(pieces):
                if (pending := self._pending.get(piece.request)) is None:
                    raise damaged("an answer is for no request")
                if isinstance(piece, Incoming) and not pending.missing:
                    self._begin_answer(pending, piece)
                elif isinstance(piece, Block) and piece.is_stored and pending.missing:
                    self._add_to_answer(pending, piece.payload)
                else:
                    raise damaged("an answer's pieces are out of order")
                if not pending.missing:
                    self._end_answer(piece.request, pending)
            if response.draining:
                self.drain()
                on_draining()

    def _begin_answer(self, pending: _Pending, incoming: Incoming) -> None:
        pending.incoming, pending.missing = incoming, incoming.size
        if incoming.size > _SMALL_ANSWER and not pending.future.done():
            try:
                pending.room.hold(pending.room.size + _COPIES_OF_AN_ANSWER * incoming.size)
            except Failed:
                problem = "no memory for the upstream's answer (relay limit --max-memory)"
                pending.future.set_exception(Failed(Failure.UNAVAILABLE, problem))

    def _add_to_answer(self, pending: _Pending, block: bytes) -> None:
        if len(block) > pending.missing:
            raise damaged("a body is longer than its head says")
        pending.missing -= len(block)
        if pending.future.done():
            pending.incoming = None
        elif pending.incoming:
            pending.incoming.add(block)

    def _end_answer(self, number: int, pending: _Pending) -> None:
        if pending.incoming and not pending.future.done():
            body = pending.incoming.verified_body()
            pending.future.set_result(Answer.from_head(pending.incoming.strings, body))
        self._writer.drop(number)  # the server may refuse a request before all of it has been sent
        self._forget(number)
