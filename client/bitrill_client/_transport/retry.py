"""When to try a call again, and when to stop."""

import random
from time import monotonic

from bitrill import BitrillError
from bitrill_client._errors import BusyError, DeadlineError, UnavailableError
from bitrill_client._transport.status import is_idle_timeout

_FIRST_PAUSE = 0.02
_LONGEST_PAUSE = 1.0

# Long enough to get past a dying replica, and short enough to report a server that is just down.
_PATIENCE_BEFORE_ANY_ANSWER = 1.0

# We cannot choose the replica, so we retry until we have almost certainly reached one with room.
# Even a balancer that favours the full one three to one fails only one call in a thousand.
_DRAWS = 24
_LONGEST_PAUSE_BETWEEN_DRAWS = 0.04
_TIME_FOR_A_DRAW = 0.1


class Retry:
    """The clock of one call or stream, over all its attempts."""

    def __init__(self, timeout: float | None, retry_for: float) -> None:
        self._attempt_began = monotonic()
        self._deadline = None if timeout is None else self._attempt_began + timeout
        self._retry_for = retry_for
        self._under_way = self._has_failed = False
        self._lost_time = 0.0
        self._pause = _FIRST_PAUSE
        self._draws = 0

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - monotonic()

    def begin_attempt(self) -> float | None:
        """The timeout of the next attempt."""
        self._attempt_began = monotonic()
        return self.time_left()

    def resumes(self, error: BitrillError | None) -> bool:
        """Whether the error is an idle timeout, after which the stream resumes on new input."""
        return bool(self._retry_for) and is_idle_timeout(error)

    def pause_after(
        self, error: BitrillError, *, answered: bool = False, advanced: bool = False
    ) -> float:
        """Return how long to wait before another attempt. Raises if there should be none.

        Only an attempt that `advanced` the stream resets the retry period, so input that crashes
        every replica ends in an error.
        """
        now = monotonic()
        if self.resumes(error):
            self._under_way, self._lost_time, self._pause = True, 0.0, _FIRST_PAUSE
            return 0.0
        # A stream that has started retries for longer, since the other replicas are often full just
        # after one has died.
        if isinstance(error, BusyError) and not (self._under_way or advanced):
            return self._pause_before_another_draw(error)
        if not isinstance(error, UnavailableError | BusyError):
            raise error from None
        if advanced:
            self._lost_time, self._pause = 0.0, _FIRST_PAUSE
        if answered:
            self._under_way = True
        elif self._has_failed:
            # Not the first attempt, which may have waited long for a replica that then died.
            self._lost_time += now - self._attempt_began
        self._has_failed = True

        patience = self._retry_for
        if not self._under_way:
            patience = min(patience, _PATIENCE_BEFORE_ANY_ANSWER)
        if self._lost_time >= patience:
            if self._under_way and patience:
                error = type(error)(f"gave up on a broken stream after {patience:g} s: {error}")
            raise error from None

        pause = min(self._pause * random.uniform(0.5, 1), patience - self._lost_time)
        if self._deadline is not None and now + pause >= self._deadline:
            raise DeadlineError(f"the timeout passed while trying again: {error}") from None
        self._lost_time += pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return pause

    def _pause_before_another_draw(self, error: BusyError) -> float:
        self._draws += 1
        pause = random.uniform(0, min(self._draws * 0.002, _LONGEST_PAUSE_BETWEEN_DRAWS))
        self._lost_time += pause
        left = self.time_left()
        is_late = left is not None and left < _TIME_FOR_A_DRAW
        if self._draws == _DRAWS or self._lost_time >= self._retry_for or is_late:
            raise error from None
        return pause
