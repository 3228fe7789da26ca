"""Accepts HTTP/1.1 requests from senders."""

import asyncio
import socket
from urllib.parse import quote_from_bytes

from aiohttp import HttpVersion11, web
from aiohttp.http_exceptions import HttpProcessingError

from bitrill_client._relay import bodies
from bitrill_client._relay.memory import Room
from bitrill_client._relay.route import REQUEST_MEMORY, Route
from bitrill_client._relay.settings import STALL_SECONDS
from bitrill_proto._relay.encodings import encoding_of
from bitrill_proto._relay.messages import (
    USE_THE_TUNNEL,
    Answer,
    Failed,
    Failure,
    Request,
    end_to_end,
)

_LONGEST_LINE = 16 << 10
_PRINTABLE = bytes(range(0x21, 0x7F))
_CONTROLS_TO_SPACES = {code: " " for code in (*range(0x20), 0x7F) if code != ord("\t")}
_WRITE_SIZE = 64 << 10
_TRANSFER = "Transfer-Encoding"
# These describe the body's exact bytes, which would change if it were encoded again.
_DIGESTS = frozenset(
    b"content-md5 digest content-digest repr-digest x-amz-content-sha256 x-amz-date".split()
)


class HttpListener:
    def __init__(self, route: Route) -> None:
        self._route = route
        self._server = web.Server(
            self._handle,
            handler_cancellation=True,
            auto_decompress=False,
            access_log=None,
            max_line_size=_LONGEST_LINE,
            max_field_size=_LONGEST_LINE,
            read_bufsize=_WRITE_SIZE,
        )

    async def start(self, listener: socket.socket) -> asyncio.Server:
        loop = asyncio.get_running_loop()
        return await loop.create_server(self._server, sock=listener, backlog=socket.SOMAXCONN)

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            with self._route.admit() as room:
                return await _respond(request, await self._carry(request, room))
        except Failed as failed:
            refusal = self._route.refuse(failed)
        return await _respond(request, refusal, must_close=request.can_read_body)

    async def _carry(self, request: web.BaseRequest, room: Room) -> Answer:
        target, fields = _target_of(request), end_to_end(request.raw_headers)
        body = await self._read(request, room)
        received, name = len(body), b""
        named = b",".join(value for field, value in fields if field == b"content-encoding")
        encoding = encoding_of(named, body)
        if encoding and _DIGESTS.isdisjoint(field for field, _ in fields):
            plain = await bodies.decode(encoding, body, self._route.settings.max_body_size, room)
            # If the body does not match its header, pass it on unchanged and let the upstream
            # decide.
            if plain is not None:
                body, name = plain, encoding.name
        room.hold(REQUEST_MEMORY + len(body))
        carried = Request(request.method.encode(), target, fields, name)
        return await self._route.carry(carried, body, received, room, None)

    async def _read(self, request: web.BaseRequest, room: Room) -> bytes:
        content, limit = request.content, self._route.settings.max_body_size
        # The header is not passed on, so the upstream would take the coded bytes for the content.
        if any(each.lower() != "chunked" for each in request.headers.getall(_TRANSFER, ())):
            problem = f"the only {_TRANSFER} is chunked: compress with Content-Encoding"
            raise Failed(Failure.UNSUPPORTED, problem)
        if (request.content_length or 0) > limit:
            raise bodies.too_large(limit)
        expects = request.headers.get("Expect", "").lower() == "100-continue"
        if expects and request.version == HttpVersion11 and request.transport:
            request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        body = bytearray()
        try:
            while not content.at_eof():
                if not (chunk := content.read_nowait()):
                    async with asyncio.timeout(STALL_SECONDS):
                        chunk = await content.readany()
                self._route.hold_received(room, len(body) + len(chunk))
                body += chunk
        except TimeoutError:
            raise Failed(Failure.UNAVAILABLE, "the body stopped arriving") from None
        except (HttpProcessingError, web.RequestPayloadError, ConnectionError):
            raise Failed(Failure.BAD_REQUEST, "the body is cut short or badly framed") from None
        self._route.hold_received(room, len(body))
        return bytes(body)


def _target_of(request: web.BaseRequest) -> bytes:
    # Java's client offers h2c with every request, and goes on in HTTP/1.1 if that is ignored.
    if request.method == "CONNECT" or request.headers.get("Upgrade", "h2c").lower() != "h2c":
        problem = f"the relay carries no upgrades, such as WebSockets: {USE_THE_TUNNEL}"
        raise Failed(Failure.UNSUPPORTED, problem)
    target = request.message.path
    if not target.startswith("/"):
        raise Failed(Failure.BAD_REQUEST, "the relay is not a proxy: ask it for a path")
    return quote_from_bytes(target.encode(errors="surrogateescape"), _PRINTABLE).encode()


def _header_text(raw: bytes) -> str:
    """aiohttp reads control characters but will not write them, and would answer 500 instead."""
    text = raw.decode(errors="replace")
    return text if text.isprintable() else text.translate(_CONTROLS_TO_SPACES)


async def _respond(
    request: web.BaseRequest, answer: Answer, must_close: bool = False
) -> web.StreamResponse:
    """Write the answer here, so that a large one stays within the budget until it is sent."""
    headers = [(name.decode(), _header_text(value)) for name, value in answer.fields]
    reason = _header_text(answer.text) or None
    response: web.StreamResponse
    is_small = len(answer.body) <= _WRITE_SIZE
    if is_small:
        response = web.Response(
            status=answer.status, reason=reason, headers=headers, body=answer.body
        )
    else:
        response = web.StreamResponse(status=answer.status, reason=reason, headers=headers)
        response.content_length = len(answer.body)
    if must_close or "Upgrade" in request.headers:
        response.force_close()
    try:
        await response.prepare(request)
        for start in () if is_small else range(0, len(answer.body), _WRITE_SIZE):
            async with asyncio.timeout(STALL_SECONDS):
                await response.write(answer.body[start : start + _WRITE_SIZE])
        await response.write_eof()
    except (TimeoutError, ConnectionError):
        if request.transport:
            request.transport.abort()
    return response
