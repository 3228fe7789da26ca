"""One direction's sending side. Bodies take turns, so that a large one holds up no other."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bitrill._engine import encode_varint, slices
from bitrill_proto._relay import wire
from bitrill_proto._relay.messages import Strings
from bitrill_proto._relay.reader import checksum
from bitrill_proto._relay.strings import StringEncoder
from bitrill_proto._relay.wire import MAX_BLOCK, prefix

# A model predicts worse for a moment after each change of body, so turns should not be short.
_TURN_SIZE = 4 * MAX_BLOCK
_MOST_PARTS = wire.MAX_PIECES // 2


class Block(NamedTuple):
    request: int
    model: int
    data: memoryview


class Turn(NamedTuple):
    """One message, before its blocks are coded. Turns must be coded and sent in order."""

    parts: list[bytes | Block]
    size: int  # of the blocks
    finished: list[int]  # the requests whose last piece is here

    @property
    def models(self) -> set[int]:
        return {part.model for part in self.parts if isinstance(part, Block)}

    def encode(self, models: Sequence[slices.BlockModel] = ()) -> bytes:
        """Without models, every block is stored."""
        encoded: list[bytes | memoryview] = []
        for part in self.parts:
            if isinstance(part, bytes):
                encoded.append(part)
                continue
            payload = models[part.model].encode(part.data) if models else None
            kind, content = (wire.STORED, part.data) if payload is None else (wire.CODED, payload)
            model = encode_varint(part.model)
            encoded += prefix(kind, part.request, 1 + len(content)), model, content
        return b"".join(encoded)


@dataclass(eq=False)
class _Outgoing:
    request: int
    head: Strings | None  # until it has been sent
    numbers: Sequence[int]
    model: int
    rest: memoryview


class Writer:
    def __init__(self) -> None:
        self._strings = StringEncoder()
        self._waiting: dict[int, _Outgoing] = {}  # in the order of their turns
        self._cancels: deque[int] = deque()

    @property
    def has_more(self) -> bool:
        return bool(self._waiting or self._cancels)

    def add(
        self, request: int, head: Strings, body: bytes, numbers: Sequence[int] = (), model: int = 0
    ) -> None:
        self._waiting[request] = _Outgoing(request, head, numbers, model, memoryview(body))

    def drop(self, request: int) -> bool:
        """Send no more of it. Returns whether the other end has heard of it."""
        dropped = self._waiting.pop(request, None)
        return dropped is None or dropped.head is None

    def cancel(self, request: int) -> None:
        self._cancels.append(request)

    def take(self) -> Turn:
        parts: list[bytes | Block] = []
        finished: list[int] = []
        size = heads = 0
        # Cancels go first, since a waiting request may have been given one of their numbers.
        while self._cancels and len(parts) < _MOST_PARTS:
            parts.append(prefix(wire.CANCEL, self._cancels.popleft(), 0))
        while self._waiting and size + heads < _TURN_SIZE and len(parts) < _MOST_PARTS:
            each = self._waiting.pop(next(iter(self._waiting)))
            if each.head is not None:
                parts.append(head := self._encode_head(each, each.head))
                heads += len(head)
                each.head = None
            share, each.rest = each.rest[:_TURN_SIZE], each.rest[_TURN_SIZE:]
            for start in range(0, len(share), MAX_BLOCK):
                parts.append(Block(each.request, each.model, share[start : start + MAX_BLOCK]))
            size += len(share)
            if each.rest:
                self._waiting[each.request] = each
            else:
                finished.append(each.request)
        return Turn(parts, size, finished)

    def _encode_head(self, each: _Outgoing, head: Strings) -> bytes:
        check = checksum(each.request, head.strings, each.rest).to_bytes(4, "little")
        numbers = map(encode_varint, (len(each.rest), *each.numbers))
        content = b"".join([check, *numbers, self._strings.encode(*head)])
        return prefix(wire.HEAD, each.request, len(content)) + content
