"""Calls an HTTP upstream."""

import asyncio
import re
from collections.abc import Callable
from functools import cached_property

import aiohttp
from yarl import URL

from bitrill_daemon.errors import cause_of
from bitrill_daemon.tls_files import TlsFiles
from bitrill_proto._relay.messages import (
    TOKEN,
    USE_THE_TUNNEL,
    Answer,
    Failed,
    Failure,
    Request,
    end_to_end,
)
from bitrill_proto._relay.strings import MAX_HEAD_SIZE
from bitrill_server._routes.targets import Target

_CONNECT_SECONDS = 10
_ORIGIN_FORM = re.compile(rb"/[!-~]*")
_CONTROL = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")


class HttpUpstream:
    is_grpc = False

    def __init__(self, target: Target, tls: TlsFiles | None) -> None:
        self._origin = URL.build(
            scheme=target.scheme, host=target.address.host, port=target.address.port
        )
        self._tls = tls

    @cached_property
    def _session(self) -> aiohttp.ClientSession:
        """A session that adds no headers and keeps no cookies, since all senders share it."""
        return aiohttp.ClientSession(
            # Links limit their requests. A limit here would make a fast one wait for a slow one.
            connector=aiohttp.TCPConnector(limit=0, ssl=self._tls.context if self._tls else True),
            cookie_jar=aiohttp.DummyCookieJar(),
            skip_auto_headers=("Accept", "Accept-Encoding", "Content-Type", "User-Agent"),
            auto_decompress=False,
            timeout=aiohttp.ClientTimeout(total=None, sock_connect=_CONNECT_SECONDS),
            max_field_size=MAX_HEAD_SIZE,
            middlewares=[_only_once],
        )

    async def call(
        self, request: Request, body: bytes, timeout: float | None, hold: Callable[[int], None]
    ) -> Answer:
        method, url, headers = self._checked(request)
        try:
            async with (
                asyncio.timeout(timeout) as deadline,
                self._session.request(
                    method, url, headers=headers, data=body or None, allow_redirects=False
                ) as response,
            ):
                return await _answer_of(response, hold)
        except (aiohttp.ClientError, OSError) as error:
            if deadline.expired():
                raise Failed(Failure.DEADLINE, "the upstream did not answer in time") from None
            raise _upstream_failed(error) from None

    def _checked(self, request: Request) -> tuple[str, URL, list[tuple[str, str]]]:
        """The other end of a link is not trusted. Nothing that it sends can change the origin."""
        if not TOKEN.fullmatch(request.method) or request.method.upper() == b"CONNECT":
            raise Failed(Failure.BAD_REQUEST, "this method cannot be relayed")
        if not _ORIGIN_FORM.fullmatch(request.target):
            raise Failed(Failure.BAD_REQUEST, "the request's target must be a path")
        fields = end_to_end(request.fields)
        if not all(TOKEN.fullmatch(name) and not _CONTROL.search(value) for name, value in fields):
            raise Failed(Failure.BAD_REQUEST, "a header holds a character that HTTP forbids")
        try:
            headers = [(name.decode(), value.decode()) for name, value in fields]
        except UnicodeDecodeError:
            raise Failed(Failure.BAD_REQUEST, "a header's value is not UTF-8") from None
        path, _, query = request.target.decode().partition("?")
        origin = self._origin
        url = URL.build(
            scheme=origin.scheme,
            authority=origin.raw_authority,
            path=path,
            query_string=query,
            encoded=True,
        )
        return request.method.decode(), url, headers


async def _only_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """On these errors aiohttp would repeat a PUT, GET or DELETE that may have been delivered."""
    try:
        return await send(request)
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise _upstream_failed(error) from None


async def _answer_of(response: aiohttp.ClientResponse, hold: Callable[[int], None]) -> Answer:
    # The relay adds its own Date, which would otherwise cost 31 bytes on the link every second.
    fields = [field for field in end_to_end(response.raw_headers) if field[0] != b"date"]
    is_events = any(n == b"content-type" and v.startswith(b"text/event-stream") for n, v in fields)
    if is_events or response.status == 101:
        raise Failed(Failure.UNSUPPORTED, f"the relay carries no event streams: {USE_THE_TUNNEL}")
    if response.method == "HEAD" and response.content_length is not None:
        fields.append((b"content-length", b"%d" % response.content_length))
    body = bytearray()
    while chunk := await response.content.readany():
        hold(len(body) + len(chunk))
        body += chunk
    reason = (response.reason or "").encode(errors="replace")
    return Answer(response.status, reason, fields, bytes(body))


def _upstream_failed(error: Exception) -> Failed:
    """Describe the failure in our own words, since aiohttp's may quote the URL or the answer."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        cause = f"its certificate is not trusted: {error.certificate_error}"
    elif isinstance(error, aiohttp.ClientSSLError):
        cause = "the TLS handshake failed"
    elif isinstance(error, aiohttp.ClientConnectorError):
        cause = cause_of(error.os_error)
    elif isinstance(error, TimeoutError):
        cause = "timed out"
    else:
        return Failed(Failure.UPSTREAM, "the upstream's answer was cut short or is not HTTP")
    return Failed(Failure.UPSTREAM, f"cannot reach the upstream: {cause}")
