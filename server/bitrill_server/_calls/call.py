"""One gRPC call as its handler sees it: messages in and out, within the limits."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from google.protobuf.message import DecodeError, Message

from bitrill._engine import format_size
from bitrill_proto._transport import MAX_MESSAGE_SIZE
from bitrill_proto._wire import are_large, encode_response
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._calls.base import BaseCall
from bitrill_server._calls.channel import SMALL_MESSAGE, Channel, Context
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.memory import FLOW_WINDOW
from bitrill_server._errors import Refusal, bad_request, over_limit

Request = TypeVar("Request", bound=Message)

# A long answer is sent in parts of this size.
RESPONSE_SIZE = 512 << 10
_SMALL_BATCH = 128  # covered by what every call reserves
_COPIES_OF_A_MESSAGE = 5  # parsed, in chunks, coded, in a response, and that encoded
_COPIES_OF_AN_OUTPUT = 4  # as it was made, in a response, encoded, and in gRPC
_ITEM_MEMORY = 256  # the objects that hold one chunk or record and its result


class Call(BaseCall, Generic[Request]):
    def __init__(self, resources: Resources, context: Context, request_type: type[Request]) -> None:
        super().__init__(resources)
        self.channel = Channel(context)
        self._output_memory = 0  # the part of the messages' room that is for responses
        self._parse = request_type.FromString

    def admit(self, identity: str) -> None:
        super().admit(identity)
        self.resources.guard.watch(self.channel, identity)

    def release(self) -> None:
        self.resources.guard.forget(self.channel)
        super().release()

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
            problem = f"the answer would exceed gRPC's limit of {format_size(MAX_MESSAGE_SIZE)}"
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
        """Reserve memory for a response of this size, until the next request is read."""
        needed = size * _COPIES_OF_AN_OUTPUT
        if size > SMALL_MESSAGE and needed > self._output_memory:
            self.memory.hold_messages(self.memory.messages + needed - self._output_memory)
            self._output_memory = needed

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
