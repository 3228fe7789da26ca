"""`bitrill codebook`"""

import click

from bitrill_cli.arguments.group import Group
from bitrill_cli.commands.codebook.evaluating import evaluate
from bitrill_cli.commands.codebook.making import merge, train
from bitrill_cli.commands.codebook.registry import export, import_, pull, purge, push, retire
from bitrill_cli.commands.codebook.rollouts import history, promote, resume, rollback, usage
from bitrill_cli.commands.codebook.viewing import list_, show


@click.group(
    cls=Group,
    commands=[
        *(train, merge, list_, show, evaluate, push, pull),
        *(promote, rollback, resume, history, usage),
        *(retire, purge, export, import_),
    ],
)
def codebook() -> None:
    """Train, inspect, share and roll out codebooks."""
