"""Servers on loopback, and messages of every kind."""

from contextlib import asynccontextmanager

import websockets

import bitrill
from tests import samples

FEED = [event.decode() for event in samples.json_events(200)]
EVERY_KIND = [
    *FEED[:3],
    "",
    b"",
    "\n",
    b"\n",
    "\1",
    b"\1",
    "ends in a newline\n",
    "\ufeffżółw 🐢",
    b"\xff\xfe not text",
    b"\x04 starts like a record",
    bitrill.compress(samples.noise(300)),
    samples.noise(65_535),
    "x" * 65_536,
    samples.noise(200_000),
    *FEED[3:6],
]


async def echo(connection):
    async for message in connection:
        await connection.send(message)


@asynccontextmanager
async def serving(serve, handler=echo, **options):
    async with serve(handler, "127.0.0.1", 0, **options) as server:
        server.url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield server


async def echoes(connection, messages=EVERY_KIND, **options):
    for message in messages:
        await connection.send(message, **options)
        assert await connection.recv() == message


def first_packet(data, coder="mix-fast", **options):
    return bitrill.Compressor(coder, **options).compress(data, bitrill.Compressor.FLUSH_BLOCK)


def two_frames():
    stream = bitrill.Compressor("mix-fast", frame_size=1)
    return b"".join(stream.compress(part, stream.FLUSH_BLOCK) for part in (b"hel", b"lo\n"))


def raw(url, *offers):
    """A client that sees the packets."""
    return websockets.connect(url, subprotocols=offers or ["bitrill.v1"])


# What a server with a max_size of 1,000 refuses, and with which code.
REFUSED = {
    "a-text-frame": ("hello", 1003),
    "empty": (b"", 1007),
    "no-stream": (b"junk that is no frame", 1007),
    "no-kind": (first_packet(b"hello"), 1007),
    "not-utf-8": (first_packet(b"\xff\n"), 1007),
    "a-record-without-a-codebook": (b"\x04abc", 1007),
    "a-byte-too-long": (first_packet(bytes(1001) + b"\1"), 1009),
    "a-long-secret": (b"\x01" + bytes(1001), 1009),
    "a-bomb": (first_packet(b"a" * 500_000 + b"\n"), 1009),
    "another-coder": (first_packet(b"hello\n", "vitter"), 1007),
    "a-z-file": (bitrill.compress(b"hello\n", format="Z"), 1007),
    "half-a-header": (first_packet(b"hello\n")[:6], 1007),
    "a-block-and-a-half": (first_packet(b"hello\n") + b"\x3f", 1007),
    "two-frames": (two_frames(), 1007),
    "a-large-model": (first_packet(b"hello\n", "mix", memory="8m"), 1009),
}
