"""The server's end of one link: it decodes requests in order, and answers them in any order."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

import grpc

from bitrill._engine import slices
from bitrill_proto._relay.messages import Failed, Failure
from bitrill_proto._relay.reader import REQUEST_NUMBERS, Block, Cancel, Incoming, Reader
from bitrill_proto._relay.traffic import size_on_link
from bitrill_proto._relay.wire import MAX_BLOCK, damaged
from bitrill_proto._relay.writer import Writer
from bitrill_proto.v1 import relay_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._errors import bad_request
from bitrill_server._rpcs.relay.delivery import Delivery, Room
from bitrill_server._telemetry.metrics import Meter


class Link:
    def __init__(
        self,
        call: Call[pb.RelayRequest],
        route: str,
        models: Sequence[slices.BlockModel],
        meter: Meter,
    ) -> None:
        self._call, self._route, self._models, self._meter = call, route, models, meter
        self._traffic = call.resources.routes.traffic[route]
        self._reader = Reader(numbers=REQUEST_NUMBERS, models=len(models))
        self._writer = Writer()
        self._room = Room(call)
        self._deliveries: dict[int, Delivery] = {}  # until their answers have been taken to be sent
        self._has_news = asyncio.Event()
        self._must_announce_stop = False

    async def run(self) -> None:
        chores = self._send(), self._watch_for_stop(), self._excuse_waiting()
        helpers = list(map(asyncio.create_task, chores))
        self._traffic.links += 1
        try:
            while await self._receive():
                pass
        finally:
            self._traffic.links -= 1
            for task in helpers:
                task.cancel()
            for delivery in self._deliveries.values():
                delivery.close()
            self._deliveries.clear()

    async def _receive(self) -> bool:
        """Take in one message, or return False at the finish."""
        message = await self._call.read()
        if message is None:
            raise bad_request("the requests ended without a finish")
        kind = message.WhichOneof("kind")
        if kind == "finish":
            return False
        if kind != "pieces":
            raise bad_request("only pieces or a finish may follow the start")
        pieces = message.pieces
        self._traffic.link_request_bytes += size_on_link(pieces)
        blocks = []
        for piece in self._reader.read(pieces):
            if isinstance(piece, Block):
                blocks.append((piece, self._deliveries.get(piece.request)))
            elif not isinstance(piece, Cancel):
                self._begin(piece)
            elif delivery := self._deliveries.get(piece.request):
                delivery.fail(Failed(Failure.CANCELLED, "the sender cancelled the request"))
        await self._expand(blocks)
        return True

    def _begin(self, incoming: Incoming) -> None:
        if incoming.request in self._deliveries:
            raise damaged(f"request number {incoming.request} is in use")
        delivery = Delivery(self._call, self._route, incoming, self._room, self._answer)
        self._deliveries[incoming.request] = delivery
        delivery.admit()

    async def _expand(self, blocks: list[tuple[Block, Delivery | None]]) -> None:
        """Decode all blocks, even those of a refused request, to keep the model in sync."""
        work = slices.BlockExpansion()
        for block, delivery in blocks:
            size = min(delivery.missing, MAX_BLOCK) if delivery and delivery.missing else MAX_BLOCK
            work.add(self._models[block.model], block.payload, block.is_stored, size)
        owners = iter(blocks)
        while not work.is_idle:
            for data in await self._call.code(work):
                block, delivery = next(owners)
                self._call.count(self._meter, len(block.payload), len(data))
                if delivery:
                    delivery.add(data)

    def _answer(self, delivery: Delivery) -> None:
        assert delivery.answer is not None
        self._writer.add(delivery.number, delivery.answer.head(), delivery.answer.body)
        self._has_news.set()

    async def _send(self) -> None:
        # If the client has gone, the reading side hears of it too.
        with suppress(grpc.aio.BaseError, asyncio.InvalidStateError):
            while True:
                await self._has_news.wait()
                self._has_news.clear()
                while self._writer.has_more or self._must_announce_stop:
                    await self._send_turn()

    async def _send_turn(self) -> None:
        turn = self._writer.take()
        # The client may use a number again before our write has returned.
        finished = [self._deliveries.pop(number) for number in turn.finished]
        try:
            pieces = turn.encode()
            response = pb.RelayResponse(pieces=pieces, draining=self._must_announce_stop)
            self._must_announce_stop = False
            self._traffic.link_answer_bytes += size_on_link(pieces)
            await self._call.write(response)
        finally:
            for delivery in finished:
                delivery.close()

    async def _excuse_waiting(self) -> None:
        """Keep resetting the idle timeout while the client is waiting for the upstream."""
        channel, timeout = self._call.channel, self._call.settings.idle_timeout
        while timeout:
            await asyncio.sleep(timeout / 4)
            is_waiting = any(each.is_at_upstream for each in self._deliveries.values())
            if is_waiting and not channel.is_writing:
                channel.waiting_since = time.monotonic()

    async def _watch_for_stop(self) -> None:
        await self._call.resources.routes.draining.wait()
        self._must_announce_stop = True
        self._has_news.set()
