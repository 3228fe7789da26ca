"""The same operations on `gzip.open` and on `bitrill.open`, and the places where programs end."""

import copy
import gzip
import io
import os
import pickle
import random
import signal
import subprocess
import sys
import tarfile
import threading
import zipfile
from functools import partial

import pytest

import bitrill
from tests import samples
from tests.codec.streams.crashes import LINES

DATA = b"".join(samples.log_lines(3000))
QUICK = partial(bitrill.open, coder="lzw")


def read_into(file, size):
    buffer = bytearray(size)
    return bytes(buffer[: file.readinto(buffer)])


EITHER_WAY = [
    lambda file, _: file.tell(),
    lambda file, _: file.flush(),
    lambda file, _: file.closed,
    lambda file, _: file.fileno() > 2,
    lambda file, _: file.isatty(),
]
READING = [
    lambda file, size: file.read(size),
    lambda file, size: file.readline(size),
    lambda file, _: file.readline(),
    lambda file, size: file.readlines(size + 1),
    lambda file, _: next(file),
    lambda file, _: file.peek(1)[:1],
    lambda file, _: file.read1(1),
    read_into,
    lambda file, size: file.seek(size),
    lambda file, size: file.seek(size, io.SEEK_CUR),
    lambda file, size: file.seek(-size, io.SEEK_END),
    lambda file, size: file.read() if size == 1 else None,
]
WRITING = [
    lambda file, size: file.write(DATA[:size]),
    lambda file, size: file.write(memoryview(DATA[: 4 * size]).cast("I")),
    lambda file, size: file.writelines(LINES[:size]),
    lambda file, _: file.write("text"),
]


def outcome(operation, *arguments):
    try:
        return operation(*arguments)
    except (OSError, TypeError, ValueError, StopIteration) as error:
        return next(kind for kind in (OSError, ValueError, type(error)) if isinstance(error, kind))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mode", ["rb", "wb", "ab"])
def test_binary_files_behave_alike(tmp_path, mode, seed):
    def run(module, path):
        rng = random.Random(seed)
        path.write_bytes(
            gzip.compress(DATA, 1) if module is gzip else bitrill.compress(DATA, "lzw")
        )
        own, other = (READING, WRITING[0]) if mode == "rb" else (WRITING, READING[0])
        with (QUICK if module is bitrill and mode != "rb" else module.open)(path, mode) as file:
            seen = [file.name == str(path), file.readable(), file.writable()]
            for operation in rng.choices([*EITHER_WAY, *own, *own, other], k=60):
                seen.append(outcome(operation, file, rng.choice([0, 1, 9, 200, 40_000])))
            seen += [outcome(duplicate, file) for duplicate in (copy.deepcopy, pickle.dumps)]
        file.close()
        seen += [file.closed, outcome(own[0], file, 1), outcome(file.tell), outcome(file.flush)]
        return seen, module.decompress(path.read_bytes())

    assert run(bitrill, tmp_path / "ours") == run(gzip, tmp_path / "theirs")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le"])
@pytest.mark.parametrize("newline", [None, "", "\r\n"])
def test_text_files_behave_alike(tmp_path, encoding, newline):
    def run(module, path):
        with module.open(path, "wt", encoding=encoding, newline=newline) as file:
            seen = [file.write("naïve\ncafé\r\n"), file.flush(), file.write("end"), file.tell()]
        with module.open(path, "rt", encoding=encoding, newline=newline) as file:
            seen += [file.readline(), place := file.tell(), file.read(), file.seek(place), [*file]]
        return seen, module.decompress(path.read_bytes())

    assert run(bitrill, tmp_path / "ours") == run(gzip, tmp_path / "theirs")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_appended_text_has_one_byte_order_mark(tmp_path, encoding):
    bitrill.open(tmp_path / "a", "w").close()
    for word in "one", "two":
        with bitrill.open(tmp_path / "a", "at", encoding=encoding) as file:
            file.write(word)
    assert bitrill.decompress((tmp_path / "a").read_bytes()) == "onetwo".encode(encoding)


