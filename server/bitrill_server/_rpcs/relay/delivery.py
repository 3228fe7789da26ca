"""One request at the server: its memory, its body, the call to the upstream, and its one answer."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from bitrill._engine import format_size, slices
from bitrill_daemon.errors import drop_frames
from bitrill_daemon.logs import log, origin_of
from bitrill_proto._relay import strings
from bitrill_proto._relay.encodings import ENCODINGS
from bitrill_proto._relay.messages import Answer, Failed, Failure, Request
from bitrill_proto._relay.reader import Incoming
from bitrill_server._calls.call import Call
from bitrill_server._errors import Busy, Refusal, busy

_REQUEST_MEMORY = 32 << 10  # its task, its connection or stream, and a small answer
_SMALL_ANSWER = 4 << 10
_COPIES_OF_A_BODY = 3  # as it came, encoded again, and in the transport
_COPIES_OF_A_HEAD = 4
# A link may use a quarter of its caller's memory, so a slow upstream leaves room for other routes.
_LINK_PART = 4
_ENCODING_PACE = 3e-9  # seconds a byte
_LONGEST_TIMEOUT_MS = 10**11


class Room:
    """The memory that one link's requests hold together."""

    def __init__(self, call: Call[Any]) -> None:
        self.size = int(call.settings.max_memory * call.settings.max_caller_share) // _LINK_PART
        self.used = 0

    def charge_for(self, size: int) -> int:
        """Count at most 3/4 of the room for one request, so a huge one leaves space for others."""
        return min(size, self.size * 3 // 4)


class Delivery:
    """Delivers one request. It calls `on_answer` once, unless it is closed first."""

    def __init__(
        self,
        call: Call[Any],
        route: str,
        incoming: Incoming,
        room: Room,
        on_answer: Callable[["Delivery"], None],
    ) -> None:
        assert call.share is not None
        self.number = incoming.request
        self.answer: Answer | None = None
        self._request: Request | None = Request.from_head(incoming.strings)
        self._incoming: Incoming | None = incoming  # while its body is wanted
        self._call, self._route, self._room, self._on_answer = call, route, room, on_answer
        self._upstream = call.resources.routes.upstreams[route]
        self._traffic = call.resources.routes.traffic[route]
        self._memory = call.share.reservation()
        self._held = self._held_for_request = 0
        self._task: asyncio.Task[None] | None = None
        self._traffic.requests += 1
        self._traffic.open_requests += 1

    @property
    def missing(self) -> int:
        return self._incoming.missing if self._incoming else 0

    @property
    def is_at_upstream(self) -> bool:
        return self._task is not None and self.answer is None

    def admit(self) -> None:
        """The head gives the body's size, so one that is too large is refused before it comes."""
        incoming = self._incoming
        assert incoming is not None
        head = sum(map(len, incoming.strings)) + 32 * len(incoming.strings)
        try:
            self._check_size(incoming.size, "the body", Failure.TOO_LARGE)
            needed = _REQUEST_MEMORY + _COPIES_OF_A_HEAD * head + _COPIES_OF_A_BODY * incoming.size
            self._hold(needed, Failure.TOO_LARGE)
        except Failed as failed:
            self.fail(failed)
        else:
            self._held_for_request = needed
            self.add(b"")

    def add(self, block: bytes) -> None:
        """Damage raises a BitrillError, which ends the link."""
        if (incoming := self._incoming) is None or self._request is None:
            return
        incoming.add(block)
        if incoming.missing:
            return
        body, self._incoming = incoming.verified_body(), None
        received, milliseconds = incoming.numbers
        self._traffic.received_bytes += min(received, self._call.settings.max_body_size)
        self._traffic.plain_bytes += len(body)
        timeout = min(milliseconds, _LONGEST_TIMEOUT_MS) / 1000 or None
        self._task = asyncio.create_task(self._deliver(self._request, body, timeout))

    def fail(self, failed: Failed) -> None:
        if self.answer is not None:
            return
        if self._task and self._task is not asyncio.current_task():
            self._task.cancel()
        self._traffic.failed_requests += 1
        drop_frames(failed)
        self._finish(failed.answer(is_grpc=self._upstream.is_grpc))

    def close(self) -> None:
        self._traffic.open_requests -= 1
        self._incoming = None
        task, self._task = self._task, None  # a cancelled task keeps its frames, and so the body
        if task and task.cancel():
            # A worker may still be using the body.
            task.add_done_callback(lambda _: self._release())
        else:
            self._release()

    def _finish(self, answer: Answer) -> None:
        self.answer, self._incoming, self._request = answer, None, None
        self._on_answer(self)

    async def _deliver(self, request: Request, body: bytes, timeout: float | None) -> None:
        try:
            if request.encoding:
                body = await self._encode(request.encoding, body)
            answer = await self._upstream.call(request, body, timeout, self._hold_answer)
            if not strings.fits(answer.head().strings):
                raise Failed(Failure.UPSTREAM, "the upstream's headers are too large")
        except Failed as failed:
            if failed.failure is Failure.UPSTREAM:
                log(logging.WARNING, "upstream-failed", route=self._route, cause=failed)
            self.fail(failed)
        except asyncio.CancelledError as cancelled:
            drop_frames(cancelled)  # aiohttp keeps it in a cycle
        except Exception as fault:
            log(logging.ERROR, "fault", fault=origin_of(fault))
            self.fail(Failed(Failure.UNAVAILABLE, "the server failed; its log says where"))
        else:
            if self.answer is None:
                self._finish(answer)

    async def _encode(self, name: bytes, body: bytes) -> bytes:
        if (encoding := ENCODINGS.get(name)) is None:
            raise Failed(Failure.UNAVAILABLE, "the server is too old for this content encoding")
        cost = slices.Cost(len(body) * _ENCODING_PACE)
        return await self._call.run(lambda _: encoding.encode(body), cost)

    def _hold_answer(self, size: int) -> None:
        self._check_size(size, "the upstream's answer", Failure.UPSTREAM)
        if size > _SMALL_ANSWER:
            self._hold(self._held_for_request + _COPIES_OF_A_BODY * size, Failure.UPSTREAM)

    def _check_size(self, size: int, what: str, failure: Failure) -> None:
        if size > (limit := self._call.settings.max_body_size):
            problem = f"{what} is larger than {format_size(limit)} (server limit --max-body-size)"
            raise Failed(failure, problem)

    def _hold(self, size: int, if_never: Failure) -> None:
        room = self._room
        used = room.used - room.charge_for(self._held) + room.charge_for(size)
        try:
            self._memory.hold_model(size, "this request")
            if used > room.size:
                self._memory.hold_model(self._held, "this request")
                raise busy(
                    "max-memory", "this link's requests have used up their share of the memory"
                )
        except Busy as refusal:
            self._call.resources.metrics.busy.labels(refusal.setting).inc()
            raise Failed(Failure.UNAVAILABLE, str(refusal)) from None
        except Refusal as refusal:
            raise Failed(if_never, str(refusal)) from None
        room.used, self._held = used, size

    def _release(self) -> None:
        self._memory.release()
        self._room.used -= self._room.charge_for(self._held)
        self._held = 0
