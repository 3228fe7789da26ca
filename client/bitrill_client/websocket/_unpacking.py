"""Expands a peer's packets in short steps, and enforces the limits on them. Does no I/O.

A packet's size says little about its cost: a few bytes can hold a block of 64 KiB, or a header that
needs a large model. A block cannot be split, so a step decodes about one.
"""

from __future__ import annotations

import sys
from collections.abc import Generator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from websockets.frames import CloseCode

from bitrill import BitrillError, Codebook, LimitError
from bitrill._engine import FRAME_MAGIC, Coder, Expander, Header, coder_named, slices
from bitrill_client.websocket._coding import SharedCodebook
from bitrill_client.websocket._packets import (
    BINARY_END,
    RECORD_FORMS,
    SECRET_FORM,
    STREAM_CODERS,
    TEXT_END,
)

_Result = TypeVar("_Result")
# Each `yield` says whether the next step is too slow for the event loop.
Steps = Generator[bool, None, _Result]

_RECORD_CODERS = {form: coder_named(coder) for coder, form in RECORD_FORMS.items()}
_LONG_RECORD = b"\xa5"
_LONGEST_REASON = 123  # of a close frame, in bytes
# The maximum input and output of one step. In the worst case, every input byte is a block.
_QUICK_INPUT = 256
_QUICK_STEP, _SLOW_STEP = (_QUICK_INPUT, 16 << 10), (8 << 10, (64 << 10) - 1)


