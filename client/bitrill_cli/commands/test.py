"""`bitrill test`"""

import click

from bitrill import BitrillError
from bitrill._engine import format_size
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.conversion import write_pieces
from bitrill_cli.coding.expansion import Expansion, expansion_flags
from bitrill_cli.console.failures import blaming, for_each
from bitrill_cli.console.terminal import note
from bitrill_cli.files.inputs import list_inputs
from bitrill_cli.files.source import open_source


@click.command()
@flags.files
@flags.recursive
@flags.quiet
@expansion_flags
@connection_flags
def test(
    files: tuple[str, ...],
    recursive: bool,
    quiet: bool,
    expansion: Expansion,
    connection: Connection,
) -> int:
    """Check that each FILE can be expanded, and write nothing."""
    coding = expansion.coding(connection)

    def check(path: str) -> None:
        source = open_source(path)
        with blaming(source.name, BitrillError):
            pieces = coding(source, source.chunks())
            size = write_pieces(source, pieces, lambda piece: None, quiet=quiet)
        if not quiet:
            verdict = "recoverable in part" if source.has_lost_data else "OK"
            note(f"{source.name}: {verdict} ({format_size(size)})")

    paths = list_inputs(files, recursive=recursive, compressed=True, quiet=quiet)
    return for_each(paths, check) or expansion.status
