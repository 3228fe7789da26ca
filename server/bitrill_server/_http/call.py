"""One HTTP request as its handler sees it, within the same limits as a gRPC call."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from bitrill._engine import format_size
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.identity import identity_from
from bitrill_server._calls.base import BaseCall
from bitrill_server._calls.resources import Resources
from bitrill_server._errors import Refusal, bad_request, over_limit

_PATIENCE_SECONDS = 60.0
_COPIES_OF_A_BODY = 5  # as it arrived, joined, as text, parsed, and in a message
_WRITE_SIZE = 64 << 10


def patience(idle_timeout: float | None) -> float:
    """How long a client may take to send its headers or its body, or to read more of the answer."""
    return min(idle_timeout or _PATIENCE_SECONDS, _PATIENCE_SECONDS)


class HttpCall(BaseCall):
    def __init__(self, resources: Resources, request: web.Request) -> None:
        super().__init__(resources)
        self.request = request
        self.response: web.StreamResponse | None = None  # once its headers have been sent

    @property
    def identity(self) -> str:
        tls = self.request.get_extra_info("ssl_object")
        certificate = tls.getpeercert(binary_form=True) if tls else None
        return identity_from(self.caller, certificate, self.request.remote or "")

    async def read_body(self, limit: int) -> bytes:
        if self.request.headers.get("Content-Encoding", "identity").lower() != "identity":
            raise bad_request("send the body without a Content-Encoding")
        self._check_size(self.request.content_length or 0, limit)
        body = bytearray()
        async with self._waiting_for_client("sent its body"):
            async for piece in self.request.content.iter_any():
                self._check_size(len(body) + len(piece), limit)
                self.memory.hold_messages((len(body) + len(piece)) * _COPIES_OF_A_BODY)
                body += piece
        self.input_size = len(body)
        return bytes(body)

    async def send(self, answer: web.Response) -> None:
        """Send the answer. The call keeps its slot and its memory until the client has read it."""
        body = memoryview(answer.body if isinstance(answer.body, bytes) else b"")
        response = web.StreamResponse(status=answer.status, headers=answer.headers)
        response.cookies.update(answer.cookies)
        if answer.status not in (204, 304):
            response.content_length = len(body)
        self.response = response
        async with self._waiting_for_client("read the answer"):
            await response.prepare(self.request)
        for start in range(0, len(body) * (self.request.method != "HEAD"), _WRITE_SIZE):
            async with self._waiting_for_client("read the answer"):
                await response.write(body[start : start + _WRITE_SIZE])
        self.output_size = len(body)

    def _check_size(self, size: int, limit: int) -> None:
        if size > self.settings.max_message_size:
            most = format_size(self.settings.max_message_size)
            raise over_limit("max-message-size", f"the body is larger than {most}")
        if size > limit:
            raise Refusal(pb.ERROR_REASON_LIMIT, f"the body is larger than {format_size(limit)}")

    @asynccontextmanager
    async def _waiting_for_client(self, task: str) -> AsyncIterator[None]:
        seconds = patience(self.settings.idle_timeout)
        try:
            async with asyncio.timeout(seconds):
                yield
        except TimeoutError:
            raise bad_request(f"the client has not {task} in {seconds:g} s") from None
        except web.RequestPayloadError:
            raise bad_request("the body is not valid HTTP") from None
        except ConnectionError:
            raise asyncio.CancelledError from None
