"""What `compress` and `expand` share: from each input to its output, the way zstd does it."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass

import click

from bitrill._errors import BitrillError
from bitrill._text import format_size
from bitrill_cli import flags
from bitrill_cli.failures import Failure, blaming, for_each
from bitrill_cli.output import Output, open_output
from bitrill_cli.progress import progress
from bitrill_cli.source import Source, open_source
from bitrill_cli.terminal import note, percent

SUFFIXES = {"rill": ".rill", "Z": ".Z"}

Coding = Callable[[Iterator[bytes]], Generator[bytes, None, None]]


@dataclass(frozen=True)
class Destination:
    stdout: bool
    output: str | None
    force: bool
    remove: bool
    quiet: bool

    def __post_init__(self) -> None:
        if self.stdout and self.output is not None:
            raise Failure("-c and -o both say where to write: give one of them")


destination_flags = flags.bundle(
    "destination",
    Destination,
    click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
    flags.output,
    flags.force,
    click.option(
        "--rm/--keep",
        " /-k",
        "remove",
        help="Remove each input once its output is safely on disk. Default: keep it.",
    ),
    flags.quiet,
)


def convert_files(
    paths: Sequence[str],
    destination: Destination,
    coding: Coding,
    output_path: Callable[[Source], str],
    *,
    compressing: bool,
) -> int:
    if destination.output not in (None, "-", os.devnull) and len(paths) > 1:
        raise Failure("-o takes one input: use -c to join the outputs of several")

    def convert(path: str) -> None:
        source = open_source(path, allow_terminal=destination.force)
        if destination.output is not None:
            target = destination.output
        else:
            target = "-" if destination.stdout or path == "-" else output_path(source)
        with open_output(
            target,
            force=destination.force,
            source=source,
            inherit=True,
            durable=destination.remove,
        ) as output:
            insisted = destination.stdout or destination.force
            if compressing and os.isatty(output.descriptor) and not insisted:
                raise Failure("compressed data is not written to a terminal: use -o FILE")
            quiet = destination.quiet or output.has_reader
            # Any bytes can be compressed, so only in expanding can the input be at fault.
            with nullcontext() if compressing else blaming(source.name, BitrillError):
                code_source(source, coding, output.write, quiet=quiet)
        _finish(source, output, destination)

    return for_each(paths, convert)


def code_source(
    source: Source, coding: Coding, write: Callable[[bytes], object], *, quiet: bool
) -> int:
    """Returns the size of the output."""
    size = 0
    with (
        progress(source.name, source.size, lambda: source.bytes_read, quiet=quiet),
        closing(coding(source.chunks())) as pieces,
    ):
        for piece in pieces:
            write(piece)
            size += len(piece)
    return size


def _finish(source: Source, output: Output, destination: Destination) -> None:
    if destination.remove and source.is_named_file and output.is_new_file:
        _remove(source)
    elif destination.remove and source.is_named_file and not destination.quiet:
        note(f"bitrill: {source.name}: kept, since the output is not a file of its own")
    if output.is_new_file and not destination.quiet:
        before, after = source.bytes_read, output.bytes_written
        sizes = f"{format_size(before)} -> {format_size(after)}"
        if after < before:
            sizes += f", {percent(after, before)}"
        note(f"{source.name} -> {output.name} ({sizes})")


def _remove(source: Source) -> None:
    with blaming(source.name, OSError):
        now, then = os.stat(source.name), source.status
        unchanged = (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns)
        if not (unchanged and os.path.samestat(now, then)):
            raise Failure(f"{source.name}: kept, since it changed while it was being read")
        os.unlink(source.name)
