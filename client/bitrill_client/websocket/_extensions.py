"""Extensions in the sense of websockets, which see every frame. They are never negotiated."""

from __future__ import annotations

from collections import deque

from websockets.extensions import Extension
from websockets.extensions.permessage_deflate import PerMessageDeflate
from websockets.frames import Frame, Opcode
from websockets.typing import ExtensionName

from bitrill import Compressor
from bitrill_client.websocket._packets import stream_packet
from bitrill_client.websocket._subprotocols import CODED

DEFLATE = PerMessageDeflate.name


class AsItIs(bytes):
    """Marks a frame's data that must be sent unchanged, without passing through any model."""


class Packer(Extension):
    """Codes outgoing frames, and notes where incoming messages were split into fragments."""

    name = ExtensionName(CODED)

    def __init__(self, stream: Compressor) -> None:
        self._stream = stream
        self._is_text = False
        self._cuts: list[int] = []  # of the message that is arriving
        self._arrived: deque[list[int]] = deque()

    def close(self) -> None:
        """Free the model. The library's protocol is in a cycle, so it outlives the connection."""
        del self._stream

    def take_cuts(self) -> list[int]:
        """The offsets at which the next incoming message was split."""
        # We have not seen the messages of a client that did not wait for the handshake's answer.
        return self._arrived.popleft() if self._arrived else []

    def decode(self, frame: Frame, *, max_size: int | None = None) -> Frame:
        if frame.opcode >= Opcode.CLOSE:
            return frame
        if frame.fin:
            self._arrived.append(self._cuts)
            self._cuts = []
        else:
            self._cuts.append(len(frame.data) + (self._cuts[-1] if self._cuts else 0))
        return frame

    def encode(self, frame: Frame) -> Frame:
        opcode, data = frame.opcode, frame.data
        if opcode >= Opcode.CLOSE or type(data) is AsItIs:
            return frame
        if opcode is not Opcode.CONT:
            self._is_text, opcode = opcode is Opcode.TEXT, Opcode.BINARY
        if frame.fin:
            return Frame(opcode, stream_packet(self._stream, bytes(data), self._is_text))
        # Flushing each fragment lets the peer apply its limit on a fragment's size.
        return Frame(opcode, self._stream.compress(data, Compressor.FLUSH_BLOCK), fin=False)


class _DeflateBypass(Extension):
    """Sends coded packets and secrets past permessage-deflate, which must not compress them."""

    name = DEFLATE

    def __init__(self, deflate: Extension, is_coded: bool) -> None:
        self._deflate = deflate
        self._is_coded = is_coded

    def decode(self, frame: Frame, *, max_size: int | None = None) -> Frame:
        return self._deflate.decode(frame, max_size=max_size)

    def encode(self, frame: Frame) -> Frame:
        if self._is_coded or type(frame.data) is AsItIs:
            return frame
        return self._deflate.encode(frame)


def bypassing_deflate(extensions: list[Extension], *, is_coded: bool) -> list[Extension]:
    return [
        _DeflateBypass(each, is_coded)
        if each.name == DEFLATE and not isinstance(each, _DeflateBypass)
        else each
        for each in extensions
    ]
