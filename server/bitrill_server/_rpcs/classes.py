"""The RPCs of ClassService, and what the coding RPCs add to a class's usage."""

from collections.abc import Awaitable, Callable
from typing import Any

from google.protobuf.message import Message

from bitrill_server._access.tokens import READ, WRITE, Caller
from bitrill_server._calls.call import Call
from bitrill_server._calls.classes import Classes
from bitrill_server._calls.dispatch import Route


def add_usage(call: Call[Any], messages: int, plain_bytes: int, coded_bytes: int) -> None:
    """Count what the call has compressed with its codebook."""
    entry, share = call.codebook, call.share
    if entry and share and (messages or plain_bytes or coded_bytes):
        figures = messages, plain_bytes, coded_bytes
        call.resources.usage.add(share.identity, entry.name, entry.version, *figures)


def _route(scope: str, method: Callable[[Classes, Caller, str, Any], Awaitable[Message]]) -> Route:
    async def handle(call: Call[Any]) -> None:
        request = await call.request()
        assert call.share is not None
        response = await method(call.resources.classes, call.caller, call.share.identity, request)
        call.hold_output(response.ByteSize())
        await call.write(response)

    return Route(scope, handle)


ROUTES = {
    "Promote": _route(WRITE, Classes.promote),
    "Rollback": _route(WRITE, Classes.rollback),
    "ResumeLearning": _route(WRITE, Classes.resume_learning),
    "GetClass": _route(READ, Classes.get_class),
    "ListClasses": _route(READ, Classes.list_classes),
    "GetUsage": _route(READ, Classes.get_usage),
    "Report": _route(READ, Classes.report),
}
