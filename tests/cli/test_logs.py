"""Logs through the command: their defaults, restarts, and readers that follow them."""

import os
import subprocess
from pathlib import Path

import pytest

import bitrill
from bitrill._frames.pieces import Header
from bitrill._frames.scanner import Block, FrameScanner
from tests import samples
from tests.cli.command import COMMAND, LOG, attempt, read_until, refusal, run, running
from tests.codec.streams.crashes import LINES, Log

LOG_FILE = Path("app.rill")


def shape(packed):
    """Whether each frame has block checksums, and the number of blocks."""
    items = list(FrameScanner().feed(packed))
    checks = [item.check_blocks for item in items if isinstance(item, Header)]
    return checks, sum(isinstance(item, Block) for item in items)


def record(*flags, **settings):
    with open(LOG_FILE, "ab") as log:
        return attempt("compress", "--lines", *flags, stdout=log, **settings)


def add(data, path=LOG_FILE):
    with open(path, "ab") as file:
        file.write(data)


@pytest.mark.parametrize("flags", ["", "--server SERVER"])
def test_lines_into_a_regular_file_are_a_log(flags, server):
    flags = ["--lines", "--coder", "huffman", *flags.replace("SERVER", server.address).split()]
    Path("text").write_bytes(text := LOG * ((5 << 20) // len(LOG)))
    run("compress", *flags, "text")
    checks, blocks = shape(packed := Path("text.rill").read_bytes())
    assert (checks, bitrill.decompress(packed)) == ([True, True], text)
    assert blocks < 110
    assert run("cat", "text.rill") == text
    assert shape(run("compress", *flags, input=b"a\nb\n")) == ([False], 2)  # into a pipe


def test_threads_fetch_a_codebook_from_the_server(server):
    book = bitrill.Codebook.train("threads", LINES)
    book.save("book")
    run("codebook", "push", "book", "--server", server.address)
    add(bitrill.compress(LOG, codebook=book, frame_size=1))
    assert run("cat", "-T2", "--local", "--server", server.address, LOG_FILE) == LOG


def test_explicit_settings_win():
    Path("text").write_bytes(bytes(5 << 20))
    run("--lines", "--coder", "rle", "--check", "checkpoint", "--frame-size", "0", "text")
    assert shape(Path("text.rill").read_bytes())[0] == [False]
    for threads in "-T1", "-T2":
        packed = run(threads, "--frame-size", "4k", "--block-size", "1k", input=LOG[:9000])
        assert packed == bitrill.compress(LOG[:9000], frame_size=4096, block_size=1024)


def test_sizes_that_cannot_be_met_are_refused(dead_address):
    assert "from 1 to 65536" in refusal("--block-size", "1m")
    assert "from 1 to 65536" in refusal("--lines", "--block-size", "0", "-o", "out", input=b"a\n")
    assert "--local" in refusal("--block-size", "1k", "--server", dead_address)
    assert "above 0" in refusal("--frame-size", "0", "-T2")


def test_a_restart_moves_the_shells_last_words_aside():
    add(Log(LINES[:5], check="block").torn + b"Killed\n")
    assert b"moved the 7 bytes" in record(input=b"again\n").stderr
    add(b"Killed\n")
    with open(LOG_FILE, "ab") as log:  # a warning would land in the log itself
        subprocess.run([COMMAND, "--lines"], input=b"more\n", stdout=log, stderr=log, check=True)
    assert run("cat", LOG_FILE) == b"".join(LINES[:5]) + b"again\nmore\n"
    assert Path("app.rill.torn").read_bytes() == b"Killed\n" * 2


@pytest.mark.parametrize("check", ["block", "checkpoint"])
def test_follow_goes_on_across_restarts_rotation_and_truncation(check):
    def expect(lines):
        assert read_until(cat.stdout.fileno(), lines) == lines

    def write(data):
        with bitrill.open(LOG_FILE, "ab", check=check) as file:
            file.write(data)
        expect(data)

    killed = Log(LINES[20:30], check=check)
    add(Log(LINES[:20], frame_size=200).packed + killed.torn[: killed.ends[2]])
    with running("cat", "--follow", LOG_FILE) as cat:
        expect(b"".join(LINES[13:23]))
        add(killed.torn[killed.ends[2] : -3])
        expect(b"".join(LINES[23:29]))
        write(b"after a kill\n")

        add(killed.torn + b"\7 junk")
        expect(killed.data)
        read_until(cat.stderr.fileno(), b"skipped")
        write(b"after junk\n")

        LOG_FILE.rename("app.rill.1")
        LOG_FILE.touch()
        add(killed.torn, "app.rill.1")
        expect(killed.data)
        write(b"".join(LINES[:15]))

        os.truncate(LOG_FILE, 0)
        write(LOG)


def test_follow_waits_for_its_file_and_then_shows_all_of_it():
    with running("cat", "--follow", LOG_FILE) as cat:
        read_until(cat.stderr.fileno(), b"waiting")
        add(Log(LINES).packed)
        assert read_until(cat.stdout.fileno(), LINES[-1]) == b"".join(LINES)


def test_follow_refuses_what_it_cannot_follow():
    Path("plain").write_bytes(b"text\n")
    add(bitrill.compress(b"a\n", codebook=bitrill.Codebook.train("web", LINES)))
    assert "one file" in refusal("cat", "--follow")
    assert "regular file" in refusal("cat", "--follow", ".")
    assert "not a Bitrill stream" in refusal("cat", "--follow", "plain")
    assert "missing codebook" in refusal("cat", "--follow", LOG_FILE)


@pytest.mark.parametrize("check", ["block", "checkpoint"])
def test_a_reader_of_a_pipe_does_not_fall_silent_after_a_tear(check):
    old, new = Log([LINES[0], LOG[:9000]], check=check), Log([b"new\n"], check=check)
    for flags in [], ["--recover"]:
        with running("cat", *flags) as cat:
            cat.stdin.write(old.packets[0])
            assert read_until(cat.stdout.fileno(), LINES[0]) == LINES[0]
            cat.stdin.write(old.packets[1][:50] + new.torn)
            if flags:
                assert read_until(cat.stdout.fileno(), b"\n") == b"new\n"
            else:
                assert b"is torn" in read_until(cat.stderr.fileno())
                assert cat.wait() == 1


def test_a_pipe_may_pause_inside_a_block_that_holds_a_frame():
    data = samples.noise(50) + bitrill.compress(samples.noise(50, 1)) + samples.noise(50, 2)
    log = Log([LINES[0], data], check="block")
    with running("cat") as cat:
        cat.stdin.write(log.torn[:-30])
        read_until(cat.stdout.fileno(), LINES[0])
        assert cat.communicate(log.packed[len(log.torn) - 30 :]) == (data, b"")


def test_dcf_passes_plain_files_through():
    files = {"a": bitrill.compress(b"one\n"), "b": b"two\n", "c": b"", "d": b"\xb1R"}
    files["e"] = bitrill.compress(b"three\n", format="Z")
    for name, data in files.items():
        Path(name).write_bytes(data)
    assert run("-dcf", *files) == b"one\ntwo\n\xb1Rthree\n"
    assert run("-df", input=LOG) == LOG
    assert "not a Bitrill" in refusal("-dc", "b")
    assert "not a Bitrill" in refusal("-df", "b", "-o", "out")
    assert "truncated" in refusal("-dcf", input=files["a"][:6])


@pytest.mark.parametrize("target", ["other", "missing", "folder", os.devnull])
def test_force_replaces_a_link_and_leaves_its_target_alone(log, target):
    Path("other").write_bytes(b"precious")
    Path("folder").mkdir()
    for flags, output in ([], Path("app.log.rill")), (["-o", "out"], Path("out")):
        output.symlink_to(target)
        run("-f", log, *flags)
        assert not output.is_symlink()
        assert bitrill.decompress(output.read_bytes()) == LOG
    assert (Path("other").read_bytes(), Path("missing").exists()) == (b"precious", False)


def test_force_still_writes_to_a_descriptor_by_its_name():
    assert bitrill.decompress(run("-fo", "/dev/fd/1", input=b"one\n")) == b"one\n"


def test_names_are_escaped_in_every_message(dead_address):
    name = "a\x1b[2J\nb"
    add(Log(LINES[:2]).torn + b"\7", name)
    with open(name, "ab") as log:
        messages = [attempt("cat", "--recover", name).stderr, attempt(stdout=log).stderr]
    for arguments in [
        ["info", name],
        ["test", name],
        ["--codebook", name],
        ["cat", "--follow", f"{name}/x"],
        ["health", "--server", dead_address, "--token-file", f"{name}x"],
        ["health", name],
    ]:
        result = attempt(*arguments)
        messages.append(result.stdout + result.stderr)
    assert all(rb"a\x1b[2J\nb" in each and b"\x1b" not in each for each in messages), messages


@pytest.mark.parametrize("flag", ["--token-file", "--ca-cert", "--codebook"])
def test_an_absurdly_large_file_is_refused_in_one_line(flag, dead_address):
    with open("huge.file", "wb") as file:
        file.write(bitrill.Codebook.builtin("logs").to_bytes())
        file.truncate(1 << 36)
    assert "large" in refusal("compress", "--server", dead_address, flag, "huge.file")
    os.unlink("huge.file")
