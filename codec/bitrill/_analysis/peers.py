"""deflate and zstd, for comparison. Each uses its minimum framing, and no checksum."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

_RAW_DEFLATE = -15
# Every flush ends in these bytes, so WebSockets leave them out, and so do we.
_SYNC_TAIL = b"\x00\x00\xff\xff"


class Peer(NamedTuple):
    name: str
    # Both functions take an iterable of pieces, and whether each message is flushed.
    compress: Callable[[Iterable[bytes], bool], Iterator[bytes]]
    expand: Callable[[Iterable[bytes], bool], Iterator[bytes]]


def peers() -> list[Peer]:
    """deflate at its best, and if `zstandard` is installed, zstd at its default and its best."""
    levels = (3, 19) if find_spec("zstandard") else ()
    zstd = [Peer(f"zstd-{level}", partial(_zstd, level), _unzstd) for level in levels]
    return [Peer("deflate-9", _deflate, _inflate), *zstd]


def _deflate(messages: Iterable[bytes], flush_each: bool) -> Iterator[bytes]:
    stream = zlib.compressobj(9, zlib.DEFLATED, _RAW_DEFLATE, zlib.DEF_MEM_LEVEL)
    if flush_each:
        for message in messages:
            packet = stream.compress(message) + stream.flush(zlib.Z_SYNC_FLUSH)
            yield packet.removesuffix(_SYNC_TAIL)
    else:
        yield from map(stream.compress, messages)
        yield stream.flush()


def _inflate(packets: Iterable[bytes], flush_each: bool) -> Iterator[bytes]:
    stream, tail = zlib.decompressobj(_RAW_DEFLATE), _SYNC_TAIL if flush_each else b""
    return (stream.decompress(packet + tail) for packet in packets)


def _zstd(level: int, messages: Iterable[bytes], flush_each: bool) -> Iterator[bytes]:
    import zstandard

    stream = zstandard.ZstdCompressor(level).compressobj()
    for message in messages:
        packet = stream.compress(message)
        yield packet + stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK) if flush_each else packet
    yield stream.flush()


def _unzstd(packets: Iterable[bytes], _flush_each: bool) -> Iterator[bytes]:
    import zstandard

    return map(zstandard.ZstdDecompressor().decompressobj().decompress, packets)
