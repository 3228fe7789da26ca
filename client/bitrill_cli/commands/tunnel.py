"""`bitrill tunnel entry` and `exit`"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from bitrill import OptionError
from bitrill._engine import DEFAULT_CODER, coder_named, links, naming, normalise
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.group import Group
from bitrill_cli.coding import codebooks
from bitrill_cli.console.failures import Failure
from bitrill_client._tunnel.ends import Entry, Exit, Settings
from bitrill_client._tunnel.service import serve
from bitrill_client._tunnel.tls import load_tls
from bitrill_daemon.addresses import Address
from bitrill_daemon.logs import configure_logs

if TYPE_CHECKING:
    from bitrill import Codebook
    from bitrill_daemon.tls import Tls


@flags.record
class _Common:
    listen: Address
    to: Address
    coder: str | None
    options: dict[str, str]
    check: str | None
    references: tuple[str, ...]
    max_connections: int
    max_memory: int
    timeout: float
    shutdown_grace: float
    metrics_listen: Address | None
    log_format: str
    log_level: str

    def run(self, end: type[Entry | Exit], tls: Tls | None, server_name: str | None = None) -> None:
        if not self.to.port or self.to == self.listen:
            raise Failure(f"--to {self.to} must be where another program listens")
        if naming.AUTO in map(normalise, self.references):
            raise Failure(
                "a tunnel must choose its codebook before any data arrives, so auto cannot work:"
                " give a class"
            )
        books = [codebooks.resolve(each, None) for each in self.references]
        answers_in_kind = end is Exit and not (self.coder or self.options or self.check)
        settings = Settings(
            to=self.to,
            header=None if answers_in_kind else self._header(books),
            may_shrink="memory" not in map(normalise, self.options),
            codebooks=books,
            tls=tls,
            server_name=server_name,
            max_connections=self.max_connections,
            max_memory=self.max_memory,
            timeout=self.timeout,
        )
        configure_logs(self.log_format, self.log_level)
        serve(end(settings), self.listen, self.metrics_listen, self.shutdown_grace)

    def _header(self, books: list[Codebook]) -> links.Header:
        coder = coder_named(self.coder or DEFAULT_CODER)
        header = links.header_for(
            coder, self.options, books[0] if books else None, check_blocks=self.check == "block"
        )
        if books:
            codebooks.warn_if_useless(self.references[0], coder, books[0].sample_size)
        return header


def _address(text: str) -> Address:
    try:
        return Address.parse(text)
    except OptionError as error:
        raise click.BadParameter(str(error)) from None


def _address_flag(name: str, help: str, *, required: bool = True) -> flags.Flag:
    return click.option(name, type=_address, required=required, metavar="[HOST:]PORT", help=help)


def _common_flags(listen: str, to: str) -> flags.Flag:
    return flags.bundle(
        "common",
        _Common,
        _address_flag("--listen", f"Where {listen}. HOST is loopback if left out."),
        _address_flag("--to", f"Where {to}."),
        flags.coder,
        flags.coder_options,
        click.option(
            "--codebook",
            "references",
            multiple=True,
            metavar="CLASS|FILE|ID",
            help="A codebook. Repeatable: data is sent with the first one,"
            " and accepted with any of them.",
        ),
        click.option(
            "--check",
            type=flags.Word("check", "checkpoint", "block"),
            metavar="block",
            help="Give every block a 32-bit checksum. By default, short blocks get 4 or 8 bits.",
        ),
        click.option(
            "--max-connections",
            type=click.IntRange(1),
            default=1024,
            metavar="N",
            help="The maximum number of open connections. Further ones are reset. Default: 1024.",
        ),
        click.option(
            "--max-memory",
            type=flags.size,
            default="1GiB",
            metavar="SIZE",
            help="The memory limit for the models and buffers of all connections. Default: 1 GiB.",
        ),
        click.option(
            "--timeout",
            type=flags.seconds,
            default="10",
            metavar="TIME",
            help="The time limit for connecting, for each handshake, and for a block that stalls."
            " Default: 10s.",
        ),
        click.option(
            "--shutdown-grace",
            type=flags.seconds_or_zero,
            default="5",
            metavar="TIME",
            help="How long open connections may continue after SIGTERM. Default: 5s.",
        ),
        _address_flag("--metrics-listen", "Serve Prometheus metrics here.", required=False),
        click.option(
            "--log-format",
            type=flags.Word("log format", "text", "json"),
            default="text",
            metavar="text|json",
            help="The format of log lines. Default: text.",
        ),
        click.option(
            "--log-level",
            type=flags.Word("log level", "info", "warning", "error"),
            default="info",
            metavar="LEVEL",
            help="The lowest level that is logged: info, warning or error. Default: info.",
        ),
    )


def _file_flag(*names: str, help: str) -> flags.Flag:
    return click.option(*names, metavar="FILE", type=flags.PATH, callback=_not_empty, help=help)


def _not_empty(_ctx: click.Context, _param: click.Parameter, path: str | None) -> str | None:
    """`--tls-client-ca "$UNSET"` must not open the exit to everyone."""
    if path == "":
        raise click.BadParameter("it needs a file")
    return path


@click.command(cls=flags.CommandWithCoders)
@_common_flags(listen="applications connect", to="the exit listens")
@click.option("--tls", is_flag=True, help="Use TLS, and trust the usual certificate authorities.")
@_file_flag("--ca-cert", help="Use TLS, and trust this certificate authority.")
@_file_flag("--client-cert", "--tls-cert", help="Use mutual TLS, with this certificate.")
@_file_flag("--client-key", "--tls-key", help="The certificate's private key.")
@click.option(
    "--tls-server-name",
    metavar="NAME",
    help="Use TLS, and expect this name in the exit's certificate.",
)
def entry(
    common: _Common,
    tls: bool,
    ca_cert: str | None,
    client_cert: str | None,
    client_key: str | None,
    tls_server_name: str | None,
) -> None:
    """Accept connections from applications, and carry them to an exit."""
    if bool(client_cert) != bool(client_key):
        raise Failure("mutual TLS needs both --client-cert and --client-key")
    is_secured = tls or ca_cert or client_cert or tls_server_name
    files = load_tls(client_cert, client_key, ca_cert, is_exit=False) if is_secured else None
    common.run(Entry, files, tls_server_name or common.to.host)


@click.command("exit", cls=flags.CommandWithCoders)
@_common_flags(listen="entries connect", to="the application's server listens")
@_file_flag("--tls-cert", help="Serve TLS with this certificate chain.")
@_file_flag("--tls-key", help="The certificate's private key.")
@_file_flag("--tls-client-ca", help="Require client certificates signed by these authorities.")
def exit_(
    common: _Common, tls_cert: str | None, tls_key: str | None, tls_client_ca: str | None
) -> None:
    """Accept links from entries, and forward each to one server.

    Without --coder, -O or --check, it answers each entry with that entry's coder and codebook.
    """
    files = tls_cert, tls_key, tls_client_ca
    common.run(Exit, load_tls(*files, is_exit=True) if any(files) else None)


@click.group(cls=Group, commands=[entry, exit_])
def tunnel() -> None:
    """Carry any TCP connection, compressed both ways."""
