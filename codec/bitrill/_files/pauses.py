"""Tests whether a pipe's writer has paused, as opposed to having more ready or hanging up."""

from collections.abc import Callable
from functools import partial

_IDLE_MILLISECONDS = 50


def pause_test(descriptor: int | None) -> Callable[[float], bool] | None:
    return None if descriptor is None else partial(_has_paused, descriptor)


def idle_test(descriptor: int | None) -> Callable[[], bool]:
    """Return a test of whether no input arrives for a moment. For a regular file it is false."""
    return bool if descriptor is None else partial(_is_idle, descriptor)


def _is_idle(descriptor: int) -> bool:
    import select

    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return not poll.poll(_IDLE_MILLISECONDS)


def _has_paused(descriptor: int, seconds: float) -> bool:
    """Whether no input is ready, and the writer does not hang up within `seconds`."""
    import select

    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    if poll.poll(0):
        return False
    poll.modify(descriptor, select.POLLHUP)  # steady traffic must not hold a message back
    return not poll.poll(seconds * 1000)
