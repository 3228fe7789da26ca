"""The flags and value types that several commands share."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, dataclass_transform

import click
from click.core import ParameterSource

from bitrill import OptionError, __version__
from bitrill._engine import CODERS, DEFAULT_CODER, Coder, choose, parse_seconds, parse_size, quote

Command = Callable[..., Any]
Flag = Callable[[Command], Command]
_Kind = TypeVar("_Kind")

PATH = click.Path(readable=False)  # checks nothing, but lets a shell complete file names
_LONGEST_TIMEOUT = 1e9


@dataclass_transform(field_specifiers=(field,))
def record(kind: type[_Kind]) -> type[_Kind]:
    """Make a dataclass with only `__init__`. Generating other methods would slow every startup."""
    return dataclass(eq=False, repr=False)(kind)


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


def was_typed(name: str) -> bool:
    """Whether the user gave this flag on the command line, as opposed to in a variable."""
    ctx: click.Context | None = click.get_current_context()
    while ctx and ctx.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
        ctx = ctx.parent  # `bitrill` without a command parses the flags in the parent context
    return ctx is not None


class Word(click.Choice[str]):
    """One of a few words, in any letter case."""

    def __init__(self, kind: str, *words: str) -> None:
        super().__init__(words)
        self._kind = kind

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return choose(self._kind, value, self.choices)


class CommandWithCoders(click.Command):
    """A command whose help ends with the list of coders and their options."""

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


def seconds_or_zero(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (value := float(text.strip().removesuffix("s"))) <= _LONGEST_TIMEOUT:
            return value
    try:
        return min(parse_seconds(text), _LONGEST_TIMEOUT)
    except OptionError as error:
        raise click.BadParameter(str(error)) from None


def seconds(text: str) -> float:
    if value := seconds_or_zero(text):
        return value
    raise click.BadParameter("it must be longer than 0")


def cores() -> int:
    can_ask = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if can_ask else os.cpu_count() or 1


def _threads(_ctx: click.Context, _param: click.Parameter, count: int) -> int | None:
    """Return the number of threads, or None for a single thread, which writes a single frame."""
    if count == 0:
        return cores()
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
verbose = click.option(
    "-v", "--verbose", is_flag=True, help="Show a summary even when writing to standard output."
)
recursive = click.option(
    "-r", "--recursive", is_flag=True, help="Process the files inside folders."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
version = click.version_option(__version__, "-V", "--version", message="%(prog)s %(version)s")
threads = click.option(
    "-T",
    "--threads",
    type=click.IntRange(0, 256),
    default=1,
    metavar="N",
    callback=_threads,
    help="Split a large input between N threads. 0 means one for each core.",
)
needed_codebooks = click.option(
    "--codebook",
    "codebooks",
    multiple=True,
    metavar="FILE",
    help="A codebook that the data may need. Repeatable.",
)
coder = click.option(
    "--coder", metavar="NAME", help=f"One of the coders listed below. Default: {DEFAULT_CODER}."
)
coder_options = click.option(
    "-O",
    "--option",
    "options",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_coder_options,
    help="Set one of the coder's options. Repeatable.",
)
