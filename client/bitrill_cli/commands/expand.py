"""`bitrill expand`"""

from collections.abc import Generator, Iterator
from functools import partial
from itertools import chain

import click

from bitrill import BitrillError
from bitrill._engine import whole
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.conversion import Coding, Conversion, Destination, destination_flags
from bitrill_cli.coding.expansion import Expansion, expansion_flags
from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import STDOUT
from bitrill_cli.files.inputs import MAGICS, without_suffix
from bitrill_cli.files.output import Output
from bitrill_cli.files.source import Source


@click.command()
@flags.files
@destination_flags
@expansion_flags
@connection_flags
def expand(
    files: tuple[str, ...], destination: Destination, expansion: Expansion, connection: Connection
) -> int:
    """Decompress each FILE.rill or FILE.Z, or a pipe.

    With -c and -f, an input that is not compressed is copied unchanged.
    """
    return expand_files(files, destination, expansion, connection)


def expand_files(
    files: tuple[str, ...], destination: Destination, expansion: Expansion, connection: Connection
) -> int:
    destination.keep_advice_out_of_the_data(files)
    coding = expansion.coding(connection)

    def coding_for(output: Output) -> Coding:
        passes_plain_files = destination.force and output.descriptor == STDOUT
        if passes_plain_files and not expansion.recover:
            return partial(_passing_plain_files, coding)
        return coding

    conversion = Conversion(destination, coding_for, _original_name, compressing=False)
    return conversion.run(files) or expansion.status


def _passing_plain_files(
    coding: Coding, source: Source, chunks: Iterator[bytes]
) -> Generator[bytes, None, None]:
    """As with gzip -dcf, an input that is not compressed is copied as it is."""
    start = b""
    while any(magic != start and magic.startswith(start) for magic in MAGICS):
        if not (chunk := next(chunks, b"")):
            break
        start += chunk
    everything = chain([start], chunks)
    yield from coding(source, everything) if start.startswith(MAGICS) else everything


def _original_name(source: Source) -> str:
    if original := without_suffix(source.name):
        return original
    # Check the format first: "this is a gzip file" is more useful than "its name is wrong".
    with blaming(source.name, BitrillError):
        whole.check_start(next(source.chunks(), b""))
    raise Failure(f"{source.name}: does not end in .rill or .Z: name the output with -o, or use -c")
