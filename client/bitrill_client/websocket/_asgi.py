"""The middleware that codes the WebSockets of an ASGI application."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, MutableMapping
from contextlib import suppress
from typing import Any

from websockets.frames import CloseCode

from bitrill import Codebook
from bitrill_client.websocket._messages import (
    DEFAULT_CODER,
    Coding,
    Messages,
    Refusal,
    secret_packet,
)
from bitrill_client.websocket._subprotocols import agree, applications_own

Event = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Event]]
Send = Callable[[Event], Awaitable[None]]
App = Callable[[Event, Receive, Send], Awaitable[None]]

_UVICORNS_MAX_SIZE = 16 << 20


class BitrillMiddleware:
    """The keywords are those of `serve`.

    A `websocket.send` event may carry `"secret": True` to bypass the model, or `"broadcast": True`
    to be coded once for all the connections that it is sent to in turn.
    """

    def __init__(
        self,
        app: App,
        *,
        coder: str = DEFAULT_CODER,
        memory: int | str | None = None,
        codebook: Codebook | None = None,
        max_memory: int | None = None,
        max_size: int | None = _UVICORNS_MAX_SIZE,
    ) -> None:
        self._app = app
        self._coding = Coding(coder, memory, codebook, max_memory)
        self._max_size = max_size

    async def __call__(self, scope: Event, receive: Receive, send: Send) -> None:
        offered = list(scope.get("subprotocols") or ())
        own = applications_own(offered)
        if scope["type"] == "websocket" and own != offered:
            socket = _Socket(self._coding, self._max_size, offered, receive, send)
            scope, receive, send = {**scope, "subprotocols": own}, socket.receive, socket.send
        await self._app(scope, receive, send)


class _Socket:
    def __init__(
        self, coding: Coding, max_size: int | None, offered: list[str], receive: Receive, send: Send
    ) -> None:
        self._coding = coding
        self._max_size = max_size
        self._offered = offered
        self._receive = receive
        self._send = send
        self._messages: Messages | None = None
        self._sending = asyncio.Lock()  # packets must leave in the order of their coding
        self._packet_lost = False
        self._ended: Event | None = None  # what the application is told, once we have closed

    async def receive(self) -> Event:
        event = self._ended or await self._receive()
        if self._messages is None or event["type"] != "websocket.receive":
            return event
        packet = event.get("bytes")
        try:
            message = self._messages.unpack(event["text"] if packet is None else packet)
        except Refusal as refusal:
            return await self._close(refusal.code, refusal.reason)
        return {"type": event["type"], "text" if isinstance(message, str) else "bytes": message}

    async def send(self, event: Event) -> None:
        kind = event["type"]
        if kind == "websocket.send" and self._messages is not None:
            await self._send_coded(self._messages, event)
        elif kind == "websocket.accept":
            await self._send(self._accept(event))
        elif self._ended is None:
            await self._send(event)

    def _accept(self, event: Event) -> Event:
        terms = agree(self._coding.codebook, self._offered, event.get("subprotocol") or None)
        if terms is None:
            return event
        self._messages = Messages(self._coding, terms.codebook, self._max_size)
        return {**event, "subprotocol": terms.name}

    async def _send_coded(self, messages: Messages, event: Event) -> None:
        is_text = event.get("bytes") is None
        data = event["text"].encode() if is_text else bytes(event["bytes"])
        async with self._sending:
            if self._packet_lost and self._ended is None:
                await self._close(CloseCode.INTERNAL_ERROR, "a send was cancelled or failed")
            if self._ended is not None:
                raise ConnectionError(f"the WebSocket was closed: {self._ended['reason']}")
            if event.get("secret"):
                packet = secret_packet(data, is_text)
            elif event.get("broadcast") and messages.has_codebook:
                packet = self._coding.record(data, is_text)
            else:
                # If the send does not return, the peer's model may no longer follow ours.
                self._packet_lost = True
                packet = messages.pack(data, is_text)
            await self._send({"type": "websocket.send", "bytes": packet})
            self._packet_lost = False

    async def _close(self, code: CloseCode, reason: str) -> Event:
        self._ended = {"type": "websocket.disconnect", "code": int(code), "reason": reason}
        with suppress(OSError, RuntimeError):  # the peer or the application has closed already
            await self._send({**self._ended, "type": "websocket.close"})
        return self._ended
