"""`bitrill expand`"""

import os

import click

from bitrill import BitrillError
from bitrill._frames.scanner import FrameScanner
from bitrill_cli import flags
from bitrill_cli.connection import Connection, connection_flags
from bitrill_cli.conversion import SUFFIXES, Destination, convert_files, destination_flags
from bitrill_cli.expansion import Expansion, expansion_flags
from bitrill_cli.failures import Failure, blaming
from bitrill_cli.source import Source


@click.command()
@flags.files
@destination_flags
@expansion_flags
@connection_flags
def expand(
    files: tuple[str, ...], destination: Destination, expansion: Expansion, connection: Connection
) -> int:
    """Restore each FILE.rill or FILE.Z, or a pipe."""
    coding = expansion.coding(connection)
    return convert_files(files, destination, coding, _original_name, compressing=False)


def _original_name(source: Source) -> str:
    for suffix in SUFFIXES.values():
        if os.path.basename(source.name)[1:].lower().endswith(suffix.lower()):
            return source.name[: -len(suffix)]
    # That it is a gzip file, say, is of more use than that its name is wrong.
    with blaming(source.name, BitrillError):
        next(FrameScanner().feed(next(source.chunks(), b"")), None)
    raise Failure(f"{source.name}: does not end in .rill or .Z: name the output with -o, or use -c")
