"""Signing in. The cookie contains a signature made with the token, and never the token itself.

Browsers send a host's cookies to all of its ports, so other programs may see this cookie. It
therefore opens only the console, expires by itself, and stops working when its token is removed.
Any replica that has the token can verify it, so nothing is stored.
"""

import hmac
import re
import time

from aiohttp import web

from bitrill_server._access.tokens import Caller, Tokens
from bitrill_server._http.gate import bearer

COOKIE = "bitrill_session"
SESSION_SECONDS = 12 * 3600


def new_session(caller: Caller) -> str:
    return _signed(caller.digest, int(time.time()) + SESSION_SECONDS)


def signed_in(tokens: Tokens, request: web.Request) -> Caller:
    """Return the session's caller, or else the bearer token's, or else one with no scopes."""
    session = request.cookies.get(COOKIE, "")
    match = re.fullmatch(r"([0-9]{1,12})\.[0-9a-f]{64}", session)
    if tokens.file and match and (end := int(match[1])) > time.time():
        for digest, scopes in tokens.file.value.scopes.items():
            if hmac.compare_digest(_signed(digest, end), session):
                return Caller(scopes, digest)
    return bearer(tokens, request)


def _signed(digest: bytes, end: int) -> str:
    return f"{end}.{hmac.digest(digest, b'console until %d' % end, 'sha256').hex()}"
