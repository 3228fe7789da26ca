"""The life of every call but a health check: access, admission, its handler, its end, its log."""

import asyncio
import logging
import time
import traceback
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass

from bitrill import BitrillError
from bitrill_daemon.errors import drop_frames
from bitrill_daemon.logs import log, origin_of
from bitrill_proto._reasons import error_message, reason_trailer, status_of
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.identity import identity_of
from bitrill_server._access.tokens import Tokens
from bitrill_server._calls.base import BaseCall
from bitrill_server._calls.call import Call
from bitrill_server._calls.channel import Context
from bitrill_server._calls.resources import Resources
from bitrill_server._errors import Busy, Refusal, busy, describe, over_limit, stopping

DRAIN_SECONDS = 1.0
# Refused calls are outside the budget and any number may come, yet each can send a large request.
_BUDGET_PER_REFUSED_READER = 32  # in messages
# What gRPC raises from a read or a write when the client has gone.
_GONE = (grpc.aio.BaseError, asyncio.InvalidStateError)
# Other messages may quote what the caller sent, so the log has only their reason.
_LOGGED_MESSAGES = (pb.ERROR_REASON_LIMIT, pb.ERROR_REASON_BUSY, pb.ERROR_REASON_INTERNAL)


class Route(NamedTuple):
    scope: str | None  # None: any token will do
    handler: Callable[[Call[Any]], Awaitable[None]]


