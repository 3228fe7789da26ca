"""`bitrill` without a command: a gzip-compatible filter, for tar, logrotate and the like."""

import os
import re
from copy import copy
from typing import Any

import click

from bitrill._engine import quote
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.group import SYNONYMS, unknown_command
from bitrill_cli.arguments.levels import CommandWithLevels
from bitrill_cli.commands import NAMES
from bitrill_cli.commands.compress import compress
from bitrill_cli.commands.expand import expand
from bitrill_cli.console.failures import Failure, reporting

_ALIASES = {"stdout": ["--to-stdout"], "codebooks": ["-D"], "max_memory": ["-M"]}
# A command that lacks one of these flags would not be affected by it, so it is no error.
_HARMLESS = {"stdout", "force", "quiet", "verbose", "level", "local"}


class _Filter(CommandWithLevels):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and not args[0].startswith("-"):
            _refuse_a_mistyped_command(args[0])
        return super().parse_args(ctx, args)


def _refuse_a_mistyped_command(word: str) -> None:
    if re.fullmatch(r"[A-Za-z]+", word) and not os.path.lexists(word):
        raise click.UsageError(f"no such file, and an {unknown_command(word, NAMES)}")


def _shared_flags() -> list[click.Parameter]:
    """Merge the flags of both commands. `expand`'s repeatable `--codebook` replaces the other."""
    params = {param.opts[-1]: copy(param) for param in (*compress.params, *expand.params)}
    for param in params.values():
        param.opts = param.opts + _ALIASES.get(str(param.name), [])
    return list(params.values())


@click.command(cls=_Filter, params=_shared_flags())
@click.option("-d", "--decompress", "--uncompress", is_flag=True, help="Same as `bitrill expand`.")
@click.option("-t", "--test", "testing", is_flag=True, help="Same as `bitrill test`.")
@click.option("-l", "--list", "listing", is_flag=True, help="Same as `bitrill info`.")
@flags.as_json
@click.option(
    "-n",
    "--no-name",
    is_flag=True,
    expose_value=False,
    help="Has no effect, since file names are never stored.",
)
@flags.version
@click.pass_context
def bare(
    ctx: click.Context, /, decompress: bool, testing: bool, listing: bool, **values: Any
) -> int:
    """Compress each FILE or a pipe, as `bitrill compress` does.

    Run `bitrill --help` for the list of commands.
    """
    with reporting():
        first = next(iter(values["files"]), "")
        if (first in NAMES or first in SYNONYMS) and not os.path.lexists(first):
            raise Failure(f"the command {quote(first)} must come before any flag")
        command = _command(decompress, testing, listing)
        if command is compress:
            if len(books := values.pop("codebooks")) > 1:
                raise Failure("data can be compressed with only one --codebook")
            values["codebook"] = books[0] if books else None
        taken = {param.name for param in command.params}
        _refuse_idle_flags(ctx, command, values.keys() - taken - _HARMLESS)
        status: int = ctx.invoke(command, **{name: values[name] for name in values.keys() & taken})
        return status


def _command(decompress: bool, testing: bool, listing: bool) -> click.Command:
    if listing and testing:
        raise Failure("-l reads only the headers, and -t checks all the data: give one of them")
    if listing:
        from bitrill_cli.commands.info import info

        return info
    if testing:
        from bitrill_cli.commands.test import test

        return test
    return expand if decompress else compress


def _refuse_idle_flags(ctx: click.Context, command: click.Command, idle: set[str]) -> None:
    if not ctx.params["remove"]:
        idle.discard("remove")
    # `tar -I 'bitrill --coder lzw'` passes the same flags for compressing and for expanding.
    if command in (compress, expand) and not ctx.params["files"]:
        idle &= {"recover", "as_json"}
    for param in ctx.command.params:
        if param.name in idle and flags.was_typed(param.name):
            raise Failure(f"{max(param.opts, key=len)} is not a flag of `bitrill {command.name}`")
