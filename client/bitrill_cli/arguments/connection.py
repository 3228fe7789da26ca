"""The flags that say which server to use and how to reach it."""

from __future__ import annotations

import os
import re
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from bitrill._engine import read_text_file
from bitrill_cli.arguments import flags
from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import note
from bitrill_cli.files import needed

if TYPE_CHECKING:
    from bitrill_client import Client, Tls
    from bitrill_client._transport.endpoint import Endpoint

# Quotes, separators and the invisible marks that editors leave are no part of a token.
_WORD = "[^\\s,;\"'\u2018\u2019\u201c\u201d\u200b\x1a]+"


@flags.record
class Connection:
    server: str | None
    tls: bool
    ca_cert: str | None
    client_cert: str | None
    client_key: str | None
    tls_server_name: str | None
    token_file: str | None
    timeout: float | None

    def __post_init__(self) -> None:
        files = {
            "--ca-cert": self.ca_cert,
            "--client-cert": self.client_cert,
            "--client-key": self.client_key,
            "--token-file": self.token_file,
        }
        for flag, path in files.items():
            if path:
                needed.protect(path, flag)
        if not self.server:
            self._note_idle_flags()

    def _note_idle_flags(self) -> None:
        for field in fields(self):
            if field.name != "server" and flags.was_typed(field.name):
                note(f"bitrill: --{field.name.replace('_', '-')} does nothing without --server")

    @cached_property
    def client(self) -> Client:
        """Made on first use, and closed when the command ends."""
        server, tls = self._server_and_tls()
        from bitrill_client import Client

        client = Client(server, token=self._token(), tls=tls, timeout=self.timeout)
        return click.get_current_context().with_resource(client)

    def endpoint(self) -> Endpoint:
        """For a command that makes its own calls. The token and TLS files are read each time."""
        server, tls = self._server_and_tls()
        from bitrill_client._transport.endpoint import Endpoint

        return Endpoint(server, self._token(), tls, timeout=None, retry_for=0)

    def _server_and_tls(self) -> tuple[str, Tls | bool]:
        if not self.server:
            raise Failure("this needs a server: give --server HOST:PORT, or set BITRILL_SERVER")
        # gRPC's own log would add lines to ours. It reads this setting when it is imported.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        from bitrill_client import Tls

        details = self.ca_cert, self.client_cert, self.client_key, self.tls_server_name
        return self.server, Tls(*details) if any(details) else self.tls

    def _token(self) -> str | None:
        if not self.token_file:
            return os.environ.get("BITRILL_TOKEN", "").strip() or None
        with blaming(self.token_file, ValueError):
            lines = read_text_file(self.token_file).splitlines()
        # A line copied from the server's list has the token's scopes after it.
        first_words = (word for line in lines for word in re.findall(_WORD, line)[:1])
        tokens = [word for word in first_words if not word.startswith("#")]
        if len(tokens) != 1:
            raise Failure(f"{self.token_file}: must hold one token, but holds {len(tokens)}")
        return str(tokens[0])


def _flag(name: str, help: str, **settings: Any) -> flags.Flag:
    variable = "BITRILL_" + name.removeprefix("--").replace("-", "_").upper()
    return click.option(name, envvar=variable, help=help, **settings)


connection_flags = flags.bundle(
    "connection",
    Connection,
    _flag("--server", "The server's address. Default: $BITRILL_SERVER.", metavar="HOST:PORT"),
    _flag("--tls", "Use TLS, and trust the usual certificate authorities.", is_flag=True),
    _flag("--ca-cert", "Use TLS, and trust this certificate authority.", metavar="FILE"),
    _flag("--client-cert", "Use mutual TLS, with this certificate.", metavar="FILE"),
    _flag("--client-key", "The certificate's private key.", metavar="FILE"),
    _flag(
        "--tls-server-name",
        "Use TLS, and expect this name in the server's certificate.",
        metavar="NAME",
    ),
    _flag(
        "--token-file",
        "Read the bearer token from FILE. Default: use $BITRILL_TOKEN.",
        metavar="FILE",
    ),
    _flag("--timeout", "Give up on a call after this long.", metavar="TIME", type=flags.seconds),
)

local_flag = click.option(
    "--local", is_flag=True, help="Work in this process, and ask the server only for codebooks."
)
