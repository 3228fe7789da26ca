"""Runs the installed `bitrill` command, on pipes or on a terminal."""

import os
import pty
import select
import signal
import subprocess
import sysconfig
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.samples import log_lines
from tests.servers import wait_for

COMMAND = str(Path(sysconfig.get_path("scripts"), "bitrill"))
PATIENCE = 60  # seconds; only a failing test waits this long
LOG = b"".join(log_lines(2000))


def as_a_shell_starts_it():
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def attempt(*args, input=b"", **settings):
    settings.setdefault("stdout", subprocess.PIPE)
    command = [COMMAND, *map(str, args)]
    return subprocess.run(command, input=input, stderr=subprocess.PIPE, **settings)


def run(*args, **settings):
    """The standard output of a command that must succeed."""
    result = attempt(*args, **settings)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refusal(*args, **settings):
    """The one line of a command that must fail."""
    result = attempt(*args, **settings)
    assert result.returncode == 1, result.stderr
    [line] = result.stderr.decode().splitlines()
    assert line.startswith("bitrill: ")
    return line


@contextmanager
def running(*args, **settings):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([COMMAND, *map(str, args)], bufsize=0, **pipes | settings) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def on_terminal(*args, streams, **settings):
    """Yields the process, and the descriptor that reads what its terminal shows."""
    screen, terminal = pty.openpty()
    try:
        with running(*args, **dict.fromkeys(streams, terminal), **settings) as process:
            os.close(terminal)
            yield process, screen
    finally:
        os.close(screen)


def read_until(descriptor, wanted=None):
    """Read until `wanted` has come, or else to the end."""
    seen = b""
    with suppress(OSError):  # how a terminal says that its last writer has gone
        while wanted is None or wanted not in seen:
            assert select.select([descriptor], [], [], PATIENCE)[0], f"stalled after {seen!r}"
            if not (more := os.read(descriptor, 1 << 16)):
                break
            seen += more
    return seen


def wait_for_partial_output():
    wait_for(lambda: any(path.stat().st_size for path in Path().glob(".bitrill-*")))


def names():
    return sorted(os.listdir())
