"""The messages of a coded connection, with no I/O. docs/format/websocket.md specifies them."""

from __future__ import annotations

import sys

from websockets.frames import CloseCode

from bitrill import (
    BitrillError,
    Codebook,
    Compressor,
    Decompressor,
    LimitError,
    OptionError,
    RecordCodec,
)
from bitrill._engine import coder_named

DEFAULT_CODER = "mix-fast"
_DEFAULT_MEMORY = 64 << 10
_CODERS = ("mix-fast", "mix", "mix-max")  # what a browser can expand

# A message in the stream ends with its kind. The model learns that byte, so it costs nothing.
_TEXT_END, _BINARY_END = b"\n", b"\1"
# A message outside the stream starts with a form that no piece of a stream starts with.
# Its lowest bit is set for binary.
_SECRET = 0
_RECORD_OF_CODER = {"mix-fast": 4, "mix": 6}
_CODER_OF_RECORD = {form: coder for coder, form in _RECORD_OF_CODER.items()}
_FORMS = frozenset(form + binary for form in (_SECRET, *_CODER_OF_RECORD) for binary in (0, 1))

_LONGEST_REASON = 123  # of a close frame, in bytes
_FLUSH, _CONTINUE = Compressor.FLUSH_BLOCK, Compressor.CONTINUE


class Refusal(Exception):
    """The peer sent what closes the connection."""

    def __init__(self, code: CloseCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason.encode()[:_LONGEST_REASON].decode(errors="ignore")


class Coding:
    """One end's options, and the record models that all of its connections share."""

    def __init__(
        self,
        coder: str,
        memory: int | str | None,
        codebook: Codebook | None,
        max_memory: int | None,
    ) -> None:
        row, mix = coder_named(coder), coder_named("mix")
        if row.name not in _CODERS:
            raise OptionError(f"a WebSocket takes one of {', '.join(_CODERS)}, not {row.name}")
        if codebook is not None and not isinstance(codebook, Codebook):
            raise TypeError(f"codebook takes a Codebook, not {type(codebook).__name__}")
        if memory is None and row.name == DEFAULT_CODER:
            memory = _DEFAULT_MEMORY
        options = row.settle({} if memory is None else {"memory": memory})
        if max_memory is None:
            max_memory = max(row.memory(options), mix.memory(mix.settle({})))
        elif not isinstance(max_memory, int) or max_memory < 0:
            raise OptionError(f"max_memory must be a number of bytes, not {max_memory!r}")
        self.coder = row.name
        self.memory = options["memory"]
        self.codebook = codebook
        self.max_memory = max_memory
        self._codecs: dict[tuple[str, int | None], RecordCodec] = {}
        self._latest_record: tuple[tuple[bytes, bool], bytes] | None = None

    def record(self, data: bytes, is_text: bool) -> bytes:
        """A message that any connection with the codebook can expand. A repeat is not recoded."""
        latest = self._latest_record
        if latest is None or latest[0] != (data, is_text):
            coder = self.coder if self.coder in _RECORD_OF_CODER else "mix"
            form = bytes([_RECORD_OF_CODER[coder] + (not is_text)])
            packet = form + self.codec(coder, None).compress(data)
            latest = self._latest_record = (data, is_text), packet
        return latest[1]

    def codec(self, coder: str, max_size: int | None) -> RecordCodec:
        key = coder, max_size
        if key not in self._codecs:
            self._codecs[key] = RecordCodec(self.codebook, coder, tagged=False, max_output=max_size)
        return self._codecs[key]


def secret_packet(data: bytes, is_text: bool) -> bytes:
    return bytes([_SECRET + (not is_text)]) + data


def largest_packet(max_size: int) -> int:
    """What a message of `max_size` bytes that do not shrink takes, with its framing."""
    return max_size + max_size // 4096 + 64


class Messages:
    """Both directions of one connection. A direction's model is made by its first message."""

    def __init__(self, coding: Coding, codebook: Codebook | None, max_size: int | None) -> None:
        self.coding = coding
        self.has_codebook = codebook is not None
        self._max_size = sys.maxsize - 2 if max_size is None else max_size
        self._compressor = Compressor(coding.coder, memory=coding.memory, codebook=codebook)
        self._decompressor = Decompressor(codebooks=codebook, max_memory=coding.max_memory)

    def pack(self, data: bytes, is_text: bool) -> bytes:
        """Code a message, or its last fragment."""
        return self._compressor.compress(data + (_TEXT_END if is_text else _BINARY_END), _FLUSH)

    def pack_fragment(self, data: bytes) -> bytes:
        return self._compressor.compress(data, _CONTINUE)

    def unpack(self, packet: str | bytes, decode: bool | None = None) -> str | bytes:
        """Return a message, as text or not as it was sent unless `decode` says."""
        if isinstance(packet, str):
            raise Refusal(CloseCode.UNSUPPORTED_DATA, "a coded connection carries binary messages")
        try:
            if packet and packet[0] in _FORMS:
                data, is_text = self._outside_the_stream(packet), not packet[0] & 1
            else:
                data = self._decompressor.decompress(packet, self._max_size + 2)
                data, end = data[:-1], data[-1:]
                is_text = end == _TEXT_END
                if not is_text and end != _BINARY_END and len(data) <= self._max_size:
                    raise Refusal(CloseCode.INVALID_DATA, "a message does not end with its kind")
            if len(data) > self._max_size:
                raise LimitError(f"a message expands to more than {self._max_size} bytes")
            return data.decode() if (is_text if decode is None else decode) else data
        except LimitError as error:
            raise Refusal(CloseCode.MESSAGE_TOO_BIG, str(error)) from error
        except (BitrillError, EOFError, UnicodeDecodeError) as error:
            raise Refusal(CloseCode.INVALID_DATA, str(error)) from error

    def _outside_the_stream(self, packet: bytes) -> bytes:
        coder = _CODER_OF_RECORD.get(packet[0] & ~1)
        if coder is None:
            return packet[1:]
        if not self.has_codebook:
            raise Refusal(CloseCode.INVALID_DATA, "a record came, and no codebook was agreed")
        return self.coding.codec(coder, self._max_size).decompress(packet[1:])
