"""The state of one stream of requests and responses, over as many calls as it takes. No I/O."""

from abc import ABC, abstractmethod
from time import monotonic
from typing import Any, ClassVar, Generic, TypeVar

from bitrill import BitrillError
from bitrill_client._errors import BusyError, ResumeError, ServiceError, UnavailableError
from bitrill_client._transport.outbox import Pieces, Run
from bitrill_client._transport.retry import Retry
from bitrill_client._transport.status import from_error
from bitrill_proto._transport import BATCH_CHUNKS, BATCH_SIZE
from bitrill_proto._wire import are_large, encode_data_request
from bitrill_proto.v1.common_pb2 import Finish

Item = TypeVar("Item")

# The most input that is sent and not yet answered. It is kept, to be sent again after a break.
WINDOW_SIZE = 4 * BATCH_SIZE
WINDOW_CHUNKS = 16 * BATCH_CHUNKS

_WAITING_SIZE = 2 * BATCH_SIZE
_WAITING_CHUNKS = 2 * BATCH_CHUNKS

_STEADY_SECONDS = 1.0

# Their requests may be bytes that are encoded already.
CODING_STREAMS = ("Compress", "Expand")


class Exchange(ABC, Generic[Item]):
    """A driver feeds it input and responses, and takes requests and items from it.

    Feeding:   `put` each piece while there is room, then `end_input`.
    Each call: send what `begin_call` and `next_request` give, until `all_sent`; pass each response
               to `receive`; if the call ends before the exchange is `complete`, `recover`. If it
               ended for being idle, first wait until the exchange `has_work`.
    """

    method: ClassVar[str]
    request_type: ClassVar[Any]

    def __init__(self, start: Any) -> None:
        self._start = start
        self.waiting = Pieces()
        self.complete = False
        self.all_sent = False
        self._unanswered = Pieces()
        self._input_ended = False
        self._input_error: BaseException | None = None
        self._answered_at: float | None = None
        self._advanced = False

    def put(self, piece: bytes | Run) -> bool:
        """Return `has_room()`, which is inlined because this runs for every message."""
        waiting = self.waiting
        if isinstance(piece, Run):
            waiting.put_all(piece)
        else:
            waiting.append(piece)
            waiting.size += len(piece)
        return waiting.size < _WAITING_SIZE and len(waiting) < _WAITING_CHUNKS

    def has_room(self) -> bool:
        return self.waiting.size < _WAITING_SIZE and len(self.waiting) < _WAITING_CHUNKS

    def has_work(self) -> bool:
        """Whether a new call would have anything to send."""
        return bool(self.waiting) or self._input_ended or self._awaits_an_answer()

    def end_input(self, error: BaseException | None = None) -> None:
        """After an error, the input so far is still sent and answered, but never finished."""
        self._input_ended = True
        self._input_error = error

    def begin_call(self) -> Any:
        self.all_sent = self._advanced = False
        self._answered_at = None
        return self.request_type(start=self._start)

    def next_request(self) -> Any | None:
        """Whatever can be sent now, as one request."""
        if self.waiting:
            if self._window_is_full():
                return None
            return self._data_request(self.waiting.take_batch())
        if not self._input_ended or self.all_sent:
            return None
        self.all_sent = True
        return None if self._input_error else self.request_type(finish=Finish())

    def receive(self, response: Any) -> list[Item]:
        if response.HasField("error"):
            raise from_error(response.error)
        if self._answered_at is None:
            self._answered_at = monotonic()
        return self._read(response)

    def recover(self, error: BitrillError | None, retry: Retry) -> float:
        """Get ready for another call and say how long to wait before it, or raise."""
        is_passing = isinstance(error, UnavailableError | BusyError) or retry.resumes(error)
        if self._input_error and (self.all_sent or not is_passing):
            raise self._input_error
        if error is None:
            raise ServiceError("the server ended the call before the stream was complete")
        if self._answered_at is not None and not self._unanswered:
            # An idle stream makes no progress, so staying connected for a while counts as progress.
            self._advanced |= monotonic() - self._answered_at > _STEADY_SECONDS
        answered = self._answered_at is not None
        pause = retry.pause_after(error, answered=answered, advanced=self._advanced)
        if obstacle := self._obstacle():
            if isinstance(error, BusyError):
                raise error
            raise ResumeError(f"cannot resume the stream, since {obstacle}: {error}")
        self._rewind()
        self.waiting.put_back(self._unanswered.take(len(self._unanswered)))
        return pause

    def close(self) -> None:
        """Free the input now: an error's traceback may keep this object until a collection."""
        self.waiting, self._unanswered = Pieces(), Pieces()

    def _awaits_an_answer(self) -> bool:
        return bool(self._unanswered)

    def _window_is_full(self) -> bool:
        return self._unanswered.size >= WINDOW_SIZE or len(self._unanswered) >= WINDOW_CHUNKS

    def _data_request(self, batch: list[bytes]) -> Any:
        self._unanswered.put_all(batch)
        if self.method in CODING_STREAMS and are_large(batch):
            return encode_data_request(batch)
        request = self.request_type()
        request.data.chunks.extend(batch)
        return request

    def _take_answered(self, count: int) -> list[bytes]:
        if count > len(self._unanswered):
            raise ServiceError("the server answered more chunks than it was sent")
        return self._unanswered.take(count)

    @abstractmethod
    def _read(self, response: Any) -> list[Item]:
        """The items for the caller that a response completes."""

    def _obstacle(self) -> str | None:
        """Why the stream cannot go on in another call, if it cannot."""
        return None

    def _rewind(self) -> None:
        """Make `_start` and `_unanswered` what the next call begins with."""


class OneWayExchange(Exchange[Item]):
    """Its answers acknowledge no input, so it can only start over, and only while it is short."""

    obstacle: ClassVar[str]

    def __init__(self, start: Any) -> None:
        super().__init__(start)
        self._can_start_over = True

    def _obstacle(self) -> str | None:
        return None if self._can_start_over else self.obstacle

    def _window_is_full(self) -> bool:
        if super()._window_is_full():
            self._can_start_over = False
            self._unanswered = Pieces()
        return False
