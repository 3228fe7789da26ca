"""Many records of one model, coded in steps that each release the GIL once.

Both generators yield the next results after about `step` original bytes, or after each block of a
long record, so that their caller can pause or stop them. A bad record's result is its error.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from bitrill._errors import BitrillError
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._records.codec import LONG_FLAG, RecordCodec
from bitrill._records.models import CODED, LONG, STORED, shorter_form

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

Result = bytes | BitrillError

_MOST_IN_A_STEP = 256


def compress_records(
    codec: RecordCodec, kernel: Kernel, messages: list[bytes], step: int
) -> Iterator[list[Result]]:
    model, at = codec._own, 0
    assert model is not None
    while at < len(messages):
        payloads: list[bytes | None] = []
        form = CODED
        if len(messages[at]) > MAX_BLOCK:
            pieces = []
            for piece in model.encode_stream(messages[at]):
                pieces.append(piece)
                yield []
            form, payloads = LONG, [b"".join(pieces)]
        else:
            kernel.encode_records(_leading(messages, at, step), payloads)
        payloads = payloads or [None]  # an empty message
        coded = zip(messages[at : at + len(payloads)], payloads, strict=True)
        at += len(payloads)
        yield [codec._wrap(message, *shorter_form(message, form, body)) for message, body in coded]


def expand_records(
    codec: RecordCodec, kernel: Kernel | None, records: list[bytes], step: int
) -> Iterator[list[Result]]:
    for start in range(0, len(records), _MOST_IN_A_STEP):
        waiting = deque([_unwrap(codec, each) for each in records[start : start + _MOST_IN_A_STEP]])
        while waiting:
            form, body, _ = waiting[0]  # or, in place of the body, what is wrong with it
            bodies: list[Any] = []  # results; the kernel adds only bytes
            try:
                if form == CODED and kernel is not None:
                    run = [each[1] for each in takewhile(lambda each: each[0] == CODED, waiting)]
                    kernel.decode_records(run, bodies, step)
                elif form == LONG and codec._own is not None:
                    pieces = []
                    for piece in codec._own.decode_stream(body, codec._max_output):
                        pieces.append(piece)
                        yield []
                    bodies.append(b"".join(pieces))
                else:
                    bodies.append(body)
            except BitrillError as error:
                bodies.append(error.with_traceback(None))
            yield [_verify(codec, data, waiting.popleft()[2]) for data in bodies]


def is_long(codec: RecordCodec, record: bytes) -> bool:
    return bool(record) and bool(record[0] & LONG_FLAG if codec._tagged else record[0] == LONG)


def _leading(messages: list[bytes], at: int, size: int) -> list[bytes]:
    batch = messages[at : at + _MOST_IN_A_STEP]
    for count, message in enumerate(batch, 1):
        size -= len(message)
        if size <= 0:
            return batch[:count]
    return batch


def _unwrap(codec: RecordCodec, record: bytes) -> tuple[int, Any, bytes | None]:
    try:
        return codec._unwrap(record)[1:]
    except BitrillError as error:
        return STORED, error.with_traceback(None), None


def _verify(codec: RecordCodec, data: Result, crc: bytes | None) -> Result:
    try:
        return codec._verify(data, crc) if isinstance(data, bytes) else data
    except BitrillError as error:
        return error.with_traceback(None)
