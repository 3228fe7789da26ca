"""Threads and signal handlers that meet inside one stream."""

import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import bitrill

FLUSH = bitrill.Compressor.FLUSH_BLOCK
# mix-max needs many times the timer's delay for this, so the signal arrives inside the coder.
SLOW_MESSAGE = bytes(random.Random(1).choices(b"abcdefghijklmnop", k=60_000))


class Interrupt(BaseException):
    pass


def interrupt():
    raise Interrupt


@contextmanager
def soon(handler):
    """The timer counts CPU time, so a loaded machine does not move the signal."""
    previous = signal.signal(signal.SIGVTALRM, lambda *_: handler())
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.002)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


@pytest.fixture
def ends():
    compressor, decompressor = bitrill.Compressor("mix-max", memory="1MiB"), bitrill.Decompressor()
    assert decompressor.decompress(compressor.compress(b"first", FLUSH)) == b"first"
    return compressor, decompressor


def test_a_signal_handler_cannot_enter_a_message_that_is_being_coded(ends):
    compressor, decompressor = ends
    refusals = []

    def enter(method):
        with pytest.raises(RuntimeError, match="reentrant") as refusal:
            method(b"")
        refusals.append(refusal)

    with soon(lambda: enter(compressor.compress)):
        packet = compressor.compress(SLOW_MESSAGE, FLUSH)
    with soon(lambda: enter(decompressor.decompress)):
        assert decompressor.decompress(packet) == SLOW_MESSAGE
    assert len(refusals) == 2


def test_a_compressor_that_lost_a_message_to_a_signal_goes_no_further(ends):
    compressor, _ = ends
    with pytest.raises(Interrupt), soon(interrupt):
        compressor.compress(SLOW_MESSAGE, FLUSH)
    with pytest.raises(bitrill.OptionError, match="a call failed"):
        compressor.compress(b"next", FLUSH)


def test_a_decompressor_that_lost_a_message_to_a_signal_goes_no_further(ends):
    compressor, decompressor = ends
    packet = compressor.compress(SLOW_MESSAGE, FLUSH)
    with pytest.raises(Interrupt), soon(interrupt):
        decompressor.decompress(packet)
    with pytest.raises(bitrill.BitrillError, match="output was lost"):
        decompressor.decompress(compressor.compress(b"next", FLUSH))


def test_threads_that_flush_the_same_message_take_turns():
    """Whatever their order, the packets are those that one thread would get."""
    message = SLOW_MESSAGE[:2000]  # long enough to release the GIL
    shared, alone = bitrill.Compressor("mix"), bitrill.Compressor("mix")
    with ThreadPoolExecutor(4) as pool:
        packets = sorted(pool.map(lambda _: shared.compress(message, FLUSH), range(200)))
    assert packets == sorted(alone.compress(message, FLUSH) for _ in range(200))
    assert shared.flush() == alone.flush()


def test_a_signal_ends_the_wait_for_another_threads_call():
    book = bitrill.Codebook.train("a", [b"a"])
    is_inside, may_leave = threading.Event(), threading.Event()

    class Finder:
        def find(self, _prefix):
            is_inside.set()
            may_leave.wait(60)
            return book

    decompressor = bitrill.Decompressor(codebooks=Finder())
    previous = signal.signal(signal.SIGUSR1, lambda *_: interrupt())
    timer = threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1))

    def wait():
        timer.start()
        decompressor.decompress(b"")

    with ThreadPoolExecutor(1) as pool:
        holder = pool.submit(decompressor.decompress, bitrill.compress(b"a", codebook=book))
        try:
            assert is_inside.wait(60)
            with pytest.raises(Interrupt):
                wait()
            assert not holder.done()
        finally:
            may_leave.set()
            signal.signal(signal.SIGUSR1, previous)
        assert holder.result() == b"a"
