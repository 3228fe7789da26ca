"""A log survives a kill at any byte, whatever follows that byte."""

import gc
import io
import os
import random
import subprocess
import sys
import weakref
from contextlib import suppress

import pytest

import bitrill
from bitrill._frames.pieces import Header
from bitrill._frames.scanner import Block, FrameScanner
from tests import samples
from tests.codec.streams.crashes import INNER, LINES, SMALL, Log, appended, recovered

KINDS = {
    "repetitive": [b"GET /healthz 200\n"] * 14,
    "varied": [*LINES[:2], b"\n", samples.noise(20) + b"\n"],
    "frames": [b"a\n", b"<" + INNER + b">\n", b"b\n"],
}
JUNK = {
    "nothing": lambda rng: b"",
    "zeros": lambda rng: bytes(rng.choice([1, 5, 4096])),
    "text": lambda rng: rng.choice([b"Killed\n", b"^C\n", b"Segmentation fault (core dumped)\n"]),
    "random": lambda rng: rng.randbytes(rng.choice([1, 2, 4, 5, 300])),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "app.rill"


def items(packed, kind):
    return [item for item in FrameScanner().feed(packed) if isinstance(item, kind)]


def written(messages, **settings):
    """The finished log, and its size after each message."""
    ends = []
    with bitrill.open(disk := io.BytesIO(), "ab", **settings) as file:
        for message in messages:
            file.write(message)
            file.flush()
            ends.append(disk.tell())
    return disk.getvalue(), ends


@pytest.mark.parametrize("junk", JUNK)
@pytest.mark.parametrize("kind", KINDS)
def test_a_writer_killed_at_every_byte_loses_and_invents_no_line(path, monkeypatch, kind, junk):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # it would take most of the time
    rng, lines, torn = random.Random(junk), KINDS[kind], path.with_name("app.rill.torn")
    packed, ends = written(lines, frame_size=130, **SMALL)
    for cut in range(junk in ("text", "random"), len(packed) + 1):
        left = packed[:cut] + JUNK[junk](rng)
        whole = sum(left.startswith(packed[:end]) for end in ends)  # junk may happen to be right
        expected = b"".join(lines[:whole])
        if cut >= 4 and not left.endswith(INNER):  # which reads as a stream joined to a torn one
            assert recovered(left)[0] == expected
        path.write_bytes(left)
        torn.unlink(missing_ok=True)
        with bitrill.open(path, "ab", coder="rle") as file:
            file.write(b"restarted\n")
        mended, moved = path.read_bytes(), torn.read_bytes() if torn.exists() else b""
        assert bitrill.decompress(mended) == expected + b"restarted\n"
        assert left == mended[: len(left) - len(moved)] + moved


def test_a_log_has_block_checksums_and_frames_unless_told_otherwise():
    def headers(mode, **settings):
        with bitrill.open(disk := io.BytesIO(), mode, coder="rle", **settings) as file:
            file.write(bytes(9 << 20))
        return [header.check_blocks for header in items(disk.getvalue(), Header)]

    assert headers("ab") == [True] * 3
    assert headers("ab", check="checkpoint", frame_size=None) == headers("wb") == [False]
    assert headers("ab", frame_size=5 << 20) == [True] * 2


def test_lines_that_arrive_together_share_blocks_that_end_with_a_line():
    data = b"".join(samples.log_lines(2500))
    packed, _ = written([data], coder="huffman")
    assert len(items(packed, Block)) == len(data) // 65536 + 1
    for cut in range(100, len(packed), 9000):
        kept = recovered(packed[:cut])[0]
        assert data.startswith(kept)
        assert kept[-1:] in (b"", b"\n")


def test_each_repair_adds_to_the_torn_file_and_says_so(path, caplog):
    for junk in b"first", b"second":
        bitrill.open(path, "ab").close()
        path.chmod(0o600)
        with open(path, "ab") as file:
            file.write(junk)
    bitrill.open(path, "ab").close()
    torn = path.with_name("app.rill.torn")
    assert (torn.read_bytes(), torn.stat().st_mode & 0o777) == (b"firstsecond", 0o600)
    assert f"moved the 6 bytes after the last whole block to {torn}" in caplog.text


def test_a_writer_moves_junk_that_appears_while_it_is_open(path):
    with bitrill.open(path, "ab", **SMALL) as file, open(path, "ab", buffering=0) as stray:
        for line in LINES[:3]:
            file.write(line)
            file.flush()
            stray.write(b"warning\n")
    assert bitrill.decompress(path.read_bytes()) == b"".join(LINES[:3])
    assert path.with_name("app.rill.torn").read_bytes() == b"warning\n" * 3


@pytest.mark.parametrize(
    ("junk", "is_dropped"),
    [(b"x" * 9, True), (bytes(70_000), True), (b"x" * 70_000, False)],
    ids=["short", "zeros", "long"],
)
def test_without_a_torn_file_only_the_rest_of_one_block_is_dropped(path, caplog, junk, is_dropped):
    other = path.with_name("other")
    other.write_bytes(b"precious")
    path.with_name("app.rill.torn").symlink_to(other)
    log = Log(LINES[:2], check="block")
    path.write_bytes(log.torn + junk)
    with bitrill.open(path, "ab") as file:
        file.write(b"more\n")
    got, losses = recovered(path.read_bytes())
    assert (got, not losses, other.read_bytes()) == (log.data + b"more\n", is_dropped, b"precious")
    assert ("dropped" if is_dropped else "needs recovery") in caplog.text


def test_streams_that_were_joined_to_torn_ones_stay_in_the_log():
    first, second = Log(LINES[:3]), Log(LINES[3:6], check="block")
    mended = appended(first.torn + second.packed + first.torn + second.torn + b"Killed\n")
    assert recovered(mended)[0] == (first.data + second.data) * 2 + b"more\n"


def test_a_restart_reads_only_the_last_frames():
    class Counted(io.BytesIO):
        bytes_read = 0

        def read(self, size=-1):
            self.bytes_read += len(data := super().read(size))
            return data

    data = samples.noise(8 << 20)
    packed, _ = written([data], coder="rle", frame_size=200_000)
    disk = Counted(packed[:-1000])
    bitrill.open(disk, "ab").close()
    assert disk.bytes_read < len(packed) / 4
    assert len(bitrill.decompress(disk.getvalue())) > len(data) - 65536


ONE_MODEL = """
import bitrill, io, resource
torn = bitrill.Compressor("mix-max", memory="32m").compress(b"a line of log\\n", 1)
with bitrill.open(io.BytesIO(torn), recover=True) as file:
    file.read()
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
kept = []
for settings in [{}, {"recover": True}] * 3:
    with bitrill.open(io.BytesIO(torn * 3), **settings) as file:
        try:
            kept.append((file, file.read()))
        except bitrill.BitrillError as error:
            kept.append((file, error))
bitrill.open(io.BytesIO(torn * 3), "ab", coder="rle").close()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the units of ru_maxrss differ")
def test_reading_recovering_and_appending_hold_one_model_at_a_time():
    done = subprocess.run([sys.executable, "-c", ONE_MODEL], capture_output=True, check=True)
    assert int(done.stdout) < 16 << 10  # KiB: half a model


@pytest.fixture
def _no_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("_no_collector")
@pytest.mark.parametrize("is_closed", [False, True])
@pytest.mark.parametrize("mode", ["rb", "rt"])
@pytest.mark.parametrize(("method", "size"), [("read", -1), ("read", 9999), ("readlines", -1)])
@pytest.mark.parametrize("calls", [1, 2])
def test_a_reader_that_failed_is_freed_without_the_collector(is_closed, mode, method, size, calls):
    file = bitrill.open(io.BytesIO(Log(LINES[:2]).torn), mode)
    source = weakref.ref(getattr(file, "buffer", file)._buffer.source)
    for _ in range(calls):
        with suppress(bitrill.BitrillError):
            getattr(file, method)(size)
    if is_closed:
        file.close()
    del file
    assert source() is None


@pytest.mark.usefixtures("_no_collector")
@pytest.mark.parametrize("is_closed", [False, True])
def test_a_writer_that_failed_is_freed_without_the_collector(is_closed, monkeypatch):
    # Python 3.13 reports the failed close, and pytest's own hook would keep that report.
    monkeypatch.setattr("sys.unraisablehook", lambda _: None)
    file = bitrill.open(disk := io.BytesIO(), "wb")
    writer = weakref.ref(file)
    disk.close()
    with suppress(ValueError):
        file.write(bytes(1 << 16))
    if is_closed:
        with suppress(OSError):
            file.close()
    del file
    assert writer() is None
