"""Where output goes, and that no input or existing file is ever lost."""

import os
import resource
import signal
import stat
from pathlib import Path

import pytest

import bitrill
from tests.cli.command import (
    LOG,
    as_a_shell_starts_it,
    attempt,
    names,
    read_until,
    refusal,
    run,
    running,
    wait_for_partial_output,
)


def test_a_file_keeps_its_mode_and_time_there_and_back(log):
    log.chmod(0o640)
    os.utime(log, ns=(10**18, 1234567890123456789))
    summary = attempt("compress", log).stderr.decode()
    assert summary.startswith("app.log -> app.log.rill (")
    assert names() == ["app.log", "app.log.rill"]

    log.unlink()
    assert attempt("expand", "-q", "--rm", "app.log.rill").stderr == b""
    assert names() == ["app.log"]
    assert log.read_bytes() == LOG
    assert stat.S_IMODE(log.stat().st_mode) == 0o640
    assert log.stat().st_mtime_ns == 1234567890123456789


def test_an_existing_file_is_replaced_only_with_force(log):
    packed = Path("app.log.rill")
    packed.write_bytes(b"precious")
    assert "use -f" in refusal("compress", "--rm", log)
    assert (packed.read_bytes(), log.read_bytes()) == (b"precious", LOG)
    run("compress", "-f", log)
    assert bitrill.decompress(packed.read_bytes()) == LOG


def test_a_file_that_appears_meanwhile_is_not_replaced():
    with running("compress", "-o", "out") as process:
        process.stdin.write(LOG)
        wait_for_partial_output()
        Path("out").write_bytes(b"precious")
        assert b"already exists" in process.communicate()[1]
    assert (names(), Path("out").read_bytes()) == (["out", "out.partial"], b"precious")
    assert bitrill.decompress(Path("out.partial").read_bytes()) == LOG


def test_the_source_is_never_the_output(log):
    os.symlink(log, "link")
    for output in (log, "link"):
        assert "same file" in refusal("compress", "-f", log, "-o", output)
    with log.open("ab") as appending:
        assert "same file" in refusal("compress", "-c", log, stdout=appending)
    assert log.read_bytes() == LOG


def test_devices_and_fifos_are_written_in_place_and_keep_the_source(log):
    assert b"kept" in attempt("compress", "--rm", log, "-o", os.devnull).stderr
    os.mkfifo("fifo")
    with running("compress", "--rm", log, "-o", "fifo") as process:
        assert bitrill.decompress(Path("fifo").read_bytes()) == LOG
        assert process.wait() == 0
    assert Path("fifo").is_fifo()
    assert bitrill.decompress(run("compress", "--rm", "-c", log)) == LOG
    assert log.read_bytes() == LOG


def test_a_source_that_changes_is_not_removed(log):
    log.write_bytes(LOG * 3)
    os.truncate(log, 1 << 36)  # so that it cannot be finished first
    with running("compress", "--rm", log) as process:
        wait_for_partial_output()
        os.truncate(log, len(LOG))
        assert b"changed while" in process.communicate()[1]
    assert log.read_bytes() == LOG


def test_a_bad_input_does_not_stop_the_others(log):
    os.mkdir("folder")
    result = attempt("compress", "-q", "missing", "folder", log)
    assert result.returncode == 1
    assert result.stderr.decode().splitlines() == [
        "bitrill: missing: No such file or directory",
        "bitrill: folder: Is a directory",
    ]
    assert names() == ["app.log", "app.log.rill", "folder"]


def test_several_inputs_join_on_standard_output_only(log):
    assert run("expand", input=run("compress", "-c", log, log)) == LOG * 2
    assert "use -c" in refusal("compress", log, log, "-o", "both")


def test_unix_z_files_are_never_joined(log):
    assert "joined .Z" in refusal("compress", "--format", "Z", "-c", log, log)
    with open("all.Z", "ab") as out:
        run("compress", "--format", "Z", input=LOG, stdout=out)
        assert "cannot follow" in refusal("compress", "--format", "Z", input=LOG, stdout=out)
    assert run("cat", "all.Z") == LOG


def test_a_failed_expansion_leaves_things_as_they_were(log):
    Path("app.log.rill").write_bytes(bitrill.compress(LOG * 3, "lzw")[:-3])
    assert "app.log.rill: truncated" in refusal("expand", "-f", "--rm", "app.log.rill")
    assert (names(), log.read_bytes()) == (["app.log", "app.log.rill"], LOG)


def test_a_full_disk(log):
    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    line = refusal("compress", "--rm", log, preexec_fn=allow_small_files)
    assert line == "bitrill: app.log.rill: File too large"
    assert (names(), log.read_bytes()) == (["app.log"], LOG)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("args", [("compress", "-c", "app.log", "app.log"), ("info", "--help")])
def test_a_full_standard_output(log, args):
    with open("/dev/full", "wb") as full:
        assert "No space left" in refusal(*args, stdout=full)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_an_expansion_silently_and_leaves_no_file(number):
    with running("expand", "-o", "out", preexec_fn=as_a_shell_starts_it) as process:
        process.stdin.write(bitrill.compress(LOG))
        wait_for_partial_output()
        process.send_signal(number)
        assert process.wait() == -number
        assert process.stderr.read() == b""
    assert names() == []


@pytest.mark.parametrize("command", ["expand", "dump"])
def test_a_closed_pipe_ends_it_silently(command):
    Path("big").write_bytes(bitrill.compress(LOG * 20, "huffman"))
    with open("big", "rb") as big, running(command, stdin=big) as process:
        read_until(process.stdout.fileno(), b"\n")
        process.stdout.close()
        assert process.wait() == -signal.SIGPIPE
        assert process.stderr.read() == b""


def test_any_name_works_and_stays_text():
    name = os.fsdecode(b"[bold]caf\xc3\xa9 \x1b]0;x\x07\n\xff" + b"n" * 225)
    Path(name).write_bytes(LOG)
    shown = "[bold]café \\x1b]0;x\\x07\\n\\xffnnn".encode()
    assert shown in attempt("compress", name).stderr
    assert shown in run("info", name + ".rill")
    assert shown.decode() in refusal("expand", name + ".rill")
