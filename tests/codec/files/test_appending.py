"""Writers that die or fail at any byte, and those that come after them or beside them."""

import errno
import fcntl
import gzip
import io
import itertools
import random
import subprocess
import sys
from contextlib import suppress

import pytest

import bitrill
from bitrill._files import sharing
from tests import samples
from tests.codec.streams.crashes import INNER, LINES, SMALL, Log, appended, recovered


class Disk(io.RawIOBase):
    """Takes `room` bytes, a few at a time, and fails once. Then it has room again."""

    def __init__(self, room, failure):
        self.data, self.room, self.failure = bytearray(), room, failure

    def writable(self):
        return True

    def write(self, data):
        if len(self.data) == self.room:
            self.room = sys.maxsize
            raise self.failure
        taken = data[: min(11, self.room - len(self.data))]
        self.data += taken
        return len(taken)


@pytest.mark.parametrize(
    ("coder", "settings"),
    [("mix", {}), ("lzw", {"frame_size": 70}), ("arith", {"check": "block", "codebook": "logs"})],
    ids=str,
)
def test_a_writer_may_die_or_fail_at_every_byte(coder, settings):
    rng = random.Random(coder)
    log = Log([*rng.sample(LINES, 3), rng.randbytes(9), INNER], coder, **settings)
    for cut in range(len(log.packed)):
        disk = Disk(cut, rng.choice([OSError(errno.ENOSPC, "full"), KeyboardInterrupt()]))
        options = SMALL if coder == "mix" else {}
        file = bitrill.open(disk, "wb", coder=coder, **options, **settings)
        for message in log.messages:
            with suppress(OSError, KeyboardInterrupt):
                file.write(message)
                file.flush()
        with pytest.raises((OSError, KeyboardInterrupt)):
            file.close()
        assert file.closed
        assert disk.data == log.packed[:cut]
        if not (disk.data.endswith(INNER) and cut not in log.ends):  # as a sound file does
            assert bitrill.decompress(appended(disk.data)) == log.whole_before(cut) + b"more\n"


def test_close_says_why_output_was_lost():
    file = bitrill.open(Disk(3, OSError(errno.ENOSPC, "full")), "w")
    with pytest.raises(OSError, match="full"):
        file.write(bytes(1 << 16))
    for call in lambda: file.write(b"a"), file.flush, file.close:
        with pytest.raises(OSError, match="incomplete") as caught:
            call()
        assert caught.value.errno == errno.ENOSPC
    file.close()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "app.rill"


@pytest.mark.parametrize("opened", [None, "ab", "r+b"])
@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=len)
@pytest.mark.parametrize("lost", [0, 1, 12])
def test_a_real_file_is_mended(path, opened, padding, lost):
    log = Log(LINES[:3])
    cut = len(log.packed) - lost
    path.write_bytes(log.packed[:cut] + padding)
    with open(path, opened or "rb") as own, bitrill.open(own if opened else path, "a") as file:
        file.write(b"more\n")
    assert bitrill.decompress(path.read_bytes()) == log.whole_before(cut) + b"more\n"


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (b"plain text\n", bitrill.UnknownFormatError),
        (gzip.compress(b"a"), bitrill.UnknownFormatError),
        (bitrill.compress(b"a", format="Z"), bitrill.UnknownFormatError),
        (b"text" + INNER, bitrill.UnknownFormatError),
        (bitrill.Codebook.builtin("logs").to_bytes(), bitrill.UnknownFormatError),
        (INNER[:4] + b"\2" + INNER[5:], bitrill.UnknownVersionError),
    ],
    ids=["text", "gzip", "Z", "prefixed", "codebook", "newer"],
)
def test_a_file_in_another_format_is_refused_untouched(path, content, error):
    path.write_bytes(content)
    with pytest.raises(error):
        bitrill.open(path, "a")
    assert path.read_bytes() == content


def test_a_torn_frame_needs_its_codebook(log_codebook):
    log = Log(LINES[:2], "lzw", codebook=log_codebook)
    with pytest.raises(bitrill.UnknownCodebookError, match="cannot append"):
        appended(log.torn)
    bitrill.open(disk := io.BytesIO(log.torn), "a", codebook=log_codebook).close()
    for packed in disk.getvalue(), appended(log.torn, b"", codebooks=[log_codebook]):
        assert bitrill.decompress(packed, codebooks=log_codebook) == log.data


class Counted(io.BytesIO):
    bytes_read = 0

    def read(self, size=-1):
        self.bytes_read += len(data := super().read(size))
        return data


NOISE = samples.noise(3 << 20)
LARGE = {
    "one-frame": bitrill.compress(NOISE, "rle"),
    "many-frames": b"".join(
        bitrill.compress(NOISE[at : at + 4096], "rle") for at in range(0, len(NOISE), 4096)
    ),
    "flushed": Log([NOISE[at : at + 256] for at in range(0, len(NOISE), 256)], "rle").packed,
}


@pytest.mark.parametrize("start", LARGE)
@pytest.mark.parametrize("last", [Log([]), Log([LINES[0], INNER])], ids=["sound", "torn"])
def test_only_the_end_of_a_large_file_is_read(start, last):
    disk = Counted(LARGE[start] + last.torn)
    bitrill.open(disk, "a").close()
    assert disk.bytes_read < 600_000
    assert bitrill.decompress(disk.getvalue()) == NOISE + last.data


