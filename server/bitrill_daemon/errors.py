"""The error that stops a start or a reload. This module loads quickly, without gRPC."""

import os

from bitrill import BitrillError


class StartError(BitrillError):
    """The program cannot run as it was set up. The message is the one line that the user sees."""


def drop_frames(error: BaseException) -> None:
    """Let go of the local variables that a handled error keeps alive, such as models and buffers.

    An error that passed through a future is in a cycle with its frames. Only the garbage collector
    would free them, and it counts objects, not bytes.
    """
    errors = [error]
    while errors:
        error = errors.pop()
        errors += filter(None, (error.__cause__, error.__context__))
        error.__traceback__ = error.__cause__ = error.__context__ = None


def cause_of(error: OSError) -> str:
    """The system's words for the error, without the address that Python adds to some."""
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
