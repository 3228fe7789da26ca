"""How much a learning writer is asked to offer, and how much of that the server accepts."""

from collections.abc import Sequence

from bitrill import OptionError
from bitrill._engine import DEFAULT_CODER, DEFAULT_SAMPLE_SIZE, coder_named
from bitrill_proto.v1 import classes_pb2 as pb

_KIB = 1 << 10
_MOST_BYTES, _MOST_MESSAGES, _LONGEST_MESSAGE = 1024 * _KIB, 16_384, 64 * _KIB


def ask_for_many(response: pb.ReportResponse) -> None:
    """Set a large allowance, for a class that is waiting for its first version."""
    response.offer_bytes, response.offer_bytes_per_second = _MOST_BYTES, 128 * _KIB
    response.next_report_seconds = 2


def ask_for_few(response: pb.ReportResponse, interval: float) -> None:
    """Allow about one full sample per interval, and let the writer save up a minute's worth."""
    rate = int(min(max(DEFAULT_SAMPLE_SIZE / interval, 256), 32 * _KIB))
    response.offer_bytes_per_second = rate
    response.offer_bytes = min(max(60 * rate, _LONGEST_MESSAGE), 256 * _KIB)


def usable(offered: Sequence[bytes]) -> list[bytes]:
    messages, room = [], _MOST_BYTES
    for message in offered[:_MOST_MESSAGES]:
        if 0 < len(message) <= min(room, _LONGEST_MESSAGE):
            messages.append(message)
            room -= len(message)
    return messages


def coder_of(request: pb.ReportRequest) -> str | None:
    """None if the writer's coder is unknown here, or gains nothing from a codebook."""
    try:
        coder = coder_named(request.coder.strip() or DEFAULT_CODER)
    except OptionError:
        return None
    return coder.name if coder.primed_by else None
