"""`bitrill cat --follow`"""

from collections.abc import Sequence
from typing import NoReturn

from bitrill import BitrillError
from bitrill._engine import whole
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection
from bitrill_cli.coding.codebooks import Finder
from bitrill_cli.coding.expansion import Expansion
from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import note
from bitrill_cli.files.needed import protect
from bitrill_cli.files.output import open_output

_IDLE_FLAGS = {"recursive": "-r", "threads": "-T", "max_output": "--max-output"}


def follow_file(files: Sequence[str], expansion: Expansion, connection: Connection) -> NoReturn:
    """Follow a log. It is always decoded in this process, and a server only supplies codebooks."""
    if len(files) != 1 or files[0] == "-":
        raise Failure("--follow takes the name of one file")
    for name, flag in _IDLE_FLAGS.items():
        if flags.was_typed(name):
            raise Failure(f"--follow cannot be used with {flag}")
    [path] = files
    protect(path, "input")
    with open_output("-", force=False) as output, blaming(path, BitrillError):
        whole.follow(
            path,
            output.write,
            lambda event: note(f"bitrill: {path}: {event}"),
            Finder(expansion.codebooks, connection),
            expansion.memory_limit,
        )
