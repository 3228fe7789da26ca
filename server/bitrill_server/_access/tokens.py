"""Who may call: bearer tokens and their scopes."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._errors import Refusal
from bitrill_server._settings.text_files import read_lines
from bitrill_server._start_error import StartError

CODE, READ, WRITE = "code", "read", "write"
_ALL_SCOPES = frozenset((CODE, READ, WRITE))
_SHORTEST_TOKEN = 16
_WORD = "[^\\s,;\"'\u2018\u2019\u201c\u201d]+"


class Caller(NamedTuple):
    scopes: frozenset[str]
    digest: bytes = b""  # of its token

    @property
    def fingerprint(self) -> str | None:
        """Tells tokens apart in the log, and cannot be used as one."""
        return self.digest.hex()[:8] or None

    def need(self, scope: str, purpose: str) -> None:
        if scope not in self.scopes:
            raise Refusal(
                pb.ERROR_REASON_PERMISSION_DENIED,
                f"{purpose} needs the scope '{scope}', which this token lacks",
            )


class Tokens:
    """Without a file, everyone may do everything."""

    def __init__(self, file: Path | None) -> None:
        self._callers = _read_tokens(file) if file else None

    def caller(self, metadata: Iterable[tuple[str, str | bytes]]) -> Caller:
        if self._callers is None:
            return Caller(_ALL_SCOPES)
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.strip().partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(
                pb.ERROR_REASON_UNAUTHENTICATED,
                "this server needs a token: send the metadata 'authorization: Bearer TOKEN'",
            )
        # Digests of one length, each compared in full: the time says nothing about any token.
        offered = _digest(token.strip())
        matches = [
            who for known, who in self._callers.items() if hmac.compare_digest(known, offered)
        ]
        if not matches:
            raise Refusal(pb.ERROR_REASON_UNAUTHENTICATED, "the token is not one of this server's")
        return matches[0]


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _read_tokens(file: Path) -> dict[bytes, Caller]:
    """No error quotes a line, since any word of it may be a token."""
    callers = {}
    for place, line in read_lines(file, "token file"):
        token, *scopes = re.findall(_WORD, re.split(r"\s#", line)[0]) or [""]
        granted = frozenset(map(str.lower, scopes))
        if not re.fullmatch(r"[A-Za-z0-9._~+/=-]*", token):
            raise StartError(f"{place}: a token may hold only letters, digits and . _ ~ + / = -")
        if len(token) < _SHORTEST_TOKEN:
            raise StartError(f"{place}: start with a token of {_SHORTEST_TOKEN} characters or more")
        if not granted <= _ALL_SCOPES:
            raise StartError(f"{place}: only the scopes code, read and write may follow the token")
        digest = _digest(token)
        if digest in callers:
            raise StartError(f"{place}: this token is also on an earlier line")
        callers[digest] = Caller(granted or _ALL_SCOPES, digest)
    if not callers:
        raise StartError(f"token file {file} holds no token")
    return callers
