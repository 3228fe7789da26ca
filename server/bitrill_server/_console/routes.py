"""The console's routes, and who may see them."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.tokens import READ, Tokens
from bitrill_server._console import actions, sessions
from bitrill_server._console.class_page import class_page
from bitrill_server._console.overview import overview
from bitrill_server._console.rendering import STYLE, page, redirect
from bitrill_server._errors import Refusal
from bitrill_server._http.call import HttpCall
from bitrill_server._http.gate import Route

Page = Callable[[HttpCall], Awaitable[web.Response]]


def console_routes(tokens: Tokens) -> list[Route]:
    async def sign_in(call: HttpCall) -> web.Response:
        token = (await actions.read_form(call)).get("token", "")
        call.caller = tokens.caller([("authorization", f"Bearer {token}")])
        call.caller.need(READ, "the console")
        response = redirect(call.request, "")
        # Behind a proxy that ends TLS, only the browser knows that the page is secure.
        is_secure = call.request.secure or call.request.headers.get("Origin", "").startswith(
            "https:"
        )
        response.set_cookie(
            sessions.COOKIE,
            sessions.new_session(call.caller),
            max_age=sessions.SESSION_SECONDS,
            httponly=True,
            samesite="Lax",
            secure=is_secure or None,
        )
        return response

    action = f"/classes/{{name}}/{{action:{actions.ACTIONS}}}"
    pages: list[tuple[str, str, str, Page]] = [
        ("GET", "/", "Console", _for_readers(overview)),
        ("GET", "/classes/{name}", "Console", _for_readers(class_page)),
        ("GET", action, "Console", _for_readers(actions.ask)),
        ("POST", action, "ConsoleAction", _for_readers(actions.act)),
        ("POST", "/sign-in", "SignIn", sign_in),
        ("GET", "/sign-in", "Console", _go_home),
        ("POST", "/sign-out", "SignOut", _sign_out),
        ("GET", "/style.css", "Console", _style),
    ]
    return [Route(*each, sessions.signed_in, _error_page) for each in pages]


def _for_readers(show: Page) -> Page:
    async def guarded(call: HttpCall) -> web.Response:
        if not call.caller.scopes:
            raise Refusal(pb.ERROR_REASON_UNAUTHENTICATED, "")
        call.caller.need(READ, "the console")
        return await show(call)

    return guarded


def _error_page(call: HttpCall, error: pb.Error) -> web.Response:
    if error.reason == pb.ERROR_REASON_UNAUTHENTICATED:
        return page(call, "sign_in", problem=error.message)
    return page(call, "error", problem=error.message)


async def _go_home(call: HttpCall) -> web.Response:
    return redirect(call.request, "")


async def _sign_out(call: HttpCall) -> web.Response:
    response = redirect(call.request, "")
    response.del_cookie(sessions.COOKIE)
    return response


async def _style(_call: HttpCall) -> web.Response:
    """Pages request it with the release number in its URL, so it can be cached."""
    headers = {"Cache-Control": "public, max-age=3600"}
    return web.Response(body=STYLE, content_type="text/css", headers=headers)
