"""The content encodings that the relay undoes, and that the server applies again."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cramjam
from zlib_ng import zlib_ng

_GZIP, _ZLIB = 31, 15
_SNAPPY_FRAMED_MAGIC = b"\xff\x06\x00\x00sNaPpY"
_MOST_GZIP_MEMBERS = 64  # each one copies the rest of the body


class TooLong(Exception):
    """The body expands past the limit."""


class Undecodable(Exception):
    """The body is not in this encoding."""


class Encoding(NamedTuple):
    name: bytes  # on the link
    decode: Callable[[bytes, int], bytes]  # to at most this many bytes
    encode: Callable[[bytes], bytes]


def _inflate(wbits: int, data: bytes, limit: int) -> bytes:
    members = []
    for _ in range(_MOST_GZIP_MEMBERS if wbits == _GZIP else 1):
        inflater = zlib_ng.decompressobj(wbits)
        try:
            members.append(inflater.decompress(data, limit + 1))
        except zlib_ng.error:  # type: ignore[misc]  # its stub calls the class an instance
            break
        if (limit := limit - len(members[-1])) < 0:
            raise TooLong
        if not inflater.eof:
            break
        if not (data := inflater.unused_data):
            return b"".join(members)
    raise Undecodable


def _deflating(name: bytes, wbits: int) -> Encoding:
    return Encoding(name, partial(_inflate, wbits), partial(zlib_ng.compress, level=1, wbits=wbits))


def _from_cramjam(name: bytes, decompress: Any, compress: Any) -> Encoding:
    def decode(data: bytes, limit: int) -> bytes:
        try:
            return bytes(decompress(data, max_output_size=limit))
        except cramjam.OutputLimitExceededError:
            raise TooLong from None
        except cramjam.DecompressionError:
            raise Undecodable from None

    return Encoding(name, decode, lambda data: bytes(compress(data)))


# The server is near the upstream, so it encodes for speed and not for size.
ENCODINGS = {
    each.name: each
    for each in (
        _deflating(b"gzip", _GZIP),
        _deflating(b"zlib", _ZLIB),
        _from_cramjam(b"zstd", cramjam.zstd.decompress, partial(cramjam.zstd.compress, level=1)),
        _from_cramjam(b"lz4", cramjam.lz4.decompress, partial(cramjam.lz4.compress, level=1)),
        _from_cramjam(b"snappy", cramjam.snappy.decompress_raw, cramjam.snappy.compress_raw),
        _from_cramjam(b"x-snappy-framed", cramjam.snappy.decompress, cramjam.snappy.compress),
    )
}
_ALIASES = {b"x-gzip": b"gzip", b"deflate": b"zlib"}


def encoding_of(header: bytes, body: bytes) -> Encoding | None:
    """The one that a Content-Encoding or grpc-encoding names, if it is known."""
    name = header.strip().lower()
    # Prometheus means the block format by this name, and gRPC and older Collectors the framed one.
    if name == b"snappy" and body.startswith(_SNAPPY_FRAMED_MAGIC):
        name = b"x-snappy-framed"
    return ENCODINGS.get(_ALIASES.get(name, name))
