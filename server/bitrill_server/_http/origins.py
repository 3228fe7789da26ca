"""Keeps the pages of other sites out, unless --http-allow-origin lists them.

A browser lets any page send requests to any server, loopback included. It lets the page read the
answer if CORS headers allow it, or if the page's own host name has been pointed at that server.
"""

import ipaddress
from contextlib import suppress

from aiohttp import web
from yarl import URL

from bitrill._engine import quote
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._errors import Refusal
from bitrill_server._settings.settings import Settings

API_PREFIX = "/v1/"
_SAFE_METHODS = "GET", "HEAD", "OPTIONS"
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, If-None-Match",
    "Access-Control-Max-Age": "600",
}


class Origins:
    def __init__(self, settings: Settings, own_host: str) -> None:
        self._listed = settings.http_allow_origin or frozenset()
        # Guard against DNS rebinding if the server's only protection is that it listens on
        # loopback.
        self._checks_host = not (settings.auth_file or settings.tls_cert or settings.insecure)
        self._hosts = {own_host.lower(), *(URL(origin).raw_host for origin in self._listed)}

    def check(self, request: web.Request) -> None:
        if self._checks_host and not self._is_own_host(request.host):
            raise Refusal(
                pb.ERROR_REASON_PERMISSION_DENIED,
                "without tokens this server answers only to localhost or to its IP address, and"
                f" not to {quote(request.host)}: set --auth-file, or list that site in"
                " --http-allow-origin",
            )
        if request.method not in _SAFE_METHODS and not self._may_change(request):
            raise Refusal(
                pb.ERROR_REASON_PERMISSION_DENIED,
                "this request comes from a page of another site: only the API accepts those, and"
                " only from the origins in --http-allow-origin",
            )

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        headers = response.headers
        headers["Server"] = "bitrill"
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Cross-Origin-Resource-Policy"] = "same-origin"
        headers.setdefault("Cache-Control", "no-store")
        if request.path.startswith(API_PREFIX):
            headers["Vary"] = "Origin"
        if self._is_listed(request):
            headers["Access-Control-Allow-Origin"] = request.headers["Origin"]
            headers["Access-Control-Expose-Headers"] = "ETag, Retry-After"
            if request.method == "OPTIONS":
                headers.update(_PREFLIGHT)

    def _is_listed(self, request: web.Request) -> bool:
        return request.path.startswith(API_PREFIX) and request.headers.get("Origin") in self._listed

    def _may_change(self, request: web.Request) -> bool:
        """Browsers set both headers, and no page can forge them. Other programs send neither."""
        if self._is_listed(request):
            return True
        if site := request.headers.get("Sec-Fetch-Site"):  # right even if a proxy rewrites Host
            return site == "same-origin"
        origin = request.headers.get("Origin")
        return origin is None or origin.partition("://")[2].lower() == request.host.lower()

    def _is_own_host(self, authority: str) -> bool:
        with suppress(ValueError):
            host = URL.build(scheme="http", authority=authority).raw_host or ""
            if host in self._hosts or f".{host}".endswith(".localhost"):
                return True
            return bool(ipaddress.ip_address(host))
        return False
