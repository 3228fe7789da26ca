"""What the listeners of one route share: its limits, its counts and its link."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import contextmanager

from bitrill_client._relay import bodies
from bitrill_client._relay.connector import Connector
from bitrill_client._relay.memory import Budget, Room
from bitrill_client._relay.settings import Settings
from bitrill_daemon.errors import drop_frames
from bitrill_proto._relay import strings
from bitrill_proto._relay.messages import Answer, Failed, Failure, Request
from bitrill_proto._relay.traffic import Traffic

REQUEST_MEMORY = 32 << 10  # its task, its headers and a small answer


class Route:
    def __init__(
        self, settings: Settings, name: str, is_grpc: bool, models: int, budget: Budget
    ) -> None:
        self.settings = settings
        self.traffic = Traffic()
        self.is_accepting = True
        self.connector = Connector(settings, name, is_grpc, models, self.traffic)
        self._name, self._is_grpc, self._budget = name, is_grpc, budget

    @contextmanager
    def admit(self) -> Iterator[Room]:
        """Admit a request or refuse it at once. A refused sender keeps its data, and retries."""
        traffic, room = self.traffic, Room(self._budget, self._name)
        traffic.requests += 1
        if not self.is_accepting:
            raise Failed(Failure.UNAVAILABLE, "the relay is stopping")
        if traffic.open_requests >= self.settings.max_requests:
            problem = f"{traffic.open_requests} requests are in flight; try again later"
            raise Failed(Failure.UNAVAILABLE, f"{problem} (relay limit --max-requests)")
        room.hold(REQUEST_MEMORY)
        traffic.open_requests += 1
        try:
            yield room
        finally:
            traffic.open_requests -= 1
            room.hold(0)

    def hold_received(self, room: Room, size: int) -> None:
        """Room for a body as it arrives, and for the copy that joins its parts."""
        if size > self.settings.max_body_size:
            raise bodies.too_large(self.settings.max_body_size)
        room.hold(REQUEST_MEMORY + 2 * size)

    def refuse(self, failed: Failed) -> Answer:
        self.traffic.failed_requests += 1
        drop_frames(failed)
        return failed.answer(is_grpc=self._is_grpc)

    async def carry(
        self, request: Request, body: bytes, received: int, room: Room, deadline: float | None
    ) -> Answer:
        """`received` is the body's size as it came. `deadline` is on the event loop's clock."""
        head, clock = request.head(), asyncio.get_running_loop().time
        if not strings.fits(head.strings):
            raise Failed(Failure.BAD_REQUEST, "the headers are too many or too large")
        if self.settings.timeout:
            deadline = min(deadline or math.inf, clock() + self.settings.timeout)
        try:
            async with asyncio.timeout_at(deadline):
                link = await self.connector.link()
                if len(body) > link.max_body_size:
                    raise bodies.too_large(link.max_body_size, "server")
                self.traffic.received_bytes += received
                self.traffic.plain_bytes += len(body)
                milliseconds = max(math.ceil(1000 * (deadline - clock())), 1) if deadline else 0
                path = request.target.partition(b"?")[0]
                return await link.carry(path, head, body, (received, milliseconds), room)
        except TimeoutError:
            raise Failed(Failure.DEADLINE, "the upstream did not answer in time") from None
