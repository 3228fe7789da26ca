"""What differs when a person is watching."""

import os
import signal

import bitrill
from tests.cli.command import LOG, as_a_shell_starts_it, names, on_terminal, read_until

SHOW_CURSOR = b"\x1b[?25h"


def test_it_does_not_wait_for_typing():
    with on_terminal("expand", streams=["stdin"]) as (process, _):
        assert b"standard input is a terminal" in process.communicate()[1]
        assert process.returncode == 1


def test_compressed_data_reaches_a_terminal_only_on_request():
    with on_terminal("compress", streams=["stdout"]) as (process, screen):
        assert b"not written to a terminal" in process.communicate(b"text")[1]
        assert read_until(screen) == b""
    with on_terminal("compress", "-c", streams=["stdout"]) as (process, screen):
        process.communicate(b"text")
        assert read_until(screen).startswith(bitrill.compress(b"")[:4])


def test_long_work_shows_a_bar_and_ctrl_c_restores_the_terminal():
    name = "[red]\x1b[2Jx"
    os.mkfifo(name)

    with (
        on_terminal("compress", name, streams=["stderr"], preexec_fn=as_a_shell_starts_it) as both,
        open(name, "wb", buffering=0) as slow_input,
    ):
        process, screen = both
        slow_input.write(LOG)
        bar = read_until(screen, b"KiB")
        process.send_signal(signal.SIGINT)
        rest = read_until(screen)
        assert process.wait() == -signal.SIGINT
    assert b"[red]\\x1b[2Jx" in bar
    assert SHOW_CURSOR in rest
    assert b"Traceback" not in rest
    assert names() == [name, name + ".rill"]


def test_quiet_is_silent(log):
    with on_terminal("compress", "-q", log, streams=["stderr"]) as (process, screen):
        assert read_until(screen) == b""
        assert process.wait() == 0
