"""Finds the command that the arguments name, runs it, and turns its outcome into a status."""

import signal
from importlib import import_module
from typing import Any

import click

from bitrill._text import quote, unknown
from bitrill._version import __version__
from bitrill_cli.failures import EXPECTED, Failure, report
from bitrill_cli.signals import Signalled
from bitrill_cli.terminal import reserve_standard_descriptors

_COMMANDS = (
    "compress",
    "expand",
    "test",
    "info",
    "codebook",
    "compare",
    "explain",
    "dump",
    "health",
)
# By spelling alone, the nearest command to `decompress` would be its opposite.
_SYNONYMS = {"decompress": "expand", "uncompress": "expand", "extract": "expand", "list": "info"}
# The flags with which gzip and zstd choose what to do.
_COMMAND_OF_FLAG = {"-d": "expand", "--decompress": "expand", "-t": "test", "-l": "info"}


class Group(click.Group):
    """Lists its commands in the order of their use, and suggests one for a typing error."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, known = args[0], self.list_commands(ctx)
        if name in known or name.startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        if _SYNONYMS.get(name) in known:
            ctx.fail(f"unknown command {quote(name)}: did you mean {_SYNONYMS[name]!r}?")
        ctx.fail(unknown("command", name, known))


class _Root(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__package__}.commands.{name}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        # Left to click, a truncated file (an EOFError) would pass for Ctrl-D at a prompt.
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise Signalled(signal.SIGPIPE) from None
        except EXPECTED as error:
            report(error)
            return 1


@click.group(cls=_Root, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "-V", "--version", message="%(prog)s %(version)s")
def bitrill() -> None:
    """Compress files, pipes and message streams, here or through a Bitrill server."""


def run() -> int:
    reserve_standard_descriptors()
    try:
        return bitrill.main(prog_name="bitrill", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        report(Failure(_one_line(error)))
    except OSError as error:  # from writing the help
        report(error)
    return 1


def _one_line(error: click.ClickException) -> str:
    if isinstance(error, click.NoSuchOption) and error.option_name in _COMMAND_OF_FLAG:
        flag = error.option_name
        return f"no such option {flag!r}: did you mean `bitrill {_COMMAND_OF_FLAG[flag]}`?"
    message = error.format_message()
    if isinstance(error, click.UsageError) and error.ctx and not message.endswith("?"):
        message = f"{message.removesuffix('.')} (see {error.ctx.command_path} --help)"
    return message[:1].lower() + message[1:]
