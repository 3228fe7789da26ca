"""The codebook: a model that both ends share, named by the hash of its bytes."""

from __future__ import annotations

import os
import stat
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from bitrill._codebooks.references import check_class_name, id_prefix
from bitrill._errors import CorruptDataError, InvalidCodebookError
from bitrill._frames.pieces import CRC_SIZE, encode_crc
from bitrill._frames.varint import decode_varint, encode_varint

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrPath

MAGIC = b"\xb1RCB"
VERSION = 1
ALPHABET = 256
MAX_CODE_LENGTH = 15
MAX_TOTAL_COUNT = 1 << 54
DEFAULT_SAMPLE_SIZE = 1 << 20
MAX_FILE_SIZE = 256 << 20  # the largest sample, of one-byte messages, makes a file of 192 MiB


class Codebook:
    """Byte counts, a Huffman table and perhaps a sample of one class of data. Immutable."""

    _bytes: bytes
    _id: str

    def __init__(self) -> None:
        raise TypeError("use Codebook.train, .load, .from_bytes, .builtin or .merge")

    if TYPE_CHECKING:  # these need the layers above, so bitrill._constructors adds them

        @classmethod
        def train(
            cls,
            name: str,
            samples: Iterable[ReadableBuffer],
            *,
            max_code_length: int = MAX_CODE_LENGTH,
            sample_size: int = DEFAULT_SAMPLE_SIZE,
            scrub: bool = False,
            optimize: bool = False,
        ) -> Codebook: ...

        @classmethod
        def merge(
            cls,
            name: str,
            weighted: Iterable[tuple[Codebook, float]],
            *,
            max_code_length: int = MAX_CODE_LENGTH,
        ) -> Codebook: ...

        @classmethod
        def builtin(cls, name: str) -> Codebook: ...

        @classmethod
        def from_bytes(cls, data: ReadableBuffer) -> Codebook: ...

        @classmethod
        def load(cls, path: StrPath) -> Codebook: ...

        def to_bytes(self, *, packed: bool = False) -> bytes: ...

    def save(self, path: StrPath) -> None:
        """Write the file atomically. An existing file is replaced, and keeps its permissions."""
        try:
            _write_whole(path, self._bytes)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    @property
    def id(self) -> str:
        """The SHA-256 of `to_bytes()`, in hexadecimal."""
        return self._id

    @property
    def name(self) -> str:
        """The class of data, such as `logs`."""
        return self._name

    @property
    def counts(self) -> tuple[int, ...]:
        """How often each of the 256 bytes was seen in training."""
        return self._counts

    @property
    def code_lengths(self) -> bytes:
        """The bits in each of the 256 bytes' Huffman codes."""
        return self._code_lengths

    @property
    def sample_size(self) -> int:
        """How many bytes of the training data the codebook holds."""
        return len(self._sample)

    def sample_messages(self) -> Iterator[bytes]:
        """The training data that the codebook holds."""
        at = 0
        for size in _message_sizes(self._sample_sizes):
            yield bytes(self._sample[at : at + size])
            at += size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Codebook) and self._id == other._id

    def __hash__(self) -> int:
        return hash(self._id)

    def __repr__(self) -> str:
        return f"<Codebook {self._name} {id_prefix(self._id)}, sample of {self.sample_size} bytes>"

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return Codebook.from_bytes, (self._bytes,)

    def _parse(self) -> None:
        data = self._bytes
        name_size, at = decode_varint(data, len(MAGIC) + 1)
        self._name = check_class_name(data[at : at + name_size].decode("latin-1"))
        at += name_size
        counts = []
        for _ in range(ALPHABET):
            count, at = decode_varint(data, at)
            counts.append(count)
        self._counts = tuple(counts)
        self._code_lengths = data[at : at + ALPHABET]
        messages, at = decode_varint(data, at + ALPHABET)
        sample_start = at + 2 * messages
        if sample_start > len(data) - CRC_SIZE:
            raise IndexError
        self._sample_sizes = memoryview(data)[at:sample_start]
        self._sample = memoryview(data)[sample_start:-CRC_SIZE]
        if sum(_message_sizes(self._sample_sizes)) != len(self._sample):
            raise IndexError


