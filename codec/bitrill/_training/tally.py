"""Counts millions of short byte strings exactly, when only the frequent ones matter."""

import marshal
from collections import Counter
from collections.abc import Collection

_PARTS = 64
_MOST_WAITING = 1 << 14


class Tally:
    """A Counter would take about 100 bytes for each string, and most strings occur only once.

    So the strings are kept packed, split by their hashes, and counted one part at a time.
    """

    def __init__(self) -> None:
        self._packed: list[list[bytes]] = [[] for _ in range(_PARTS)]
        self._waiting: list[list[bytes]] = [[] for _ in range(_PARTS)]
        self._waiting_count = 0

    def add(self, keys: Collection[bytes]) -> None:
        waiting = self._waiting
        for key in keys:
            waiting[hash(key) % _PARTS].append(key)
        self._waiting_count += len(keys)
        if self._waiting_count >= _MOST_WAITING:
            for packed, part in zip(self._packed, waiting, strict=True):
                packed.append(marshal.dumps(part))
                part.clear()
            self._waiting_count = 0

    def take_frequent(self, least: int) -> dict[bytes, int]:
        """Return the counts that are at least `least`. This uses the tally up."""
        frequent: dict[bytes, int] = {}
        while self._packed:
            counts = Counter(self._waiting.pop())
            for packed in self._packed.pop():
                counts.update(marshal.loads(packed))
            frequent.update(item for item in counts.items() if item[1] >= least)
        return frequent
