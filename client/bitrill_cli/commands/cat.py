"""`bitrill cat`"""

import click

from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.conversion import Destination
from bitrill_cli.coding.expansion import Expansion, expansion_flags
from bitrill_cli.coding.following import follow_file
from bitrill_cli.commands.expand import expand_files


@click.command()
@flags.files
@click.option(
    "--follow",
    is_flag=True,
    help="Show the last 10 lines, then new ones as they come, across rotation, like tail -F.",
)
@flags.recursive
@flags.quiet
@expansion_flags
@connection_flags
def cat(
    files: tuple[str, ...],
    follow: bool,
    recursive: bool,
    quiet: bool,
    expansion: Expansion,
    connection: Connection,
) -> int:
    """Expand each FILE to standard output, using all cores."""
    if follow:
        follow_file(files, expansion, connection)
    expansion.uses_all_cores = not flags.was_typed("threads")
    destination = Destination(stdout=True, recursive=recursive, quiet=quiet)
    return expand_files(files, destination, expansion, connection)
