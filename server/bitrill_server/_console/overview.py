"""The first page: is it working, and what has it saved?"""

import math
from contextlib import suppress

from aiohttp import web

from bitrill._engine import slices
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._console.rendering import page
from bitrill_server._errors import RegistryDown
from bitrill_server._http.call import HttpCall

_PRICE_COOKIE = "bitrill_price"
_YEAR = 365 * 24 * 3600
_MOST_CLASSES = 500
_SECONDS_A_ROW = 1e-4


async def overview(call: HttpCall) -> web.Response:
    request, resources = call.request, call.resources
    stored = request.cookies.get(_PRICE_COOKIE, "")  # any program on this host can set it
    typed = request.query.get("price", "" if _price(stored) is None else stored).strip()
    price = _price(typed)
    classes: list[pb.ClassInfo] | None = None
    next_page = ""
    with suppress(RegistryDown):
        classes, next_page = await _classes(call, request.query.get("after", ""))
    routes = resources.routes.traffic

    def render(_deadline: float) -> web.Response:
        return page(
            call,
            "overview",
            classes=classes,
            next_page=next_page,
            is_partial=bool(next_page or request.query.get("after")),
            routes=routes,
            price=price,
            typed_price=typed,
            fullness=resources.shares.fullness(),
            learned=call.settings.learn,
        )

    response = await call.run(render, slices.Cost(_SECONDS_A_ROW * (10 + len(classes or ()))))
    if "price" in request.query:
        kept = "" if price is None else repr(price)
        response.set_cookie(_PRICE_COOKIE, kept, max_age=_YEAR, httponly=True, samesite="Lax")
    return response


async def _classes(call: HttpCall, after: str) -> tuple[list[pb.ClassInfo], str]:
    found: list[pb.ClassInfo] = []
    while True:
        request = pb.ListClassesRequest(page_token=after)
        response = await call.resources.classes.list_classes(call.caller, call.identity, request)
        found += response.classes
        if not (after := response.next_page_token) or len(found) >= _MOST_CLASSES:
            return found, after


def _price(text: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(price := float(text)) and 0 <= price < 1e9:
            return price
    return None
