"""Signals, crashes and damage: nothing that was written is lost, and nothing is made up."""

import os
import resource
import signal
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from fcntl import ioctl
from pathlib import Path
from termios import FIONREAD

import pytest

import bitrill
from bitrill_cli.files.output import Output
from bitrill_cli.files.recording import Recording
from tests import samples
from tests.cli.command import (
    LOG,
    as_a_shell_starts_it,
    attempt,
    names,
    refusal,
    run,
    running,
    wait_for_partial_output,
)
from tests.client.tunnel.sockets import reset
from tests.servers import wait_for

LINES = LOG.splitlines(keepends=True)


def waiting_in(pipe):
    return struct.unpack("i", ioctl(pipe, FIONREAD, bytes(4)))[0]


def feed(process, data):
    """Returns once the command has read it, and so is recording."""
    process.stdin.write(data)
    wait_for(lambda: not waiting_in(process.stdin))


def torn(lines, **settings):
    compressor = bitrill.Compressor(**settings)
    return b"".join(compressor.compress(line, compressor.FLUSH_BLOCK) for line in lines)


@pytest.mark.parametrize(
    ("number", "flags"),
    [
        (signal.SIGTERM, "--lines"),
        (signal.SIGINT, ""),
        (signal.SIGHUP, "-T2"),
        (signal.SIGTERM, "--format Z"),
        (signal.SIGINT, "--lines --server SERVER"),
        (signal.SIGHUP, "--server SERVER"),
    ],
)
def test_a_signal_finishes_a_recording(number, flags, server):
    flags = flags.replace("SERVER", server.address).split()
    with running("compress", *flags, "-o", "out", preexec_fn=as_a_shell_starts_it) as process:
        feed(process, LOG)
        # What is still in the pipe counts too, and so does a signal that comes twice.
        process.send_signal(signal.SIGSTOP)
        process.stdin.write(b"one more line\nand half of one")
        for each in (number, signal.SIGTERM, signal.SIGCONT):
            process.send_signal(each)
        assert process.wait() in (-number, -signal.SIGTERM)
        assert process.stderr.read() == b""
    assert names() == ["out"]
    assert bitrill.decompress(Path("out").read_bytes()) == LOG + b"one more line\nand half of one"


@pytest.mark.parametrize("flags", [(), ("--lines",)])
def test_a_signal_never_removes_a_file_that_was_read_in_part(flags):
    with open("big", "wb") as big:
        big.write(LOG * 3)
        big.truncate(1 << 36)
    with running("compress", "--rm", *flags, "big") as process:
        wait_for_partial_output()
        process.terminate()
        assert process.wait() == -signal.SIGTERM
        assert (b"holds only the first" in process.stderr.read()) == bool(flags)
    assert names() == (["big", "big.rill"] if flags else ["big"])
    os.unlink("big")


def test_a_recording_that_nobody_reads_gives_up_and_says_so():
    with open("/dev/urandom", "rb") as endless, running("compress", stdin=endless) as process:
        wait_for(lambda: waiting_in(process.stdout))
        process.terminate()
        # If a slow machine makes these two seem one, the stalled output ends it the same way.
        time.sleep(1.1)
        process.terminate()
        assert process.wait() == 1
        assert b"stdout: left unfinished" in process.stderr.read()


def test_a_slow_reader_shows_as_progress_before_a_large_piece_is_out():
    reader, writer = os.pipe()
    output = Output("pipe", writer)
    with ThreadPoolExecutor() as pool, open(reader, "rb") as pipe:
        pool.submit(Recording(None, output).write, bytes(4 << 20))
        wait_for(lambda: output.bytes_written)
        assert pipe.read(4 << 20) == bytes(4 << 20)
    os.close(writer)


def test_an_input_that_breaks_still_gets_a_finished_frame():
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname()) as producer,
        listener.accept()[0] as connection,
        running("compress", "--lines", "-o", "out", stdin=connection) as process,
    ):
        producer.sendall(b"one\n")
        wait_for_partial_output()
        reset(producer)
        assert process.communicate()[1] == b"bitrill: stdin: Connection reset by peer\n"
        assert process.returncode == 1
    assert bitrill.decompress(Path("out").read_bytes()) == b"one\n"


