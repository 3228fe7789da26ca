"""The middleware that codes the WebSockets of an ASGI application."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterable, MutableMapping
from contextlib import suppress
from typing import Any

from websockets.frames import CloseCode

from bitrill import Compressor, OptionError
from bitrill_client.websocket._coding import (
    DEFAULT_CHECK,
    DEFAULT_CODER,
    CodebookOption,
    Coding,
    SharedCodebook,
)
from bitrill_client.websocket._pacing import Pacer
from bitrill_client.websocket._packets import secret_packet, stream_packet
from bitrill_client.websocket._subprotocols import HEADER, agree, applications_own
from bitrill_client.websocket._unpacking import Refusal, Unpacker

Event = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Event]]
Send = Callable[[Event], Awaitable[None]]
App = Callable[[Event, Receive, Send], Awaitable[None]]

_UVICORNS_MAX_SIZE = 16 << 20
_HEADER = HEADER.lower().encode()
_TO_PRIVATE_CODE = 3000


class BitrillMiddleware:
    """Compresses an ASGI application's WebSockets. It accepts the same keywords as `serve`.

    A `websocket.send` event may have `"secret": True` to bypass the model, or `"broadcast": True`
    to be compressed once for all the connections that it is sent to.
    """

    def __init__(
        self,
        app: App,
        *,
        coder: str = DEFAULT_CODER,
        memory: int | str | None = None,
        codebook: CodebookOption = None,
        max_memory: int | None = None,
        max_size: int | None = _UVICORNS_MAX_SIZE,
        check: str = DEFAULT_CHECK,
    ) -> None:
        if max_size is not None and (not isinstance(max_size, int) or max_size < 0):
            raise OptionError(f"max_size must be a number of bytes or None, not {max_size!r}")
        self._app = app
        self._coding = Coding(coder, memory, codebook, max_memory, check)
        self._max_size = max_size

    async def __call__(self, scope: Event, receive: Receive, send: Send) -> None:
        offered = list(scope.get("subprotocols") or ())
        own = applications_own(offered)
        if scope["type"] == "websocket" and own != offered:
            socket = _Socket(self._coding, self._max_size, scope, receive, send)
            headers = _without_our_offers(scope.get("headers", ()))
            scope = {**scope, "subprotocols": own, "headers": headers}
            receive, send = socket.receive, socket.send
        await self._app(scope, receive, send)


def _without_our_offers(headers: Iterable[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    kept = []
    for name, value in headers:
        if name.lower() != _HEADER:
            kept.append((name, value))
        elif own := applications_own([each.strip() for each in value.decode("latin-1").split(",")]):
            kept.append((name, ", ".join(own).encode("latin-1")))
    return kept


class _Socket:
    def __init__(
        self, coding: Coding, max_size: int | None, scope: Event, receive: Receive, send: Send
    ) -> None:
        self._coding = coding
        self._max_size = max_size
        self._offered = list(scope["subprotocols"])
        self._receive = receive
        self._send = send
        # These three are set if the accepted connection is coded.
        self._shared: SharedCodebook | None = None
        self._stream: Compressor | None = None
        self._unpacker: Unpacker | None = None
        self._pacer = Pacer()
        # The fields of the event being received, without its content.
        self._event_fields: Event = {}
        self._receiving = asyncio.Lock()
        self._sending = asyncio.Lock()  # packets must leave in the order of their coding
        self._packet_lost = False
        self._ended: Event | None = None  # what the application is told, once we have closed
        # Before version 2.4 of ASGI, servers ignore a send on a closed connection.
        version = scope.get("asgi", {}).get("spec_version", "2.0")
        self._ignores_late_sends = version in ("2.0", "2.1", "2.2", "2.3")

    async def receive(self) -> Event:
        async with self._receiving:
            if self._ended is not None:
                return self._ended
            if (steps := self._pacer.steps) is None:
                event = await self._receive()
                if self._unpacker is None or event["type"] != "websocket.receive":
                    return event
                packet = event.get("bytes")
                steps = self._unpacker.unpack(event["text"] if packet is None else packet)
                # Some servers give the unused one of the two fields as None, and others omit it.
                self._event_fields = {**event, "bytes": None}
                if "text" not in event:
                    del self._event_fields["bytes"]
            try:
                message = (await self._pacer.finish(steps)).whole()
            except Refusal as refusal:
                return await self._close(refusal.code, refusal.reason)
            return {**self._event_fields, "text" if isinstance(message, str) else "bytes": message}

    async def send(self, event: Event) -> None:
        kind = event["type"]
        if kind == "websocket.send" and self._stream is not None:
            await self._send_coded(self._stream, event)
        elif kind == "websocket.accept":
            await self._send(self._accept(event))
        elif self._ended is None:
            await self._send(event)

    def _accept(self, event: Event) -> Event:
        event = {**event, "headers": list(event["headers"])} if event.get("headers") else event
        if any(name.lower() == _HEADER for name, _ in event.get("headers") or ()):
            # The application sets the subprotocol header itself, and there can be only one.
            return event
        terms = agree(self._coding.codebooks(), self._offered, event.get("subprotocol") or None)
        if terms is None:
            return event
        self._shared = terms.shared
        self._stream = self._coding.compressor(terms.shared)
        self._unpacker = Unpacker(terms.shared, self._coding.max_memory, self._max_size)
        return {**event, "subprotocol": terms.name}

    async def _send_coded(self, stream: Compressor, event: Event) -> None:
        is_text = event.get("bytes") is None
        data = event["text"].encode() if is_text else bytes(event["bytes"])
        async with self._sending:
            if self._packet_lost and self._ended is None:
                await self._close(CloseCode.INTERNAL_ERROR, "a send was cancelled or failed")
            if self._ended is not None:
                if self._ignores_late_sends and not self._packet_lost:
                    return
                raise ConnectionError(f"the WebSocket was closed: {self._ended['reason']}")
            if event.get("secret"):
                packet = secret_packet(data, is_text)
            elif event.get("broadcast") and self._shared is not None:
                packet = self._coding.record(self._shared, data, is_text)
            else:
                # If the send is cancelled or fails, the peer's model may no longer match ours.
                self._packet_lost = True
                packet = stream_packet(stream, data, is_text)
            await self._send({"type": "websocket.send", "bytes": packet})
            self._packet_lost = False

    async def _close(self, code: CloseCode, reason: str) -> Event:
        self._ended = {"type": "websocket.disconnect", "code": int(code), "reason": reason}
        close = {**self._ended, "type": "websocket.close"}
        try:
            await self._send(close)
        except (OSError, RuntimeError):
            pass  # the peer or the application has closed already
        except Exception:
            # Daphne raises a bare Exception for the codes that a browser may not send either.
            with suppress(OSError, RuntimeError):
                await self._send({**close, "code": code + _TO_PRIVATE_CODE})
        return self._ended
