"""The failures that users can cause or mend. Each is reported in one line, without a traceback."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from bitrill._errors import BitrillError, OptionError
from bitrill_cli.terminal import note
from bitrill_client._errors import ServiceError


class Failure(Exception):
    """Its message is complete: it names the file, if there is one."""


EXPECTED = (Failure, BitrillError, OSError, MemoryError)


def report(error: BaseException) -> None:
    cause = _cause(error)
    if isinstance(error, OSError) and isinstance(error.filename, str):
        cause = f"{error.filename}: {cause}"
    note(f"bitrill: {cause}")


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error)


@contextmanager
def blaming(name: str, *kinds: type[Exception]) -> Iterator[None]:
    """Make errors of these kinds one file's failure, unless they would fail any file."""
    try:
        yield
    except (BrokenPipeError, OptionError, ServiceError):
        raise
    except kinds as error:
        raise Failure(f"{name}: {_cause(error)}") from error


def for_each(paths: Sequence[str], action: Callable[[str], None]) -> int:
    """Act on each file, or on standard input, going on past a bad one. Returns the exit status."""
    status = 0
    for path in paths or ["-"]:
        try:
            action(path)
        except Failure as failure:
            report(failure)
            status = 1
    return status
