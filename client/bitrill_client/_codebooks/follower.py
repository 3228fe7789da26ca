"""The codec of a class's newest version, kept up to date by a thread that asks the registry."""

import logging
import threading
from contextlib import suppress
from copy import copy
from time import monotonic

from bitrill import BitrillError, OptionError, RecordCodec
from bitrill._engine import quote
from bitrill_client._codebooks.registry import Registry
from bitrill_client._errors import RetiredCodebookError, UnavailableError
from bitrill_client._transport import forks
from bitrill_client._transport.link import complete

_log = logging.getLogger("bitrill_client.kafka")

_LONGEST_WAIT_AFTER_A_PAUSE = 2.0
_INTERVAL_WITHOUT_A_CODEBOOK = 1.0


class Follower:
    """For each value: if it `must_wait`, then `wait`, and take the `codec`."""

    def __init__(
        self, registry: Registry, reference: str, coder: str, checksum: bool, interval: float
    ) -> None:
        if not interval > 0:
            raise OptionError(
                f"refresh_interval must be more than 0 seconds, not {quote(interval)}"
            )
        self._registry = registry
        self._reference = reference
        self._coder = coder
        self._checksum = checksum
        self._interval = interval

        self._codec: RecordCodec | None = None
        self._id = ""
        self._retired: set[str] = set()
        self._failure: Exception | None = None  # of the latest look
        self._look = threading.Thread()
        self._due = self._wait_until = 0.0
        registry.cache.watchers.add(self)

    def must_wait(self) -> bool:
        """Begins a look if one is due. Only a producer that has paused waits for the answer."""
        now = monotonic()
        if now >= self._due:
            self._begin_look(now)
        return (self._codec is None or now < self._wait_until) and self._look.is_alive()

    def wait(self) -> None:
        self._look.join(None if self._codec is None else max(0, self._wait_until - monotonic()))

    def codec(self) -> RecordCodec:
        if (codec := self._codec) is not None:
            return codec
        if not self._id and self._failure:
            raise copy(self._failure)
        cause = f": {self._failure}" if self._failure else ""
        raise RetiredCodebookError(
            f"codebook {self._id:.8} was retired, and {self._reference} has no other{cause}"
        )

    def on_retired(self, prefix: str) -> None:
        with forks.current.gate:
            self._retired.add(prefix)
            if self._codec is not None and self._id.startswith(prefix):
                self._codec, self._due = None, 0.0

    def _begin_look(self, now: float) -> None:
        with forks.current.gate:
            if now < self._due or self._look.is_alive():
                return
            if now > self._due + self._interval and self._failure is None:
                self._wait_until = now + _LONGEST_WAIT_AFTER_A_PAUSE
            self._look = threading.Thread(target=self._refresh, name="bitrill-refresh", daemon=True)
            self._look.start()

    def _refresh(self) -> None:
        previous = self._id
        try:
            self._adopt_newest()
            self._failure = None
        except Exception as error:
            self._failure = copy(error)  # its traceback would keep a purged sample alive
        is_in_doubt = self._failure or self._id != previous
        if previous and is_in_doubt and not isinstance(self._failure, UnavailableError):
            # If it has been retired or purged, the answer comes back through `on_retired`.
            with suppress(BitrillError):
                complete(self._registry.info(previous))
        interval = self._interval
        if self._codec is None:
            interval = min(interval, _INTERVAL_WITHOUT_A_CODEBOOK)
        elif self._failure:
            _log.warning("%s stays at codebook %.8s: %s", self._reference, self._id, self._failure)
        self._due, self._wait_until = monotonic() + interval, 0.0

    def _adopt_newest(self) -> None:
        newest = complete(self._registry.info(self._reference))
        codec = self._codec
        if newest.id != self._id and not newest.retired:
            codebook = complete(self._registry.get(newest.id))
            codec = RecordCodec(codebook, self._coder, checksum=self._checksum)
            codec.compress(b"\n")  # primes the model here, and not in a caller's produce()
        with forks.current.gate:
            if newest.id.startswith(tuple(self._retired)):
                raise RetiredCodebookError(f"codebook {newest.name}@{newest.version} is retired")
            if newest.id != self._id:
                self._codec, self._id = codec, newest.id
                _log.info("compressing with codebook %s@%d", newest.name, newest.version)
