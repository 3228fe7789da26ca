"""The `bitrill-server` command."""

import os
import signal
from pathlib import Path
from typing import NoReturn

import click

from bitrill import __version__
from bitrill._engine import normalise, printable
from bitrill_daemon.errors import StartError
from bitrill_server._settings.settings import (
    SETTINGS,
    Setting,
    Settings,
    load_settings,
    misspelt_variables,
    variable_of,
)
from bitrill_server._settings.text_files import unquote
from bitrill_server._settings.values import path

# Busy streams create and free thousands of objects. With Python's default of 700, the collector
# would keep scanning them for nothing, and stop every call for up to tens of milliseconds each
# time. The low second and third values keep the collections of old objects about as frequent.
_GC_THRESHOLDS = 20_000, 1, 1
_ABSENT = (None, False)  # how click reports an option and a switch that were not given


def _joined(_ctx: click.Context, _param: click.Parameter, texts: tuple[str, ...]) -> str | None:
    return ",".join(texts) if texts else None


def _option(name: str, setting: Setting) -> click.Option:
    notes = variable_of(name) + (f"; default: {setting.default}" if setting.default else "")
    return click.Option(
        [f"--{name}"],
        metavar=setting.metavar,
        is_flag=not setting.metavar,
        multiple=setting.repeats,
        callback=_joined if setting.repeats else None,
        help=f"{setting.summary} [{notes}]",
    )


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            # click repeats an argument as it was typed.
            raise click.UsageError(printable(error.format_message()), ctx) from None


@click.command(
    "bitrill-server",
    cls=_Command,
    params=[_option(name, setting) for name, setting in SETTINGS.items()],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--settings-file",
    metavar="FILE",
    type=lambda text: path(unquote(text)),
    envvar="BITRILL_SETTINGS_FILE",
    help="Read settings from NAME=VALUE lines. Flags and variables override them."
    " [BITRILL_SETTINGS_FILE]",
)
@click.version_option(__version__, "-V", "--version", message="bitrill-server %(version)s")
def main(settings_file: Path | None, **given: str | bool | None) -> None:
    """Serve Bitrill's compression and codebook services over gRPC."""
    # Until the server runs there is nothing to shut down, and a container's first process would
    # ignore these signals.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: _exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # there is nothing to reload yet either
    # gRPC reads this when it is imported. Its own log lines would break our log's format.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")

    flags = {normalise(name): str(text) for name, text in given.items() if text not in _ABSENT}
    try:
        _run(load_settings(flags, os.environ, settings_file))
    except StartError as error:
        click.echo(f"bitrill-server: {printable(str(error))}", err=True)
        _exit(1)


def _run(settings: Settings) -> NoReturn:
    import asyncio
    import gc
    import logging

    from bitrill_daemon.logs import configure_logs, flush_logs, log
    from bitrill_server._capacity.gil import set_gil_turns
    from bitrill_server._server import serve

    configure_logs(settings.log_format, settings.log_level)
    for name, nearest in misspelt_variables(os.environ):
        log(logging.WARNING, "unknown-variable", name=name, nearest=nearest)
    set_gil_turns()
    gc.set_threshold(*_GC_THRESHOLDS)
    gc.freeze()  # a full collection over all that was imported would stall every stream
    try:
        asyncio.new_event_loop().run_until_complete(serve(settings))
    finally:
        flush_logs()
    _exit(0)


def _exit(status: int) -> NoReturn:
    """Leave without joining threads: one may be waiting for a database that never answers."""
    os._exit(status)