class Dispatcher:
    def __init__(self, resources: Resources, tokens: Tokens) -> None:
        self.is_accepting = True
        self.running: set[BaseCall] = set()
        self.unfinished = 0  # also counts the calls that are being refused or closed
        self._resources = resources
        self._tokens = tokens
        settings = resources.settings
        readers = settings.max_memory // (_BUDGET_PER_REFUSED_READER * settings.max_message_size)
        self._refused_readers = asyncio.Semaphore(max(readers, 2))

    def handlers(
        self, service: ServiceDescriptor, routes: Mapping[str, Route]
    ) -> grpc.GenericRpcHandler:
        """Every RPC is served as a stream of raw bytes, which is the same on the wire.

        So a request is not parsed, or even read, before its caller is known and admitted.
        """

        def handler(method: MethodDescriptor) -> "grpc.RpcMethodHandler[bytes, bytes]":
            # Not a partial, which gRPC would take apart on every call.
            async def serve(_requests: object, context: Context) -> None:
                await self._serve(method, route, context)

            route = routes[method.name]
            return grpc.stream_stream_rpc_method_handler(serve)

        by_name = {method.name: handler(method) for method in service.methods}
        return grpc.method_handlers_generic_handler(service.full_name, by_name)

    def end_idle_calls(self, timeout: float) -> None:
        too_long_ago = time.monotonic() - timeout
        for call in self.running:
            if not isinstance(call, Call):
                continue  # an HTTP request has timeouts of its own
            channel = call.channel
            if (channel.is_reading or channel.is_writing) and channel.waiting_since < too_long_ago:
                fault = "sent" if channel.is_reading else "read"
                call.interrupt(
                    over_limit("idle-timeout", f"the client {fault} nothing for {timeout:g} s")
                )

    def end_all_calls(self) -> None:
        for call in self.running:
            call.interrupt(stopping())

    async def _serve(self, method: MethodDescriptor, route: Route, context: Context) -> None:
        call = Call(self._resources, context, GetMessageClass(method.input_type))
        started = time.monotonic()
        status, error = grpc.StatusCode.CANCELLED, None
        self.unfinished += 1
        try:
            error = await self.run(
                call, method.name, lambda: self._handle(call, method, route, context)
            )
            if error is None:
                status = grpc.StatusCode.OK
            can_write = not (call.channel.is_writing or call.channel.refusal)
            if can_write and (error is not None or method.client_streaming):
                with suppress(TimeoutError):
                    async with asyncio.timeout(DRAIN_SECONDS):
                        await self._drain(call, method, error)
            if error is not None:
                status = status_of(error.reason)
                context.set_code(status)
                context.set_details(error.message)
                context.set_trailing_metadata(reason_trailer(error.reason))
        except _GONE:
            raise asyncio.CancelledError from None
        finally:
            self.unfinished -= 1
            # A client may disconnect as soon as it has read the error, and we log that error. But
            # if the input ended early and the client then disconnected, the call was really
            # cancelled.
            if error is not None and error.reason != pb.ERROR_REASON_BAD_REQUEST:
                status = status_of(error.reason)
            peer, seconds = unquote(context.peer()), time.monotonic() - started
            self.report(call, method.name, peer, status, error, seconds)

    def admit(self, call: BaseCall, identity: str) -> None:
        if not self.is_accepting:
            raise stopping()
        call.admit(identity)
        self.running.add(call)

    async def run(
        self, call: BaseCall, rpc: str, work: Callable[[], Awaitable[None]]
    ) -> pb.Error | None:
        """Whichever way the work ends, the call's models and memory are free afterwards."""
        open_calls = self._resources.metrics.open_calls.labels(rpc)
        open_calls.inc()
        try:
            await work()
        except (Exception, asyncio.CancelledError) as failure:
            error = _error_of(call, failure)
            _drop_locals(failure)
            drop_frames(failure)
            if error is None:
                raise
            return error
        finally:
            self.running.discard(call)
            call.release()
            open_calls.dec()
        return None

    async def _handle(
        self, call: Call[Any], method: MethodDescriptor, route: Route, context: Context
    ) -> None:
        call.caller = self._tokens.caller(context.invocation_metadata() or ())
        if route.scope:
            call.caller.need(route.scope, method.name)
        self.admit(call, identity_of(call.caller, context))
        try:
            await route.handler(call)
        except (Refusal, BitrillError):
            await call.channel.flush()  # what came before the fault is still delivered
            raise

    async def _drain(
        self, call: Call[Any], method: MethodDescriptor, error: pb.Error | None
    ) -> None:
        """A client that is still writing would lose the status, so tell it and let it stop."""
        if error is not None and "error" in method.output_type.fields_by_name:
            if error.reason == pb.ERROR_REASON_BUSY:
                # A proxy can try another replica only on what it sees in the headers.
                await call.channel.send_headers(reason_trailer(error.reason))
            response_type: Any = GetMessageClass(method.output_type)
            await call.write(response_type(error=error))
            await call.channel.flush()
        if call.channel.is_reading:
            await asyncio.sleep(DRAIN_SECONDS / 2)
        elif error is not None:
            async with self._refused_readers:
                await call.channel.discard_requests()
        else:
            await call.channel.discard_requests()

    def report(
        self,
        call: BaseCall,
        rpc: str,
        peer: str,
        status: grpc.StatusCode,
        error: pb.Error | None,
        seconds: float,
    ) -> None:
        self._resources.metrics.calls.labels(rpc, status.name).inc()
        error = None if status is grpc.StatusCode.CANCELLED else error
        log(
            logging.ERROR if status is grpc.StatusCode.INTERNAL else logging.INFO,
            "call",
            rpc=rpc,
            status=status.name,
            reason=pb.ErrorReason.Name(error.reason) if error else None,
            detail=error.message if error and error.reason in _LOGGED_MESSAGES else None,
            peer=peer,
            token=call.caller.fingerprint,
            coder=call.coder,
            codebook=str(call.codebook) if call.codebook else None,
            input_bytes=call.input_size,
            output_bytes=call.output_size,
            seconds=round(seconds, 4),
            coding_seconds=round(call.coding_seconds, 4),
        )


def _error_of(call: BaseCall, failure: BaseException) -> pb.Error | None:
    """None if the client has gone, and there is nobody to tell."""
    if isinstance(failure, MemoryError):
        failure = busy("max-memory", "the machine has less memory than the budget")
    if isinstance(failure, Busy):
        call.resources.metrics.busy.labels(failure.setting).inc()
    if isinstance(failure, Refusal | BitrillError):
        return describe(failure)
    if isinstance(failure, asyncio.CancelledError):
        task = asyncio.current_task()
        if call.interruption and task and task.uncancel() == 0:
            return describe(call.interruption)
        return None
    if isinstance(failure, _GONE):
        return None
    log(logging.ERROR, "fault", fault=origin_of(failure))
    return error_message(pb.ERROR_REASON_INTERNAL, "the server failed; its log says where")


def _drop_locals(failure: BaseException | None) -> None:
    """A traceback would keep the handler's models alive until a cycle is next collected."""
    while failure is not None:
        traceback.clear_frames(failure.__traceback__)
        failure = failure.__context__