def test_an_input_that_never_worked_replaces_nothing():
    Path("out").write_bytes(b"precious")
    assert "stdin: Bad file" in refusal("-fo", "out", preexec_fn=lambda: os.close(0))
    assert (names(), Path("out").read_bytes()) == (["out"], b"precious")


def test_a_recording_does_not_go_on_in_a_file_that_lost_its_start():
    with open("log", "ab") as log, running("compress", "--lines", stdout=log) as process:
        process.stdin.write(b"one\n")
        wait_for(lambda: os.path.getsize("log"))
        log.truncate(0)
        assert b"truncated during" in process.communicate(b"two\n")[1]
        assert process.returncode == 1
    assert Path("log").read_bytes() == b""


def test_a_full_disk_keeps_what_was_recorded():
    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    Path("out.partial").write_bytes(b"an earlier one")
    flags = ["--lines", "--block-size", "1k", "-o", "out"]
    line = refusal("compress", *flags, input=LOG, preexec_fn=allow_small_files)
    assert line == "bitrill: out: File too large; what was recorded is in out.partial1"
    saved = attempt("cat", "--recover", "out.partial1").stdout
    assert len(saved) > 2000
    assert LOG.startswith(saved)


@pytest.mark.parametrize("cut", [0, 1])
def test_appending_closes_a_torn_frame(cut):
    book = bitrill.Codebook.train("web", LINES[:50])
    book.save("book")
    left = torn(LINES[100:120], codebook=book)
    Path("log").write_bytes(left[: len(left) - cut])
    with open("log", "ab") as log:
        run("compress", "--lines", "--codebook", "book", input=b"again\n", stdout=log)
    expected = b"".join(LINES[100 : 120 - cut]) + b"again\n"
    assert bitrill.decompress(Path("log").read_bytes(), codebooks=book) == expected


def test_appending_to_another_format_warns_and_changes_none_of_it():
    Path("log").write_bytes(b"plain text\n")
    with open("log", "ab") as log:
        assert b"another format" in attempt("compress", input=b"x", stdout=log).stderr
    assert Path("log").read_bytes() == b"plain text\n" + bitrill.compress(b"x")


def test_a_second_recorder_is_refused():
    with open("log", "ab") as log, running("compress", "--lines", stdout=log) as first:
        feed(first, b"one\n")
        assert "another program" in refusal("compress", input=b"intruder\n", stdout=log)
        first.communicate(b"two\n")
    assert bitrill.decompress(Path("log").read_bytes()) == b"one\ntwo\n"


@pytest.mark.parametrize("flags", ["", "-T2", "--server SERVER"])
def test_verified_bytes_come_before_a_later_error(flags, server):
    flags = flags.replace("SERVER", server.address).split()
    result = attempt("cat", *flags, input=bitrill.compress(LOG) + bytes(512))
    assert (result.returncode, result.stdout) == (1, LOG)
    assert b"trailing junk" in result.stderr
    assert b"--recover" in result.stderr


def test_recovery_from_a_file_or_a_pipe():
    sound = bitrill.compress(b"sound\n")
    damaged = sound + b"junk" + torn(LINES[:20]) + sound
    expected = b"sound\n" + b"".join(LINES[:20]) + b"sound\n"
    piped = attempt("-d", "--recover", input=damaged)
    assert (piped.returncode, piped.stdout) == (2, expected)
    assert len(piped.stderr.splitlines()) == 2

    Path("bad.rill").write_bytes(damaged)
    Path("good.rill").write_bytes(sound)
    assert attempt("expand", "--recover", "--rm", "bad.rill", "good.rill").returncode == 2
    assert (names(), Path("bad").read_bytes()) == (["bad", "bad.rill", "good"], expected)
    assert attempt("test", "--recover", "bad.rill", "missing").returncode == 1
    assert run("cat", "--recover", input=sound) == b"sound\n"


def test_a_block_that_a_new_stream_completes_does_not_come_out_of_a_pipe():
    cut = torn([LINES[0], samples.noise(40)])[:-20]
    reader, writer = os.pipe()
    with open(writer, "wb") as sink:
        sink.write(cut + bitrill.compress(LOG)[:20])
    with open(reader, "rb") as source:
        result = attempt("cat", input=None, stdin=source)
    assert (result.returncode, result.stdout) == (1, LINES[0])
