"""Finds the command that the arguments name, runs it, and turns its outcome into a status."""

import os
import sys
from importlib import import_module

import click

from bitrill_cli.arguments import flags
from bitrill_cli.arguments.group import Group
from bitrill_cli.commands import NAMES
from bitrill_cli.console.failures import FAILED, Failure, report, reporting
from bitrill_cli.console.terminal import STDIN, STDOUT, reserve_standard_descriptors

_OWN_FLAGS = ("-h", "--help", "-V", "--version")
# The flags with which gzip and zstd choose what to do.
_COMMAND_OF_FLAG = {"-d": "expand", "--decompress": "expand", "-t": "test", "-l": "info"}


def _load(name: str) -> click.Command:
    command: click.Command = getattr(import_module(f"{__package__}.commands.{name}"), name)
    return command


class _Root(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(NAMES)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return _load(name) if name in NAMES else None

    def invoke(self, ctx: click.Context) -> object:
        with reporting():
            return super().invoke(ctx)


@click.group(cls=_Root, subcommand_metavar="COMMAND [ARGS]... | [FILE]...")
@flags.version
def bitrill() -> None:
    """Compress files, pipes and message streams, locally or through a Bitrill server.

    Without a command, it works as a filter like gzip or zstd. It compresses by default, expands
    with -d, tests with -t and lists with -l. `bitrill -d --help` shows every flag of that form.
    """


def run() -> int:
    reserve_standard_descriptors()
    command = _load("bare") if _is_bare(sys.argv[1:]) else bitrill
    try:
        status: int | None = command.main(
            prog_name="bitrill", standalone_mode=False, help_option_names=["-h", "--help"]
        )
        os.close(os.dup(STDOUT))  # a network file system reports a full disk only now
        return status or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        report(Failure(_one_line(error)))
    except OSError as error:  # from standard output
        report(error)
    return FAILED


def _is_bare(args: list[str]) -> bool:
    if not args:
        return not os.isatty(STDIN) and "_BITRILL_COMPLETE" not in os.environ
    first = args[1] if args[0] == "--" and args[1:] else args[0]
    return first not in NAMES and args[0] not in _OWN_FLAGS


def _one_line(error: click.ClickException) -> str:
    if isinstance(error, click.NoSuchOption) and error.option_name in _COMMAND_OF_FLAG:
        flag = error.option_name
        return f"no such option {flag!r}: did you mean `bitrill {_COMMAND_OF_FLAG[flag]}`?"
    message = error.format_message()
    if isinstance(error, click.UsageError) and error.ctx and not message.endswith(("?", "?)")):
        message = f"{message.removesuffix('.')} (see {error.ctx.command_path} --help)"
    return message[:1].lower() + message[1:]
