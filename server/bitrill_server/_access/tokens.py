"""Who may call: bearer tokens and their scopes."""

import hmac
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from bitrill_daemon.reloading import Reloader
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._access.token_file import ALL_SCOPES, TokenFile, digest_of
from bitrill_server._errors import Refusal

CODE, READ, WRITE, LEARN, RELAY = ALL_SCOPES


class Caller:
    """What one call may do."""

    def __init__(self, scopes: frozenset[str], digest: bytes = b"") -> None:
        self.scopes = scopes
        self.digest = digest  # of its token
        self.needed: dict[str, str] = {}  # each scope that the call has used, and what for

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
        self.needed[scope] = purpose


class Tokens:
    """Without a file, everyone may do everything."""

    def __init__(self, path: Path | None, *, require_scopes: bool = False) -> None:
        self.file: Reloader[TokenFile] | None = None
        if path:
            load = partial(TokenFile, path, require_scopes=require_scopes)
            self.file = Reloader("tokens", [path], load)

    def caller(self, metadata: Iterable[tuple[str, str | bytes]]) -> Caller:
        if self.file is None:
            return Caller(frozenset(ALL_SCOPES))
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.strip().partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(
                pb.ERROR_REASON_UNAUTHENTICATED,
                "this server needs a token: give --token-file to the command, token= to a Python"
                " client, or the metadata 'authorization: Bearer TOKEN' to any other client",
            )
        # Compare every digest in constant time, so that timing reveals nothing about any token.
        offered, scopes = digest_of(token.strip()), self.file.value.scopes
        if not [known for known in scopes if hmac.compare_digest(known, offered)]:
            raise Refusal(pb.ERROR_REASON_UNAUTHENTICATED, "the token is not one of this server's")
        return Caller(scopes[offered], offered)

    def check_again(self, caller: Caller) -> None:
        """Check an open call against the current tokens, and raise if it is no longer allowed."""
        if not caller.digest or self.file is None:  # over HTTP, a public class needs no token
            return
        if caller.digest not in self.file.value.scopes:
            raise Refusal(pb.ERROR_REASON_UNAUTHENTICATED, "the token was removed from this server")
        caller.scopes = self.file.value.scopes[caller.digest]
        for scope, purpose in caller.needed.items():
            caller.need(scope, purpose)
