"""One call as its handler sees it: messages in and out, within the limits."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from google.protobuf.message import DecodeError, Message

from bitrill import Codebook
from bitrill._engine import Coder, format_size, slices
from bitrill_proto._transport import MAX_MESSAGE_SIZE
from bitrill_proto._wire import are_large, encode_response
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.tokens import READ, Caller
from bitrill_server._calls.channel import SMALL_MESSAGE, Channel, Context
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.memory import FLOW_WINDOW, Reservation
from bitrill_server._capacity.shares import Share
from bitrill_server._errors import Refusal, bad_request, over_limit
from bitrill_server._registry.entries import Entry
from bitrill_server._telemetry.metrics import Meter

Request = TypeVar("Request", bound=Message)
Result = TypeVar("Result")

# A long answer is sent in parts of this size.
RESPONSE_SIZE = 512 << 10
_SMALL_BATCH = 128  # covered by what every call reserves
_COPIES_OF_A_MESSAGE = 5  # parsed, in chunks, coded, in a response, and that encoded
_COPIES_OF_AN_OUTPUT = 4  # as it was made, in a response, encoded, and in gRPC
_COPIES_IN_A_DRIVER = 2  # of a codebook, while the database is read
_ITEM_MEMORY = 256  # the objects that hold one chunk or record and its result


class Call(Generic[Request]):
    def __init__(self, resources: Resources, context: Context, request_type: type[Request]) -> None:
        self.resources = resources
        self.settings = resources.settings
        self.channel = Channel(context)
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
        self._output_memory = 0  # the part of the messages' room that is for responses
        self._parse = request_type.FromString
        self._task = asyncio.current_task()

    def admit(self, identity: str) -> None:
        self.share = self.resources.shares.join(identity)
        self.memory = self.share.reservation()
        self.memory.hold_call()
        self.resources.guard.watch(self.channel, identity)

    def release(self) -> None:
        self.resources.guard.forget(self.channel)
        self.memory.release()
        share, self.share = self.share, None
        if share is not None:
            self.resources.shares.leave(share)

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
        if len(encoded) > FLOW_WINDOW:
            self.resources.guard.check()
        self._hold_message(len(encoded))
        try:
            return self._parse(encoded)
        except DecodeError:
            raise bad_request("the request is not a valid message of this RPC") from None

    async def write(self, response: Message) -> None:
        encoded = response.SerializeToString()
        if len(encoded) > MAX_MESSAGE_SIZE:
            problem = f"the answer would pass gRPC's limit of {format_size(MAX_MESSAGE_SIZE)}"
            raise Refusal(pb.ERROR_REASON_LIMIT, problem)
        await self.channel.write(encoded)

    async def write_outputs(self, outputs: list[bytes], response: Any) -> None:
        """Write a stream's response, which has all its other fields."""
        if are_large(outputs):
            await self.channel.write(encode_response(outputs, response))
        else:
            response.outputs.extend(outputs)
            await self.write(response)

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
        self.memory.keep_message()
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

    async def feed(self, take: Callable[[list[bytes]], object]) -> bool:
        """Hand over the next request's chunks, or return False at the finish.

        A handler that held them itself would keep them, uncounted, while it waits for more.
        """
        data: pb.Chunks | None = await self.data()
        if data is None:
            return False
        chunks = self.batch(data.chunks)
        # The next request may be twice the limit before it is refused, and a response waits too.
        if self.memory.messages and self.memory.hold_if_plenty(3 * self.settings.max_message_size):
            self.channel.overlap()
        take(chunks)
        return True

    def batch(self, items: Sequence[bytes]) -> list[bytes]:
        if len(items) > self.settings.max_batch:
            raise over_limit(
                "max-batch", f"a batch of {len(items)} is more than {self.settings.max_batch}"
            )
        if len(items) > _SMALL_BATCH:
            self.memory.hold_messages(self.memory.messages + len(items) * _ITEM_MEMORY)
        return list(items[:])

    def hold_output(self, size: int) -> None:
        """Room for a response of this size, beside the request in hand and until the next."""
        needed = size * _COPIES_OF_AN_OUTPUT
        if size > SMALL_MESSAGE and needed > self._output_memory:
            self.memory.hold_messages(self.memory.messages + needed - self._output_memory)
            self._output_memory = needed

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
        """Only calls do this, so it stops when they have gone. The next one goes on from there."""
        while not model.is_ready:
            async with self.resources.priming.setdefault(model, asyncio.Lock()):
                if not model.is_ready:
                    await self.run(slices.Priming(model).run, slices.Priming(model).cost())

    def _hold_message(self, size: int) -> None:
        limit = self.settings.max_message_size
        if size > limit:
            raise over_limit(
                "max-message-size", f"a message of {size} bytes is more than {format_size(limit)}"
            )
        needed = size * _COPIES_OF_A_MESSAGE if size > SMALL_MESSAGE else 0
        self._output_memory = 0
        if needed != self.memory.messages:
            self.memory.hold_messages(needed)
