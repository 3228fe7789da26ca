"""Accepts gRPC calls from senders, as HTTP/2 streams.

We cannot use gRPC's own server. It decompresses a request before any budget can refuse it, hides
its compressed size, and rejects the zstd and snappy that the OpenTelemetry Collector can send.
"""

import asyncio
import socket
from typing import cast

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.errors import ErrorCodes
from h2.exceptions import ProtocolError
from h2.settings import SettingCodes, Settings

from bitrill_client._relay.goaway import GoawayFilter
from bitrill_client._relay.grpc_call import GrpcCall
from bitrill_client._relay.route import Route
from bitrill_client._relay.settings import STALL_SECONDS
from bitrill_proto._relay.messages import Fields
from bitrill_proto._relay.strings import MAX_HEAD_SIZE
from bitrill_proto._relay.wire import MAX_REQUESTS

_WINDOW = 1 << 20
_FRAME_SIZE = 256 << 10
_PREFACE = b"PRI "
_NOT_GRPC = b"bitrill relay: this port accepts gRPC without TLS; for HTTP, use --http\n"
_CONFIGURATION = H2Configuration(
    client_side=False,
    header_encoding=None,
    # The server checks the fields that it passes on, and gRPC has checked those that come back.
    validate_inbound_headers=False,
    normalize_inbound_headers=False,
    validate_outbound_headers=False,
    normalize_outbound_headers=False,
)


class GrpcListener:
    def __init__(self, route: Route) -> None:
        self._route = route

    async def start(self, listener: socket.socket) -> asyncio.Server:
        return await asyncio.get_running_loop().create_server(
            lambda: _Connection(self._route), sock=listener, backlog=socket.SOMAXCONN
        )


class _Connection(asyncio.Protocol):
    def __init__(self, route: Route) -> None:
        self._route = route
        self._h2 = H2Connection(_CONFIGURATION)
        self._goaway_filter = GoawayFilter()
        self._calls: dict[int, tuple[GrpcCall, asyncio.Task[None]]] = {}
        self._may_send = asyncio.Event()  # a window has grown, or the socket has drained
        self._is_paused = self._has_begun = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast("asyncio.Transport", transport)

    def connection_lost(self, exc: Exception | None) -> None:
        for _, task in self._calls.values():
            task.cancel()

    def pause_writing(self) -> None:
        # Stop reading calls from a sender that does not read its answers.
        self._is_paused = True
        self._transport.pause_reading()

    def resume_writing(self) -> None:
        self._is_paused = False
        self._transport.resume_reading()
        self._may_send.set()

    def data_received(self, data: bytes) -> None:
        if not self._has_begun and not self._begin(data):
            return
        try:
            for event in self._h2.receive_data(self._goaway_filter.apply(data)):
                self._handle(event)
        except ProtocolError:
            self._flush()
            self._transport.close()
        else:
            self._flush()

    def _begin(self, data: bytes) -> bool:
        if not _PREFACE.startswith(data[: len(_PREFACE)]):
            self._transport.write(b"HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n")
            self._transport.write(_NOT_GRPC)
            self._transport.close()
            return False
        self._has_begun = True
        ours = {
            # This is above our own limit, so that the sender gets our refusal, which gives the
            # reason.
            SettingCodes.MAX_CONCURRENT_STREAMS: 2 * MAX_REQUESTS,
            SettingCodes.MAX_HEADER_LIST_SIZE: MAX_HEAD_SIZE,
        }
        self._h2.local_settings = Settings(client=False, initial_values=ours)
        self._h2.initiate_connection()
        self._h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: _WINDOW})
        self._h2.increment_flow_control_window(4 * _WINDOW)
        return True

    def _handle(self, event: events.Event) -> None:
        if isinstance(event, events.RequestReceived):
            stream, call = event.stream_id, GrpcCall(self._route, cast("Fields", event.headers))
            task = asyncio.create_task(self._serve(stream, call))
            self._calls[stream] = call, task
            task.add_done_callback(lambda _: self._end(stream))
        elif isinstance(event, events.DataReceived):
            # The budget bounds what a call holds, so the window need not.
            self._h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
            if event.stream_id in self._calls:
                self._calls[event.stream_id][0].add(event.data)
        elif isinstance(event, events.StreamEnded) and event.stream_id in self._calls:
            self._calls[event.stream_id][0].end()
        elif isinstance(event, events.StreamReset) and event.stream_id in self._calls:
            self._calls[event.stream_id][1].cancel()
        elif isinstance(event, events.WindowUpdated | events.RemoteSettingsChanged):
            self._may_send.set()

    def _end(self, stream: int) -> None:
        self._calls.pop(stream)[0].close()

    async def _serve(self, stream: int, call: GrpcCall) -> None:
        headers, body, trailers = await call.answer()
        try:
            try:
                if headers:
                    self._h2.send_headers(stream, headers)
                await self._send_body(stream, memoryview(body))
                self._h2.send_headers(stream, trailers, end_stream=True)
                if not call.has_ended:
                    self._h2.reset_stream(stream, ErrorCodes.NO_ERROR)
            except TimeoutError:
                self._h2.reset_stream(stream, ErrorCodes.CANCEL)
        except ProtocolError:
            pass  # the sender has closed the stream or the connection
        self._flush()

    async def _send_body(self, stream: int, rest: memoryview) -> None:
        while rest:
            window = self._h2.local_flow_control_window(stream)
            size = min(window, self._h2.max_outbound_frame_size, _FRAME_SIZE)
            if size > 0 and not self._is_paused:
                self._h2.send_data(stream, bytes(rest[:size]))
                if rest := rest[size:]:
                    self._flush()
                continue
            self._flush()
            self._may_send.clear()
            async with asyncio.timeout(STALL_SECONDS):
                await self._may_send.wait()

    def _flush(self) -> None:
        if (data := self._h2.data_to_send()) and not self._transport.is_closing():
            self._transport.write(data)