@pytest.mark.parametrize("inner", LARGE)
def test_a_long_torn_frame_may_end_with_the_end_of_one_in_its_data(inner):
    log = Log([LARGE[inner][-400_000:], LARGE[inner][:300_000], INNER], "rle")
    for end in log.ends:
        assert bitrill.decompress(appended(INNER + log.torn[:end], b"")).endswith(
            log.whole_before(end)
        )


def test_two_writers_take_turns(path):
    with bitrill.open(path, "w", **SMALL) as first, bitrill.open(path, "a", coder="lzw") as second:
        for number, line in enumerate(LINES[:9]):
            file = second if number % 3 else first
            file.write(line)
            file.flush()
    assert bitrill.decompress(path.read_bytes()) == b"".join(LINES[:9])


def test_processes_take_turns(path):
    script = """import bitrill, sys
with bitrill.open(sys.argv[1], "at", memory="256k") as file:
    for number in range(150):
        print(sys.argv[2], number, file=file, flush=True)"""
    writers = [subprocess.Popen([sys.executable, "-c", script, path, name]) for name in "abc"]
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    lines = bitrill.decompress(path.read_bytes()).decode().splitlines()
    for name in "abc":
        assert [line for line in lines if line[0] == name] == [f"{name} {n}" for n in range(150)]


def test_a_writer_starts_afresh_when_its_file_is_emptied(path):
    with bitrill.open(path, "w") as file:
        file.write(b"rotated\n")
        file.flush()
        path.write_bytes(b"")
        file.write(b"new\n")
    assert bitrill.decompress(path.read_bytes()) == b"new\n"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere they wait")
def test_a_recording_keeps_other_writers_out_and_nothing_is_lost(path):
    with bitrill.open(path, "a") as file:
        file.write(b"kept\n")
        with open(path, "r+b") as recording, open(path, "r+b") as rival:
            sharing.claim(recording)
            for call in file.flush, lambda: sharing.claim(rival), lambda: bitrill.open(path, "a"):
                with pytest.raises(BlockingIOError, match="recording"):
                    call()
    assert bitrill.decompress(path.read_bytes()) == b"kept\n"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the lock is flock")
@pytest.mark.parametrize("kind", ["flock", "lockf"])
def test_the_callers_own_lock_is_not_in_the_way(path, kind):
    with open(path, "ab") as held:
        getattr(fcntl, kind)(held, fcntl.LOCK_EX)
        with bitrill.open(path, "a") as file:
            file.write(b"one\n")
    assert bitrill.decompress(path.read_bytes()) == b"one\n"


@pytest.mark.parametrize("settings", [{}, {"check": "block"}])
def test_a_tear_may_fall_anywhere_in_a_block_that_holds_a_frame(path, settings):
    log = Log([LINES[0], b"\xf0" + INNER + b"\xf1\xf2"], "rle", **settings)
    for cut in range(log.ends[0], len(log.torn)):
        path.write_bytes(log.torn[:cut])
        with bitrill.open(path, "ab", coder="rle") as file:
            file.write(b"more\n")
        assert bitrill.decompress(path.read_bytes()) == LINES[0] + b"more\n"


def test_a_stream_that_hides_in_a_torn_block_is_kept(path):
    joined = Log([LINES[0], samples.noise(900)]).torn[:-500] + bitrill.compress(b"two\n")
    path.write_bytes(joined)
    bitrill.open(path, "ab").close()
    assert bitrill.decompress(path.read_bytes()) == LINES[0]
    assert recovered(path.with_name(path.name + ".torn").read_bytes())[0] == b"two\n"
    assert appended(joined).startswith(joined)  # there is nowhere to put a copy


def test_a_file_that_this_process_finished_is_searched_only_if_it_has_changed(path, monkeypatch):
    with bitrill.open(path, "wb") as file:
        file.write(LINES[0])
    with monkeypatch.context() as patch:
        patch.delattr(sharing, "mend")
        bitrill.open(path, "ab").close()
    log, size = Log(LINES), path.stat().st_size
    path.write_bytes(log.torn[:size])
    bitrill.open(path, "ab").close()
    assert bitrill.decompress(path.read_bytes()) == log.whole_before(size)


@pytest.mark.parametrize("call", [1, 2], ids=["opening", "flushing"])
def test_an_interrupt_at_the_end_of_a_turn_does_not_keep_the_lock(path, monkeypatch, call):
    calls, unlock = itertools.count(1), sharing.unlock

    def interrupted(file):
        if next(calls) == call:
            raise KeyboardInterrupt
        unlock(file)

    monkeypatch.setattr(sharing, "unlock", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bitrill.open(path, "ab").flush(bitrill.Compressor.FLUSH_FRAME)
    with bitrill.open(path, "ab") as file:
        file.write(b"more\n")
    assert bitrill.decompress(path.read_bytes()) == b"more\n"


@pytest.mark.parametrize("mode", ["ab", "at"])
def test_appenders_that_do_not_flush_keep_each_others_lines_whole(path, mode):
    lines = [f"{number:0999}" for number in range(400)]
    settings = {"coder": "rle", "encoding": "ascii" if mode == "at" else None}
    with bitrill.open(path, mode, **settings) as one, bitrill.open(path, mode, **settings) as two:
        for file, line in zip(itertools.cycle([one, two]), lines, strict=False):
            if mode == "at":
                print(line, file=file)
            else:
                file.write(f"{line}\n".encode())
    assert sorted(bitrill.decompress(path.read_bytes()).decode().splitlines()) == lines
