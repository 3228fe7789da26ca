"""Caches the database's latest answers, for outages and for very frequent queries."""

import time
from collections.abc import Callable

from bitrill._engine import naming
from bitrill_server._errors import RegistryDown
from bitrill_server._registry.cache import Cache
from bitrill_server._registry.entries import Entry, Selector, find_builtin
from bitrill_server._registry.queries import QUERY_SECONDS, Queries

_REMEMBERED = 16384
_SECONDS_WITH_FALLBACK = 2
_QUERIES_A_SECOND = 20


class Answers:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._last: Cache[object, list[Entry]] = Cache(_REMEMBERED)
        self._paid_off: Cache[object, float] = Cache(_REMEMBERED)

    def last(self, question: object) -> list[Entry] | None:
        return self._last.get(question)

    def recent(self, question: object) -> list[Entry] | None:
        """Return the cached answer if this question exceeds its rate limit, and otherwise None.

        None means that the caller should query the database. The limit allows a burst of one
        second's worth of queries.
        """
        if (answer := self._last.get(question)) is None:
            return None
        now = time.monotonic()
        paid_off = max(self._paid_off.get(question) or now, now) + 1 / _QUERIES_A_SECOND
        if paid_off > now + 1:
            return answer
        self._paid_off.put(question, paid_off)
        return None

    async def ask(
        self, question: object, query: Callable[[], list[Entry]], may_be_stale: bool
    ) -> list[Entry]:
        last_answer = self._last.get(question) if may_be_stale else None
        if last_answer is not None and not self._queries.take_a_try(_SECONDS_WITH_FALLBACK):
            return last_answer
        try:
            seconds = QUERY_SECONDS if last_answer is None else _SECONDS_WITH_FALLBACK
            answer = await self._queries.read(query, seconds)
        except RegistryDown:
            if last_answer is None:
                raise
            return last_answer
        # There is no limit to unknown names, so caching them would evict the useful answers.
        is_miss = not answer and isinstance(question, Selector) and not find_builtin(question)
        if not is_miss or self._last.get(question):
            self._last.put(question, answer)
        return answer

    def remember(self, entry: Entry) -> None:
        by_version = Selector(entry.name, entry.version)
        for selector in (
            by_version,
            Selector(id=entry.id),
            Selector(id=naming.id_prefix(entry.id)),
        ):
            self._last.put(selector, [entry])

    def forget(self, is_outdated: Callable[[Entry], bool]) -> None:
        self._last.forget(lambda answer: any(map(is_outdated, answer)))
