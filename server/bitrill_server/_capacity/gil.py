"""How long the event loop may wait for a thread that holds the GIL."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

# A thread that codes small messages never releases the GIL. Shorter turns would only interrupt a
# busy loop more often.
_TURN_SECONDS = 0.0005
# Training runs in Python for seconds, and a call needs the GIL back many times.
_TURN_SECONDS_IN_TRAINING = 0.0001

_trainings = 0


def set_gil_turns() -> None:
    sys.setswitchinterval(_TURN_SECONDS_IN_TRAINING if _trainings else _TURN_SECONDS)


@contextmanager
def short_gil_turns() -> Iterator[None]:
    """Use it only on the event loop."""
    global _trainings
    _trainings += 1
    set_gil_turns()
    try:
        yield
    finally:
        _trainings -= 1
        set_gil_turns()