def parse_codebook(data: ReadableBuffer, kind: type[Codebook] = Codebook) -> Codebook:
    """The codebook in a plain file. `Codebook.from_bytes` takes a packed one too."""
    from hashlib import sha256  # loads OpenSSL, which a stream without a codebook can spare

    codebook = object.__new__(kind)
    codebook._bytes = data if type(data) is bytes else memoryview(data).tobytes()
    _check_envelope(codebook._bytes)
    try:
        codebook._parse()
    except (IndexError, CorruptDataError):
        raise InvalidCodebookError("damaged codebook: its parts do not fit its size") from None
    _check_table(codebook.code_lengths)
    if not 0 < sum(codebook.counts) <= MAX_TOTAL_COUNT:
        raise InvalidCodebookError("invalid codebook: its counts must total from 1 to 2**54")
    codebook._id = sha256(codebook._bytes).hexdigest()
    return codebook


def assemble(
    name: str, counts: Sequence[int], code_lengths: bytes, sample: Sequence[bytes] = ()
) -> Codebook:
    body = bytearray([*MAGIC, VERSION, len(check_class_name(name))]) + name.encode()
    body += b"".join(map(encode_varint, counts)) + code_lengths + encode_varint(len(sample))
    # One by one, since a join takes 80 bytes for each of what may be millions of messages.
    for message in sample:
        body += (len(message) - 1).to_bytes(2, "little")
    for message in sample:
        body += message
    body += encode_crc(zlib.crc32(body))
    return parse_codebook(body)


def _write_whole(path: StrPath, data: bytes) -> None:
    old = os.stat(path) if os.path.exists(path) else None
    if old and not stat.S_ISREG(old.st_mode):  # a device or a pipe must not be replaced
        with open(path, "wb") as file:
            file.write(data)
        return
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".bitrill-{os.urandom(8).hex()}.tmp")
    try:
        with open(partial, "xb") as file:
            if old:
                os.chmod(partial, stat.S_IMODE(old.st_mode))  # a private sample stays private
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        if os.path.exists(partial):
            os.unlink(partial)


def _message_sizes(packed: memoryview) -> Iterator[int]:
    return (less_one + 1 for (less_one,) in struct.iter_unpack("<H", packed))


def _check_envelope(data: bytes) -> None:
    if not data.startswith(MAGIC):
        raise InvalidCodebookError("not a Bitrill codebook")
    version = data[len(MAGIC) : len(MAGIC) + 1]
    if version and version[0] != VERSION:
        raise InvalidCodebookError(
            f"unknown codebook version {version[0]}: this Bitrill reads version {VERSION}"
        )
    if encode_crc(zlib.crc32(memoryview(data)[:-CRC_SIZE])) != data[-CRC_SIZE:]:
        raise InvalidCodebookError("damaged or truncated codebook: its checksum does not match")


def _check_table(code_lengths: bytes) -> None:
    for byte, length in enumerate(code_lengths):
        if length == 0:
            raise InvalidCodebookError(f"incomplete table: byte {byte:#04x} has no code")
        if length > MAX_CODE_LENGTH:
            raise InvalidCodebookError(
                f"invalid table: byte {byte:#04x} has a code that is too long,"
                f" {length} bits where {MAX_CODE_LENGTH} is the limit"
            )
    used = sum(1 << (MAX_CODE_LENGTH - length) for length in code_lengths)
    if used > 1 << MAX_CODE_LENGTH:
        raise InvalidCodebookError(
            "over-subscribed table: it has more codes than its lengths allow"
        )
    if used < 1 << MAX_CODE_LENGTH:
        raise InvalidCodebookError("incomplete table: some bit strings belong to no byte")
