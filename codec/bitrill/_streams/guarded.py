"""What an object with a running model needs against threads, signal handlers and copies."""

import threading
from typing import NoReturn


class Guarded:
    """A lock for threads, and a flag that detects reentry from a signal handler.

    A signal handler runs on the thread that may hold `_lock`, and would deadlock on a plain lock.
    So the lock is reentrant, and the handler finds `_busy` set and is refused.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._busy = False

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot copy or pickle a {type(self).__name__}: it is part of a stream")

    def _reentered(self) -> RuntimeError:
        return RuntimeError(f"reentrant call inside a {type(self).__name__}, as from a signal")
