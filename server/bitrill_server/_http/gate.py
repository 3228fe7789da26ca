"""The life of an HTTP request: access, admission, its handler, its answer and its log line."""

import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import grpc
from aiohttp import web
from aiohttp.typedefs import Handler
from google.protobuf.json_format import MessageToDict

from bitrill_proto._reasons import status_of
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.tokens import Caller, Tokens
from bitrill_server._calls.dispatch import Dispatcher
from bitrill_server._calls.resources import Resources
from bitrill_server._http.call import HttpCall
from bitrill_server._http.origins import Origins

_STATUSES = {
    pb.ERROR_REASON_UNAUTHENTICATED: 401,
    pb.ERROR_REASON_PERMISSION_DENIED: 403,
    pb.ERROR_REASON_UNKNOWN_CODEBOOK: 404,
    pb.ERROR_REASON_CODEBOOK_CONFLICT: 409,
    pb.ERROR_REASON_RETIRED_CODEBOOK: 409,
    pb.ERROR_REASON_PURGED_CODEBOOK: 410,
    pb.ERROR_REASON_LIMIT: 413,
    pb.ERROR_REASON_INTERNAL: 500,
    pb.ERROR_REASON_BUSY: 503,
    pb.ERROR_REASON_UNAVAILABLE: 503,
}


def error_as_json(_call: HttpCall, error: pb.Error) -> web.Response:
    return web.json_response(MessageToDict(error))


def bearer(tokens: Tokens, request: web.Request) -> Caller:
    """A request without a token may go on with no scope, since some routes are public."""
    header = request.headers.get("Authorization")
    if header is None and tokens.file:
        return Caller(frozenset())
    return tokens.caller([("authorization", header or "")])


class Route(NamedTuple):
    method: str
    path: str
    name: str  # in the log and the metrics
    handler: Callable[[HttpCall], Awaitable[web.Response]]
    identify: Callable[[Tokens, web.Request], Caller] = bearer
    describe_error: Callable[[HttpCall, pb.Error], web.Response] = error_as_json


class Gate:
    def __init__(
        self, resources: Resources, dispatcher: Dispatcher, tokens: Tokens, origins: Origins
    ) -> None:
        self._resources = resources
        self._dispatcher = dispatcher
        self._tokens = tokens
        self._origins = origins

    def handler(self, route: Route) -> Handler:
        async def serve(request: web.Request) -> web.StreamResponse:
            call, name = HttpCall(self._resources, request), f"HTTP {route.name}"
            started = time.monotonic()
            status, error = grpc.StatusCode.CANCELLED, None
            try:
                error = await self._dispatcher.run(call, name, lambda: self._answer(call, route))
                status = status_of(error.reason) if error else grpc.StatusCode.OK
            finally:
                peer, seconds = request.remote or "", time.monotonic() - started
                self._dispatcher.report(call, name, peer, status, error, seconds)
            if call.response is None:
                assert error is not None
                return _failure(route.describe_error(call, error), error)
            if error and request.transport:
                request.transport.abort()  # part of the answer has already been sent
            return call.response

        return serve

    async def _answer(self, call: HttpCall, route: Route) -> None:
        self._origins.check(call.request)
        call.caller = route.identify(self._tokens, call.request)
        self._dispatcher.admit(call, call.identity)
        await call.send(await route.handler(call))


def _failure(response: web.Response, error: pb.Error) -> web.Response:
    response.set_status(_STATUSES.get(error.reason, 400))
    if response.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if response.status == 503:
        response.headers["Retry-After"] = "1"
    return response
