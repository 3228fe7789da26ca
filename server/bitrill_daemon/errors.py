"""The error that stops a start or a reload. This module loads quickly, without gRPC."""

import os

from bitrill import BitrillError


class StartError(BitrillError):
    """The program cannot run as it was set up. The message is the one line that the user sees."""


def cause_of(error: OSError) -> str:
    """The system's words for the error, without the address that Python adds to some."""
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
