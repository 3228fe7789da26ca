"""Streams as a writer leaves them that dies, and what should be read from them."""

import io
from bisect import bisect
from itertools import accumulate

import bitrill
from tests import samples

LINES = samples.log_lines(40)
INNER = bitrill.compress(samples.noise(30), "rle")  # no coder shrinks it, so it shows on the wire
SMALL = {"memory": "256k"}


class Log:
    """Messages that were flushed one by one."""

    def __init__(self, messages, coder="mix", **settings):
        compressor = bitrill.Compressor(coder, **(SMALL if coder == "mix" else {}), **settings)
        packets = [compressor.compress(message, compressor.FLUSH_BLOCK) for message in messages]
        self.messages, self.packets = messages, packets
        self.ends = list(accumulate(map(len, packets)))
        self.data = b"".join(messages)
        self.torn = b"".join(packets)
        self.packed = self.torn + compressor.flush()

    def whole_before(self, cut):
        return b"".join(self.messages[: bisect(self.ends, cut)])


def until_error(pieces):
    """The bytes that came, and the error that ended them, if any."""
    got = []
    try:
        got.extend(pieces)
    except bitrill.BitrillError as error:
        return b"".join(got), error
    return b"".join(got), None


def recovered(packed, **settings):
    with bitrill.open(io.BytesIO(packed), recover=True, **settings) as file:
        return file.read(), file.losses


def appended(packed, data=b"more\n", **settings):
    disk = io.BytesIO(packed)
    with bitrill.open(disk, "ab", coder="rle", **settings) as file:
        file.write(data)
    return disk.getvalue()


def chunks(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]
