"""Keeps a forked child, or a process that exits, from hanging or crashing in gRPC.

gRPC outlives a fork only if no thread is inside it. Otherwise the child inherits locks that nobody
will release, and takes wake-ups that were meant for its parent. So a fork waits briefly for short
calls to end, and a child that was forked with gRPC still busy refuses to use it.

An exit leaves such locks too, since Python stops gRPC's daemon threads wherever they are.
"""

import atexit
import ctypes
import gc
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakSet

import grpc

from bitrill_client._errors import ServiceError
from bitrill_client._transport import thread_stacks

_LONGEST_WAIT = 1.0

_REFUSAL = (
    "gRPC cannot run in this process, which was forked while its parent {}. Fork before that,"
    " or start processes with multiprocessing's 'spawn' or 'forkserver' method"
)


class _Process:
    """How this process uses gRPC. A forked child gets another."""

    def __init__(self, *, anchor: grpc.Channel | None = None, obstacle: str | None = None) -> None:
        self.anchor = anchor  # a channel that is opened before any other, and never connects
        self.obstacle = obstacle
        self.gate = threading.RLock()  # held across a fork, so that no call begins
        self._handles: WeakSet[object] = WeakSet()  # channels and calls
        self._is_abandoned = False
        self.short_uses: set[object] = set()
        self.long_uses: set[object] = set()
        self.last_use = -_LONGEST_WAIT
        self.has_garbage = False
        self.stack_margin = 0

    def track(self, handle: object) -> None:
        self._handles.add(handle)
        if self._is_abandoned:
            self.abandon()

    def abandon(self) -> None:
        """Never free the channels and calls, not even at exit, since that takes gRPC's locks."""
        self._is_abandoned = True
        with suppress(KeyError):
            while True:  # other threads may still add to the set, so it cannot be iterated
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._handles.pop()))

    def can_clean_up(self) -> bool:
        """Whether the threads that share locks with this process's calls still run."""
        return self is current and not sys.is_finalizing()

    def is_busy(self) -> bool:
        return bool(self.short_uses or self.long_uses) or any(
            map(_is_in_grpc, threading.enumerate())
        )


def _is_in_grpc(thread: threading.Thread) -> bool:
    """gRPC's threads outlast the streams that they served, and other libraries start them too."""
    module = getattr(getattr(thread, "_target", None), "__module__", None)
    return str(module).startswith("grpc.")


current = _Process()
_child_s_obstacle: str | None = None


def before_connecting() -> None:
    if current.obstacle:
        raise ServiceError(_REFUSAL.format(current.obstacle))
    if current.anchor is None:
        # With its last channel gRPC shuts down, on a thread whose locks a fork would inherit.
        current.anchor = grpc.insecure_channel("localhost")
        current.track(current.anchor)


@contextmanager
def using_grpc(*, briefly: bool) -> Iterator[None]:
    """Mark a blocking call as in progress. An asyncio call is detected by gRPC's thread."""
    process, use = current, object()
    uses = process.short_uses if briefly else process.long_uses
    with process.gate:
        uses.add(use)
        process.last_use = time.monotonic()
    try:
        yield
    finally:
        process.last_use = time.monotonic()
        uses.discard(use)


def inherited_stream() -> ServiceError:
    return ServiceError("this stream belongs to the parent of this process: open one after a fork")


def _before_fork() -> None:
    global _child_s_obstacle
    current.gate.acquire()
    if current.has_garbage and current.is_busy():
        current.has_garbage = False
        gc.collect()
        current.last_use = time.monotonic()  # gRPC's thread takes a moment to end
    deadline = current.last_use + _LONGEST_WAIT
    while current.is_busy() and not current.long_uses and time.monotonic() < deadline:
        time.sleep(0.002)
    _child_s_obstacle = current.obstacle
    switch = os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "1").lower()
    if current.is_busy():
        _child_s_obstacle = "had a call, a stream or an AsyncClient open"
    elif current.anchor and switch in ("0", "f", "false", "n", "no"):
        _child_s_obstacle = "had connected, with GRPC_ENABLE_FORK_SUPPORT off"
    if _child_s_obstacle:
        current.stack_margin = thread_stacks.enlarge()


def _in_parent() -> None:
    if _child_s_obstacle:
        thread_stacks.shrink(current.stack_margin)
    current.gate.release()


def _in_child() -> None:
    global current
    current.abandon()
    current = _Process(anchor=current.anchor, obstacle=_child_s_obstacle)
    if _child_s_obstacle:
        thread_stacks.wait_until_other_threads_sleep(_LONGEST_WAIT)


atexit.register(lambda: current.abandon())
os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
