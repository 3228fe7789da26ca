"""Tests whether a pipe's writer has paused, as opposed to having more ready or hanging up."""

from collections.abc import Callable
from functools import partial

_IDLE_MILLISECONDS = 50


def pause_test(descriptor: int | None) -> Callable[[float], bool] | None:
    return None if descriptor is None else partial(_has_paused, descriptor)


def idle_test(descriptor: int | None) -> Callable[[], bool]:
    """Whether no input comes for a moment. That is never so for a regular file."""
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
