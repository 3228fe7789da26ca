"""One call as its handler sees it: messages in and out, within the limits."""

import asyncio
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from google.protobuf.message import DecodeError, Message

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.table import Coder
from bitrill._text import format_size
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.tokens import READ, Caller
from bitrill_server._calls.channel import Channel, Context
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.memory import Reservation
from bitrill_server._errors import Refusal, bad_request, over_limit
from bitrill_server._registry.entries import Entry
from bitrill_server._telemetry.metrics import Meter

Request = TypeVar("Request", bound=Message)

# A response is sent once it holds this much.
RESPONSE_SIZE = 512 << 10
_SMALL_MESSAGE = 32 << 10  # covered by what every call reserves
_COPIES_OF_A_MESSAGE = 4  # parsed, in chunks, coded, and encoded as a response


class Call(Generic[Request]):
    def __init__(self, resources: Resources, context: Context, request_type: type[Request]) -> None:
        self.resources = resources
        self.settings = resources.settings
        self.channel = Channel(context)
        self.caller = Caller(frozenset())
        self.memory = Reservation(resources.budget)

        # For the log.
        self.coder: str | None = None
        self.codebook: Entry | None = None
        self.input_size = self.output_size = 0
        self.coding_seconds = 0.0

        self.interruption: Refusal | None = None
        self._parse = request_type.FromString
        self._task = asyncio.current_task()

    def interrupt(self, reason: Refusal) -> None:
        """End the call from outside, whatever it is waiting for."""
        if self._task and self.interruption is None:
            self.interruption = reason
            self._task.cancel()

    async def read(self) -> Request | None:
        """None means that the client closed its side, or cancelled: gRPC does not tell which."""
        if not self.channel.has_request:
            await self.channel.flush()
            self._hold_message(0)
        encoded = await self.channel.read()
        if encoded is None:
            return None
        self._hold_message(len(encoded))
        try:
            return self._parse(encoded)
        except DecodeError:
            raise bad_request("the request is not a valid message of this RPC") from None

    async def write(self, response: Message) -> None:
        await self.channel.write(response.SerializeToString())

    async def request(self) -> Request:
        """The one request of a call without a request stream."""
        request = await self.read()
        if request is None:
            raise bad_request("the call has no request")
        return request

    async def start(self) -> Request:
        request = await self.read()
        if request is None or request.WhichOneof("kind") != "start":
            raise bad_request("the first request must be a start")
        return request

    async def data(self) -> Any:
        """The `data` of the next request, or None for the finish."""
        request: Any = await self.read()
        if request is None:
            raise bad_request("the requests ended without a finish")
        kind = request.WhichOneof("kind")
        if kind == "data":
            return request.data
        if kind != "finish":
            raise bad_request("only data or a finish may follow the start")
        return None

    async def chunks(self) -> list[bytes] | None:
        data: pb.Chunks | None = await self.data()
        if data is None:
            return None
        # The next request may be twice the limit before it is refused, and a response waits too.
        if self.memory.messages and self.memory.hold_if_plenty(3 * self.settings.max_message_size):
            self.channel.overlap()
        return self.batch(data.chunks)

    def batch(self, items: Sequence[bytes]) -> list[bytes]:
        if len(items) > self.settings.max_batch:
            raise over_limit(
                "max-batch", f"a batch of {len(items)} is more than {self.settings.max_batch}"
            )
        return list(items)

    async def use_codebooks(self, entries: Sequence[Entry]) -> list[Codebook]:
        """Every codebook that reaches a coder comes through here."""
        for entry in entries:
            if entry.sample_size:
                self.caller.need(READ, "coding with a codebook that holds a sample")
        self.memory.hold_codebooks((entry.id, entry.size) for entry in entries)
        return [await self.resources.registry.codebook(entry) for entry in entries]

    def meter(self, direction: str, coder: Coder, entry: Entry | None) -> Meter:
        self.coder, self.codebook = coder.name, entry
        return self.resources.metrics.meter(direction, coder.name, entry.name if entry else "")

    def count(self, meter: Meter, taken: int, given: int, seconds: float) -> None:
        self.input_size += taken
        self.output_size += given
        self.coding_seconds += seconds
        meter.add(taken, given, seconds)

    def _hold_message(self, size: int) -> None:
        limit = self.settings.max_message_size
        if size > limit:
            raise over_limit(
                "max-message-size", f"a message of {size} bytes is more than {format_size(limit)}"
            )
        needed = size * _COPIES_OF_A_MESSAGE if size > _SMALL_MESSAGE else 0
        if needed != self.memory.messages:
            self.memory.hold_messages(needed)
