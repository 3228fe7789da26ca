"""The flags and value types that several commands share."""

import os
from collections.abc import Callable, Iterator
from functools import wraps
from inspect import signature
from typing import Any

import click

from bitrill._coders.table import CODERS, DEFAULT_CODER, Coder
from bitrill._errors import OptionError
from bitrill._text import choose, parse_size, quote

Command = Callable[..., Any]
Flag = Callable[[Command], Command]

PATH = click.Path(readable=False)  # checks nothing, but lets a shell complete file names
_LONGEST_TIMEOUT = 1e9


def bundle(name: str, kind: Callable[..., object], *members: Flag) -> Flag:
    """Add several flags to a command, which gets them as one argument: `name=kind(**values)`."""

    def add_to(command: Command) -> Command:
        @wraps(command)
        def bundled(**values: object) -> object:
            own = {field: values.pop(field) for field in signature(kind).parameters}
            return command(**values, **{name: kind(**own)})

        result: Command = bundled
        for member in reversed(members):
            result = member(result)
        return result

    return add_to


class Word(click.Choice[str]):
    """One of a few words, in any letter case."""

    def __init__(self, kind: str, *words: str) -> None:
        super().__init__(words)
        self._kind = kind

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return choose(self._kind, value, self.choices)


class CommandWithCoders(click.Command):
    """Ends its help with the coders and their options."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Coders"):
            formatter.write_dl([line for row in CODERS for line in _describe(row)])


def _describe(row: Coder) -> Iterator[tuple[str, str]]:
    yield row.name, row.summary
    for option in row.options:
        shown = [option.show(value).replace(" ", "") for value in option.values]
        values = "|".join(shown) if isinstance(option.default, str) else f"{shown[0]}..{shown[-1]}"
        yield "", f"  -O {option.name}={values} (default {option.show(option.default)})"


def size(text: str) -> int:
    try:
        return parse_size(text)
    except OptionError as error:
        raise click.BadParameter(str(error)) from None


def seconds(text: str) -> float:
    try:
        value = float(text.strip().removesuffix("s"))
    except ValueError:
        value = 0
    if not 0 < value <= _LONGEST_TIMEOUT:
        raise click.BadParameter(f"{quote(text)} is not a time in seconds, such as 5 or 0.5")
    return value


def _threads(_ctx: click.Context, _param: click.Parameter, count: int) -> int | None:
    """None for one thread, which writes one frame."""
    if count == 0:
        can_ask = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if can_ask else os.cpu_count() or 1
    return count if count > 1 else None


def _coder_options(
    _ctx: click.Context, _param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    options = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{quote(pair)} is not NAME=VALUE")
        options[name] = value
    return options


files = click.argument("files", nargs=-1, metavar="[FILE]...", type=PATH)
paths = click.argument("paths", nargs=-1, metavar="[PATH]...", type=PATH)
file = click.argument("file", default="-", metavar="[FILE]", type=PATH)
output = click.option("-o", "--output", metavar="FILE", help="Write to FILE.")
force = click.option("-f", "--force", is_flag=True, help="Overwrite the output if it exists.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress and no summary.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
threads = click.option(
    "-T",
    "--threads",
    type=click.IntRange(0, 256),
    default=1,
    metavar="N",
    callback=_threads,
    help="Share a large input between N threads; 0 means one for each core.",
)
coder = click.option("--coder", metavar="NAME", help=f"See below. Default: {DEFAULT_CODER}.")
coder_options = click.option(
    "-O",
    "--option",
    "options",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_coder_options,
    help="Set one of the coder's options. Repeatable.",
)
