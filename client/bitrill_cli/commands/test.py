"""`bitrill test`"""

import click

from bitrill import BitrillError
from bitrill._text import format_size
from bitrill_cli import flags
from bitrill_cli.connection import Connection, connection_flags
from bitrill_cli.conversion import code_source
from bitrill_cli.expansion import Expansion, expansion_flags
from bitrill_cli.failures import blaming, for_each
from bitrill_cli.source import open_source
from bitrill_cli.terminal import note


@click.command()
@flags.files
@flags.quiet
@expansion_flags
@connection_flags
def test(files: tuple[str, ...], quiet: bool, expansion: Expansion, connection: Connection) -> int:
    """Check that each FILE expands, and write nothing."""
    coding = expansion.coding(connection)

    def check(path: str) -> None:
        source = open_source(path)
        with blaming(source.name, BitrillError):
            size = code_source(source, coding, lambda piece: None, quiet=quiet)
        if not quiet:
            note(f"{source.name}: OK ({format_size(size)})")

    return for_each(files, check)
