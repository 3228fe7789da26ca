"""Keeps a writer on its class's current version, from a thread that polls the registry.

docs/guides/codebooks.md states the rules, which the clients in other languages share.
"""

import atexit
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from time import monotonic
from weakref import WeakSet

from bitrill import BitrillError, Codebook, OptionError, RecordCodec, UnknownCodebookError
from bitrill._engine import coder_named, naming, quote
from bitrill_client._arguments import selector_for
from bitrill_client._codebooks.following.reporter import SHORT_INTERVAL, Reporter, Tally, log
from bitrill_client._codebooks.registry import Registry
from bitrill_client._errors import OUTAGES, RetiredCodebookError
from bitrill_client._transport.link import complete

_LONGEST_WAIT = 2.0  # for a poll or a last report that the writer can do without
_LONGEST_INTERVAL = 1e8

# The built-in codebook for a class that has no version yet. It has no sample, and readers of every
# release have it.
_STAND_IN = "all"


@dataclass(slots=True)
class Writer:
    codec: RecordCodec
    tally: Tally
    codebook: Codebook | None  # None while a learning writer uses the built-in fallback


class Follower:
    """Tracks a class's current version. To write, use `writer`, or call `wait` if that is None."""

    def __init__(
        self,
        registry: Registry,
        reference: str,
        coder: str,
        checksum: bool,
        interval: float,
        learn: bool,
    ) -> None:
        if not interval > 0:
            raise OptionError(
                f"refresh_interval must be more than 0 seconds, not {quote(interval)}"
            )
        selector = selector_for(reference)
        if learn and (selector.id or selector.HasField("version")):
            raise OptionError(f"learn=True needs a class, and {quote(reference)} is one version")
        self.registry = registry
        self._reference = reference
        self._name = selector.name
        self._coder = coder_named(coder).name
        self._checksum = checksum
        self._interval = min(interval, _LONGEST_INTERVAL)
        self._learn = learn
        self._stand_in = RecordCodec(_STAND_IN, coder, checksum=checksum)

        # The writer in use, unless its version is known to be retired.
        self._current: Writer | None = None
        self._id = ""  # the id of the codebook that was last adopted
        self._retired: set[str] = set()
        self._failure: Exception | None = None  # of the latest poll
        self.stopped = False
        self.reset()
        registry.cache.watchers.add(self)
        _followers.add(self)

    def reset(self) -> None:
        """Set up what belongs to one process. A forked child keeps only the version."""
        self.writer: Writer | None = None
        self.reporter = Reporter(self.registry, self._coder, self._learn)
        if current := self._current:
            self._current = replace(current, tally=self.reporter.tally(current.tally.version))
        self._thread: threading.Thread | None = None
        self._wakeups: SimpleQueue[None] = SimpleQueue()
        self._changed = threading.Condition()
        self._polls_asked, self._polls_done = 1, 0

    def start(self) -> None:
        """Wait for the first poll. A learning writer survives an outage and a missing class."""
        self.wait()
        failure = self._failure
        if self._learn and isinstance(failure, Exception) and not isinstance(failure, OUTAGES):
            raise copy(failure)

    def wait(self) -> Writer:
        """Wait for the pending poll, and raise if there is still no codebook to write with."""
        with self._changed:
            if self._thread is None and not self.stopped:
                self._thread = threading.Thread(None, self._run, "bitrill-follow", daemon=True)
                self._thread.start()
            self._changed.wait_for(
                lambda: self.writer or self.stopped or self._polls_done == self._polls_asked,
                _LONGEST_WAIT if self._learn or self._current else None,
            )
            if writer := self._publish():
                return writer
        if not self._id and self._failure:
            raise copy(self._failure)
        if not self._id:
            raise OptionError("this codec was closed before it had a codebook")
        cause = f": {self._failure}" if self._failure else ""
        raise RetiredCodebookError(
            f"codebook {self._id:.8} was retired, and {self._reference} has no other version{cause}"
        )

    def on_retired(self, prefix: str) -> None:
        with self._changed:
            self._retired.add(prefix)
            if self._current and self._id.startswith(prefix):
                self._current = None
                self._polls_asked += 1
                self._wakeups.put(None)
                if self.writer:
                    self._publish()

    def stop(self) -> None:
        """Have the thread send a last report and end. The garbage collector may call this."""
        self.stopped = True
        self._wakeups.put(None)

    def join(self, timeout: float) -> None:
        if self._thread is not None:
            self._thread.join(timeout)

    def _publish(self) -> Writer | None:
        if self._current or not self._learn:
            self.writer = self._current
        else:
            self.writer = Writer(self._stand_in, self.reporter.tally(naming.BUILTIN_VERSION), None)
        return self.writer

    def _run(self) -> None:
        while not self.stopped:
            interval = self._poll()
            with suppress(Empty):
                self._wakeups.get(timeout=interval)
        with self._changed:
            self._changed.notify_all()
        if self.reporter.has_news():
            self.reporter.report(self._name, self._id, self._interval)

    def _poll(self) -> float:
        """Poll once, and return the number of seconds until the next poll."""
        asked = self._polls_asked
        failure = self._refresh()
        if failure and (self._current or self._learn) and str(failure) != str(self._failure):
            codebook = f"at codebook {self._id:.8}" if self._current else "without a codebook"
            log.warning("%s stays %s: %s", self._reference, codebook, failure)
        with self._changed:
            self._failure, self._polls_done = failure, asked
            self._publish()
            self._changed.notify_all()

        is_down = isinstance(failure, OUTAGES)
        interval = self._interval
        if not self._current and (is_down or not self._learn):
            interval = min(interval, SHORT_INTERVAL)
        # During an outage the counts are kept for a later report.
        return interval if is_down else self.reporter.report(self._name, self._id, interval)

    def _refresh(self) -> Exception | None:
        """Switch to the current version. If that fails, return the exception."""
        previous, failure = self._current and self._id, None
        try:
            self._adopt_current()
        except Exception as error:
            failure = copy(error)  # its traceback would keep a purged sample alive
        if previous and (failure or self._id != previous) and not isinstance(failure, OUTAGES):
            # If it has been retired or purged, the answer comes back through `on_retired`.
            with suppress(BitrillError):
                complete(self.registry.info(previous))
        if self._learn and not self._current and isinstance(failure, UnknownCodebookError):
            return None  # the class is waiting for its first version
        return failure

    def _adopt_current(self) -> None:
        entry = complete(self.registry.info(self._reference))
        writer = self._current
        if entry.id != self._id and not entry.retired:
            codebook = complete(self.registry.get(entry.id))
            codec = RecordCodec(codebook, self._coder, checksum=self._checksum)
            codec.compress(b"\n")  # primes the model here, so that no message waits for that
            writer = Writer(codec, self.reporter.tally(entry.version), codebook)
        with self._changed:
            if naming.id_prefix(entry.id) in self._retired:
                raise RetiredCodebookError(f"codebook {entry.name}@{entry.version} is retired")
            if entry.id != self._id:
                self._current, self._id, self._name = writer, entry.id, entry.name
                self._publish()
                log.info("compressing with codebook %s@%d", entry.name, entry.version)


_followers: WeakSet[Follower] = WeakSet()


def followers_of(registry: Registry) -> list[Follower]:
    return [follower for follower in list(_followers) if follower.registry is registry]


def close_followers(followers: Iterable[Follower]) -> None:
    """Stop them, and wait a short time for their last reports."""
    closing, deadline = list(followers), monotonic() + _LONGEST_WAIT
    for follower in closing:
        follower.stop()
    for follower in closing:
        follower.join(max(0, deadline - monotonic()))


def _in_child() -> None:
    for follower in _followers:
        follower.reset()


atexit.register(close_followers, _followers)
os.register_at_fork(after_in_child=_in_child)
