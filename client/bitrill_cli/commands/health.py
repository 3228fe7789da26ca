"""`bitrill health`"""

from dataclasses import replace

import click

from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import say

_DEFAULT_TIMEOUT = 5.0


@click.command()
@click.option("-q", "--quiet", is_flag=True, help="Print nothing if it is serving.")
@connection_flags
def health(quiet: bool, connection: Connection) -> None:
    """Ask a server whether it is serving. The exit status is 0 only if it is."""
    connection = replace(connection, timeout=connection.timeout or _DEFAULT_TIMEOUT)
    if not connection.client.healthy():
        raise Failure(f"{connection.server}: NOT_SERVING")
    if not quiet:
        say(f"{connection.server}: SERVING")
