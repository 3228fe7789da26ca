"""Streams that run until they are told to end, and then account for every byte."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import bitrill
from bitrill._frames.scanner import End, FrameScanner
from tests import samples
from tests.servers import wait_for

_LINES = samples.log_lines(500)


class Stream:
    def __init__(self, client, codebook):
        self.client = client
        self.codebook = codebook
        self.sent = []
        self.received = []
        self.ending = threading.Event()

    def messages(self):
        """Numbered, so that a lost, repeated or misplaced one shows."""
        for number in count():
            if number % 20 == 0 and self.ending.wait(0.02):
                return
            self.sent.append(b"%d %d " % (id(self), number) + _LINES[number % len(_LINES)])
            yield self.sent[-1]

    def run(self):
        for item in self.open():
            self.received.append(item)


class FlushedCompress(Stream):
    rpc = "Compress"

    def open(self):
        return self.client.compress(self.messages(), codebook=self.codebook.name, frame_size=None)

    def verify(self, moves):
        reader = bitrill.Decompressor(codebooks=[self.codebook])
        assert [reader.decompress(item) for item in self.received] == [*self.sent, b""]
        assert reader.eof
        assert _moves_in(self.received) >= moves


class BulkCompress(Stream):
    rpc = "Compress"

    def open(self):
        return self.client.compress(self.messages(), "lzw", bulk=True, frame_size=None)

    def verify(self, moves):
        assert bitrill.decompress(b"".join(self.received)) == b"".join(self.sent)
        assert _moves_in(self.received) >= moves


class Expand(Stream):
    rpc = "Expand"

    def open(self):
        return self.client.expand(self.compressed())

    def compressed(self):
        writer = bitrill.Compressor(codebook=self.codebook, frame_size=100_000)
        for message in self.messages():
            yield writer.compress(message, writer.FLUSH_BLOCK)
        yield writer.flush()

    def verify(self, moves):
        assert b"".join(self.received) == b"".join(self.sent)


def _moves_in(outputs):
    """Without a frame size, only a move to another replica ends a frame early."""
    items = FrameScanner().feed(b"".join(outputs))
    return sum(isinstance(item, End) and item.more for item in items)


@contextmanager
def running(streams):
    """Yields a function that waits until every stream has had new answers."""

    def wait_for_progress():
        goals = [len(stream.received) + 2 for stream in streams]

        def reached():
            for future in futures:
                assert not future.done(), future.result()
            return all(len(s.received) >= goal for s, goal in zip(streams, goals, strict=True))

        wait_for(reached)

    with ThreadPoolExecutor(len(streams)) as threads:
        futures = [threads.submit(stream.run) for stream in streams]
        try:
            yield wait_for_progress
        finally:
            for stream in streams:
                stream.ending.set()
    for future in futures:
        future.result()
