"""Fills the templates. Everything that they are given is escaped."""

from datetime import UTC, datetime
from importlib.resources import files

import jinja2
from aiohttp import web

from bitrill import __version__
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2
from bitrill_server._access.tokens import WRITE
from bitrill_server._http.call import HttpCall

GIGABYTE = 10**9  # as networks are priced
STYLE = (files(__package__) / "style.css").read_bytes()

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src data:;"
    " form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}
_UNITS = "B", "kB", "MB", "GB", "TB", "PB"


def _size(count: int) -> str:
    power = min((len(str(abs(count))) - 1) // 3, len(_UNITS) - 1)
    return f"{count / 1000**power:,.{1 if power else 0}f}\N{NO-BREAK SPACE}{_UNITS[power]}"


def _quotient(dividend: int, divisor: int, form: str = "{:,.1f}") -> str:
    return form.format(dividend / divisor) if divisor else "\N{EN DASH}"


def _money(saved_bytes: int, price: float) -> str:
    amount = saved_bytes / GIGABYTE * price
    return "under 0.01" if 0 < amount < 0.005 else f"{amount:z,.2f}"


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S")


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    size=_size,
    per=_quotient,
    money=_money,
    moment=_moment,
    number="{:,}".format,
    short_id=naming.id_prefix,
)
_TEMPLATES.globals.update(pb=classes_pb2, release=__version__)


def root_of(request: web.Request) -> str:
    """Links are relative, so that the console works under any path behind a proxy."""
    return "../" * (request.rel_url.raw_path.count("/") - 1) or "./"


def page(call: HttpCall, template: str, **values: object) -> web.Response:
    text = _TEMPLATES.get_template(f"{template}.html").render(
        root=root_of(call.request),
        is_live="live" in call.request.query,
        token=call.caller.fingerprint,
        may_write=WRITE in call.caller.scopes,
        **values,
    )
    return web.Response(text=text, content_type="text/html", headers=_HEADERS)


def redirect(request: web.Request, path: str) -> web.Response:
    return web.Response(status=303, headers={"Location": root_of(request) + path})
