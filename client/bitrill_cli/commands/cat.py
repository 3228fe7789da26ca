"""`bitrill cat`"""

import click

from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.conversion import Destination
from bitrill_cli.coding.expansion import Expansion, expansion_flags
from bitrill_cli.commands.expand import expand_files


@click.command()
@flags.files
@flags.recursive
@flags.quiet
@expansion_flags
@connection_flags
def cat(
    files: tuple[str, ...],
    recursive: bool,
    quiet: bool,
    expansion: Expansion,
    connection: Connection,
) -> int:
    """Expand each FILE to standard output."""
    destination = Destination(stdout=True, recursive=recursive, quiet=quiet)
    return expand_files(files, destination, expansion, connection)
