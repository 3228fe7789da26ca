"""How many links with a large model an entry may open.

Only the exit knows how many entries share it. When it is crowded, it answers a large model with a
small one, and the entry then opens no more large links than it has at that moment.
"""

import asyncio
import math
from contextlib import suppress

# So that a burst of connections cannot fill the exit before its first answer arrives.
_MOST_UNANSWERED = 4
_LONGEST_WAIT = 1.0


class Allowance:
    """Tracks an entry's large links. Any object that is unique to a link can identify it."""

    def __init__(self, timeout: float) -> None:
        self._open: set[object] = set()
        self._unanswered: set[object] = set()
        self._most = math.inf
        self._turns = asyncio.Semaphore(_MOST_UNANSWERED)
        self._wait = min(timeout, _LONGEST_WAIT)

    async def admit(self, link: object) -> bool:
        """Whether this link may have a large model. Call `release` afterwards in any case."""
        if len(self._open) < self._most:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._wait):
                    await self._turns.acquire()
                self._unanswered.add(link)
        if link in self._unanswered and len(self._open) < self._most:
            self._open.add(link)
            return True
        self.release(link)
        return False

    def hear_answer(self, link: object, *, is_crowded: bool) -> None:
        if link in self._open:
            self._most = len(self._open) if is_crowded else math.inf
            self._end_turn(link)

    def release(self, link: object) -> None:
        self._open.discard(link)
        self._end_turn(link)

    def _end_turn(self, link: object) -> None:
        if link in self._unanswered:
            self._unanswered.remove(link)
            self._turns.release()
