"""The failures that users can cause or fix. Each is reported in one line, without a traceback."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

from bitrill import BitrillError, OptionError
from bitrill_cli.console.signals import Signalled
from bitrill_cli.console.terminal import note
from bitrill_client._errors import ServiceError

FAILED = 1
RECOVERED_WITH_LOSS = 2  # as gzip's status for a warning


class Failure(Exception):
    """Its message is complete: it names the file, if there is one."""


@contextmanager
def reporting() -> Iterator[None]:
    """Report errors here, since click would mistake a truncated file's EOFError for Ctrl-D."""
    try:
        yield
    except BrokenPipeError:
        raise Signalled(signal.SIGPIPE) from None
    except (Failure, BitrillError, OSError, MemoryError) as error:
        report(error)
        raise click.exceptions.Exit(FAILED) from None


def report(error: BaseException) -> None:
    cause = _cause(error)
    if isinstance(error, OSError) and isinstance(error.filename, str):
        cause = f"{error.filename}: {cause}"
    note(f"bitrill: {cause}")


def _cause(error: BaseException) -> str:
    cause = "out of memory" if isinstance(error, MemoryError) else str(error)
    if isinstance(error, OSError) and error.strerror:
        cause = error.strerror
    return "; ".join([cause, *getattr(error, "__notes__", ())])


@contextmanager
def blaming(name: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn these errors into a Failure that names the file, unless every file would get them."""
    try:
        yield
    except (BrokenPipeError, OptionError, ServiceError):
        raise
    except kinds as error:
        raise Failure(f"{name}: {_cause(error)}") from error


def for_each(paths: Sequence[str], action: Callable[[str], None]) -> int:
    """Act on each file, going on past a bad one. Returns the exit status."""
    status = 0
    for path in paths:
        try:
            action(path)
        except Failure as failure:
            report(failure)
            status = FAILED
    return status