class Refusal(Exception):
    """The peer sent something that closes the connection."""

    def __init__(self, code: CloseCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason.encode()[:_LONGEST_REASON].decode(errors="ignore")


class Message(NamedTuple):
    fragments: list[bytes]
    is_text: bool

    def whole(self, decode: bool | None = None) -> str | bytes:
        """As text or bytes, as it was sent unless `decode` says otherwise."""
        data = b"".join(self.fragments)
        try:
            return data.decode() if (self.is_text if decode is None else decode) else data
        except UnicodeDecodeError as error:
            raise _invalid(f"{error.reason} at position {error.start}") from error


class Unpacker:
    """The incoming direction of one connection. Its first packet opens its model."""

    def __init__(
        self,
        shared: SharedCodebook | None,
        max_memory: int,
        max_size: int | None,
        max_fragment_size: int | None = None,
    ) -> None:
        self._shared = shared
        self._codebook = None if shared is None else shared.codebook
        self._max_memory = max_memory
        self._max_size = sys.maxsize if max_size is None else max_size
        self._max_fragment_size = max_fragment_size
        self._coder: str | None = None
        self._expander = Expander(
            codebooks=self._codebook, max_memory=max_memory, on_frame=_OneFrame(), one_stream=True
        )

    def unpack(self, packet: str | bytes, cuts: Sequence[int] = ()) -> Steps[Message]:
        """`cuts` are the offsets at which the packet was split into fragments."""
        if isinstance(packet, str):
            raise Refusal(CloseCode.UNSUPPORTED_DATA, "a coded connection carries binary messages")
        if not packet:
            raise _invalid("a packet is empty")
        form, is_text = packet[0] & ~1, not packet[0] & 1
        try:
            if form == SECRET_FORM:
                fragments = [packet[1:]]
            elif form in _RECORD_CODERS:
                fragments = [(yield from self._record(_RECORD_CODERS[form], packet[1:]))]
            else:
                fragments = yield from self._from_stream(packet, cuts)
                is_text = _remove_kind(fragments) == TEXT_END
        except LimitError as error:
            raise Refusal(CloseCode.MESSAGE_TOO_BIG, str(error)) from error
        except BitrillError as error:
            raise _invalid(str(error)) from error
        if sum(map(len, fragments)) > self._max_size:
            raise _too_big("message", self._max_size)
        limit = self._max_fragment_size
        if limit is not None and max(map(len, fragments)) > limit:
            raise _too_big("fragment", limit)
        return Message(fragments, is_text)

    def close(self) -> None:
        """Free the model now, even if the traceback of an error still refers to this object."""
        self._expander.close()

    def _from_stream(self, packet: bytes, cuts: Sequence[int]) -> Steps[list[bytes]]:
        if cuts and cuts[-1] > len(packet):
            raise _invalid("a message was sent before the handshake had finished")
        # A block of `mix` is quick only if its payload is short, and one of `mix-max` never is.
        is_slow = self._open(packet) if self._coder is None else self._coder == "mix-max"
        expander = self._expander
        room = self._max_size + 1  # one more for the final byte that says text or binary
        fragments: list[bytes] = []
        steps = 0
        for at, end in pairwise((0, *cuts, len(packet))):
            parts = []
            while at < end or not expander.needs_input:
                if steps:
                    is_slow = self._coder != "mix-fast"
                if steps or is_slow:
                    yield is_slow
                steps += 1
                taken, most = _SLOW_STEP if is_slow else _QUICK_STEP
                piece = packet[at : min(at + taken, end)] if expander.needs_input else b""
                at += len(piece)
                parts.append(expander.expand(piece, most))
                if (room := room - len(parts[-1])) < 0:
                    raise _too_big("message", self._max_size)
            fragments.append(b"".join(parts))
        if not expander.scanner.is_drained:
            raise _invalid("a packet ends inside a block")
        return fragments

    def _open(self, packet: bytes) -> bool:
        """Check the stream's header, and return whether opening its model is slow."""
        if not packet.startswith(FRAME_MAGIC):
            raise _invalid("the first packet of a stream does not start with a header")
        try:
            header, _ = Header.decode(packet, len(FRAME_MAGIC))
        except IndexError:
            raise _invalid("a packet ends inside a header") from None
        if header.coder.name not in STREAM_CODERS:
            raise _invalid(f"a WebSocket may not use the coder {header.coder.name}")
        self._check_memory("stream", header.coder, header.coder.memory(header.options))
        self._coder = header.coder.name
        codebook = None if header.codebook_key is None else self._codebook
        return self._coder != "mix-fast" or _needs_priming(header.coder, header.options, codebook)

    def _record(self, coder: Coder, record: bytes) -> Steps[bytes]:
        if self._shared is None:
            raise _invalid("a record came, and no codebook was agreed")
        options = coder.settle({})
        self._check_memory("record", coder, coder.memory(options))
        if record.startswith(_LONG_RECORD):
            return (yield from self._long_record(coder, self._shared.codebook, record))
        is_slow = coder.name != "mix-fast" and len(record) > _QUICK_INPUT
        if is_slow or _needs_priming(coder, options, self._shared.codebook):
            yield True
        return self._shared.codecs[coder.name].decompress(record)

    def _long_record(self, coder: Coder, codebook: Codebook, record: bytes) -> Steps[bytes]:
        yield True
        work = slices.RecordExpansion(
            [record], coder, codebook, tagged=False, checksum=False, max_output=self._max_size
        )
        try:
            while not (results := work.run(0)):
                yield True
        finally:
            work.close()
        if isinstance(results[0], BitrillError):
            raise results[0]
        return results[0]

    def _check_memory(self, what: str, coder: Coder, memory: int) -> None:
        if memory > self._max_memory:
            raise LimitError(
                f"this {coder.name} {what} needs {memory} bytes,"
                f" and max_memory is {self._max_memory}"
            )


class _OneFrame:
    """Refuses a second header, with which one packet could open any number of models."""

    _is_open = False

    def __call__(self, _header: Header, _codebook: Codebook | None) -> None:
        if self._is_open:
            raise _invalid("a stream has a second header")
        self._is_open = True


def _needs_priming(coder: Coder, options: Mapping[str, Any], codebook: Codebook | None) -> bool:
    if codebook is None or not codebook.sample_size:
        return False
    return not slices.primed_cache.model(coder, options, codebook).is_ready


def _remove_kind(fragments: list[bytes]) -> bytes:
    last = len(fragments) - 1
    while last and not fragments[last]:
        last -= 1
    fragments[last], kind = fragments[last][:-1], fragments[last][-1:]
    if kind not in (TEXT_END, BINARY_END):
        raise _invalid("a message does not end with its kind")
    return kind


def _invalid(reason: str) -> Refusal:
    return Refusal(CloseCode.INVALID_DATA, reason)


def _too_big(what: str, limit: int) -> Refusal:
    return Refusal(CloseCode.MESSAGE_TOO_BIG, f"a {what} expands to more than {limit} bytes")