def test_flush_takes_a_mode_as_in_zstd():
    disk = io.BytesIO()
    with bitrill.open(disk, "a") as file:
        assert (file.mode, bitrill.open(io.BytesIO()).mode) == ("wb", "rb")
        file.write(b"one")
        file.flush(bitrill.Compressor.FLUSH_FRAME)
        assert disk.getvalue() == bitrill.compress(b"one", check="block")
        with pytest.raises(ValueError, match="flush accepts"):
            file.flush(bitrill.Compressor.CONTINUE)
    assert disk.getvalue() == bitrill.compress(b"one", check="block")


def test_no_library_takes_it_for_the_file_beneath(tmp_path):
    with QUICK(tmp_path / "a", "w") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("log", DATA)
    with bitrill.open(tmp_path / "a") as file:
        assert not isinstance(file, io.BufferedReader)  # which NumPy reads through fileno
        assert zipfile.ZipFile(file).read("log") == DATA


def test_a_member_of_a_streamed_archive_is_read_and_seeks_forwards():
    packed, archive = bitrill.compress(DATA, "lzw"), io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        member = tarfile.TarInfo("log")
        member.size = len(packed)
        tar.addfile(member, io.BytesIO(packed))
    archive.seek(0)
    with tarfile.open(fileobj=archive, mode="r|") as tar:
        file = bitrill.open(tar.extractfile(tar.next()))
        file.seek(150_000)
        assert file.read() == DATA[150_000:]
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_pipe_that_is_not_ready_has_not_ended(buffering):
    read_end, write_end = os.pipe()
    os.set_blocking(read_end, False)
    with open(read_end, "rb", buffering) as pipe, bitrill.open(pipe) as file:
        for line in LINES[:2]:
            with pytest.raises(BlockingIOError):
                file.read(99)
            os.write(write_end, bitrill.compress(line))
            assert file.read(999) == line
        os.close(write_end)
        assert file.read() == b""


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_writer_waits_for_a_full_pipe(buffering):
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    data, got = samples.noise(300_000), []
    with open(read_end, "rb", 0) as source:
        reader = threading.Timer(0.05, lambda: got.append(source.readall()))
        reader.start()
        with open(write_end, "wb", buffering) as pipe, QUICK(pipe, "w") as file:
            file.write(data)
        reader.join()
    assert bitrill.decompress(got[0]) == data


@pytest.mark.parametrize("call", [("write", b"x"), ("flush",), ("close",)], ids=str)
def test_a_signal_handler_is_refused_and_harms_nothing(call):
    class Disk(io.BytesIO):
        def write(self, data):
            signal.raise_signal(signal.SIGUSR1)
            return super().write(data)

    def handler(*_):
        with pytest.raises(RuntimeError, match="reentrant"):
            getattr(file, call[0])(*call[1:])

    before = signal.signal(signal.SIGUSR1, handler)
    try:
        with QUICK(disk := Disk(), "w") as file:
            file.write(DATA)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert bitrill.decompress(disk.getvalue()) == DATA


START = "import atexit, gc, os, sys, bitrill\nf = bitrill.open(sys.argv[1], 'wt')\nf.write('a')\n"
ENDINGS = {
    "no-close": "f.write('b')",
    "exception": "f.write('b'); sys.stderr = None; raise OSError",
    "cycle": "f.write('b'); f.me = f; del f; gc.collect(); os._exit(0)",
    "exit-handler": "atexit._run_exitfuncs(); f.write('b'); os._exit(0)",
    "z-file": "f.close(); f = bitrill.open(sys.argv[1], 'wt', format='Z'); f.write('ab')",
    "child-exits": "os.fork() or sys.exit(); os.wait(); f.write('b')",
    "child-closes": "f.flush(); os.fork() or (f.close(), sys.exit()); os.wait(); f.write('b')",
    "child-goes-on": "os.fork() and (os.wait(), os._exit(0)); f.write('b')",
    "both-write": "f.flush(); os.fork() or (f.write('b'), sys.exit()); os.wait()",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_data_is_there_however_the_program_ends(tmp_path, ending):
    command = [sys.executable, "-c", START + ENDINGS[ending], tmp_path / "a"]
    assert subprocess.run(command, capture_output=True).stderr == b""
    assert bitrill.decompress((tmp_path / "a").read_bytes()) == b"ab"
