"""A program that reads on after an exception gets the right bytes, or an error."""

import io
import itertools
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import bitrill
from tests import samples
from tests.codec.streams.crashes import LINES, Log

LOG = Log([b"one\ntw", "o\nthree é\nfo".encode(), b"ur\nfive"], "rle")
WAYS = {
    "read": lambda file: file.read(7),
    "all": lambda file: file.read(),
    "readline": lambda file: file.readline(),
    "next": lambda file: next(file, None),
    "readlines": lambda file: file.readlines(9),
}


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(9)


class Interrupter:
    """Raises once, at one of the places where Python may run a signal handler."""

    def __init__(self, count):
        self.count = count

    def __call__(self, frame, event, _):
        if event in ("call", "c_return") and frame.f_code.co_filename != __file__:
            self.count -= 1
            if self.count == -1:
                raise KeyboardInterrupt


def joined(pieces):
    flat = [part for piece in pieces for part in (piece if type(piece) is list else [piece])]
    return b"".join(part.encode() if type(part) is str else part for part in flat)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_an_interrupt_may_strike_anywhere(mode, way):
    for count in itertools.count(0, 2):
        file = bitrill.open(Trickle(LOG.packed), mode, encoding="utf-8" if mode == "rt" else None)
        got, interrupter, before = [], Interrupter(count), sys.getprofile()
        while not got or got[-1]:
            sys.setprofile(interrupter)
            try:
                got.append(WAYS[way](file))
            except KeyboardInterrupt:
                pass
            except bitrill.BitrillError:
                break
            finally:
                sys.setprofile(before)
        if got and not got[-1]:
            assert joined(got[:-1]) == LOG.data
        else:
            assert LOG.data.startswith(joined(got))
            with pytest.raises(bitrill.BitrillError, match="output was lost"):
                WAYS[way](file)
        file.seek(0)
        assert joined([file.read()]) == LOG.data
        if interrupter.count >= 0:
            break


@pytest.mark.parametrize(("mode", "first"), [("rb", b"one\ntw"), ("rt", b"one\n")])
def test_a_wait_on_a_pipe_may_be_interrupted(mode, first):
    def interrupt(*_):
        if sys._getframe(1).f_code.co_name == "_wait":
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise TimeoutError

    log, (read_end, write_end) = Log([first, b"o\n"], "rle"), os.pipe()
    with open(read_end, "rb") as pipe, open(write_end, "wb", 0) as sink:
        sink.write(log.packets[0])
        file = bitrill.open(pipe, mode)
        got = [file.readline()]
        handler = signal.signal(signal.SIGALRM, interrupt)
        timer = signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        try:
            with pytest.raises(TimeoutError):
                file.readline()
        finally:
            signal.signal(signal.SIGALRM, handler)
            signal.setitimer(signal.ITIMER_REAL, *timer)
        sink.write(log.packets[1])
        assert joined([*got, file.readline()]) == log.data


def test_a_reader_that_follows_a_growing_file_gets_whole_lines(tmp_path):
    got = []
    with open(tmp_path / "a", "wb", 0) as sink, bitrill.open(tmp_path / "a") as file:
        for packet in LOG.packets:
            sink.write(packet)
            with pytest.raises(bitrill.TruncatedError):
                got.extend(file)
        sink.write(LOG.packed[len(LOG.torn) :])
        assert [*got, *file] == LOG.data.splitlines(keepends=True)


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_a_last_line_comes_before_trailing_junk(mode):
    got = []
    with pytest.raises(bitrill.TrailingDataError):
        got.extend(bitrill.open(io.BytesIO(bitrill.compress(b"one\ntwo") + bytes(9)), mode))
    assert joined(got) == b"one\ntwo"


def test_what_a_failed_read_of_everything_had_gathered_can_be_read():
    file = bitrill.open(io.BytesIO(Log(LINES).torn))
    with pytest.raises(bitrill.TruncatedError):
        file.read()
    assert file.read(1 << 20) == b"".join(LINES)


def test_threads_that_share_a_file_get_whole_lines():
    lines = samples.log_lines(9000)
    file = bitrill.open(io.BytesIO(bitrill.compress(b"".join(lines), "rle")))
    with ThreadPoolExecutor(3) as pool:
        assert sorted(itertools.chain(*pool.map(list, [file] * 3))) == sorted(lines)
