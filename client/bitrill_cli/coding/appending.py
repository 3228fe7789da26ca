"""`bitrill compress >> FILE`, where an earlier run may have been killed inside a frame."""

import os
import stat
import time
from contextlib import suppress
from typing import IO

import click

from bitrill import BitrillError, UnknownFormatError
from bitrill._engine import whole
from bitrill_cli.coding.codebooks import Finder
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import STDERR, STDOUT, note
from bitrill_cli.files.inputs import MAGICS

# The shell opened standard output write-only, so it is reopened for reading.
_STDOUT_AGAIN = f"/dev/fd/{STDOUT}"
# After a restart, the previous run may still be finishing its frame.
_SECONDS_FOR_THE_LAST_WRITER = 3
_SECONDS_BETWEEN_TRIES = 0.05


def claim_standard_output(codebooks: Finder, is_recording: bool) -> None:
    """Close a torn frame at the end of the file, and keep other writers out until the run ends."""
    status = os.fstat(STDOUT)
    if not stat.S_ISREG(status.st_mode):
        return
    import fcntl

    appends = fcntl.fcntl(STDOUT, fcntl.F_GETFL) & os.O_APPEND
    # Without `>>`, the caller has put any data in the file there on purpose, so leave it alone.
    if not appends and (status.st_size or not is_recording):
        return
    try:
        file = open(_STDOUT_AGAIN, "r+b")  # noqa: SIM115
        warnings = _claim_in_turn(click.get_current_context().with_resource(file), codebooks)
    except UnknownFormatError:
        warnings = ["appending to a file in another format: only --recover will read it"]
    except (BitrillError, OSError) as error:
        warning = f"cannot check the end of the file, so it may need --recover: {error}"
        warnings = [warning] if status.st_size else []
    if not os.path.sameopenfile(STDOUT, STDERR):  # after `2>&1`, a warning would damage the log
        for warning in warnings:
            note(f"bitrill: stdout: {warning}")


def refuse_to_append_unix_z() -> None:
    """A .Z file has no end marker, so a reader would mistake a second one for more of the first."""
    if stat.S_ISREG(os.fstat(STDOUT).st_mode):
        with suppress(OSError), open(_STDOUT_AGAIN, "rb") as file:
            if file.read(max(map(len, MAGICS))).startswith(MAGICS):
                raise Failure("stdout: a .Z stream cannot follow other compressed data")


def _claim_in_turn(file: IO[bytes], codebooks: Finder) -> list[str]:
    deadline = time.monotonic() + _SECONDS_FOR_THE_LAST_WRITER
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return whole.claim(file, codebooks)
        time.sleep(_SECONDS_BETWEEN_TRIES)
    raise Failure("stdout: another program is recording to this file")
