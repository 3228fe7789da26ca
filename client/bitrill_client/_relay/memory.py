"""The relay's memory budget for requests."""

import asyncio
from collections.abc import Collection

from bitrill._engine import format_size
from bitrill_proto._relay.messages import Failed, Failure

_DECODERS = 2
_PRIVATE_PART = 4  # one part in this many is divided between the routes, and the rest is shared


class Budget:
    """Each route has a private part of the memory, so a slow upstream cannot starve the others."""

    def __init__(self, size: int, routes: Collection[str]) -> None:
        self._size = size
        self._private = size // _PRIVATE_PART // len(routes)
        self.most = size - self._private * (len(routes) - 1)  # for one request
        # Only a few large bodies are decompressed at a time, so that decompression bombs cannot
        # fill the budget.
        self.decoders = asyncio.Semaphore(_DECODERS)
        self._used = dict.fromkeys(routes, 0)

    @property
    def used(self) -> int:
        return sum(self._used.values())

    def change(self, route: str, old: int, new: int) -> None:
        """One request holds `new` bytes in place of `old`."""
        if new > self.most:
            needs, most = format_size(new), format_size(self.most)
            problem = f"the request needs {needs} of memory, but the limit is {most}"
            raise Failed(Failure.TOO_LARGE, f"{problem} (relay limit --max-memory)")
        self._used[route] += new - old
        if new > old and sum(max(used, self._private) for used in self._used.values()) > self._size:
            self._used[route] -= new - old
            problem = "no memory to spare; try again later (relay limit --max-memory)"
            raise Failed(Failure.UNAVAILABLE, problem)


class Room:
    """One request's part of the budget."""

    def __init__(self, budget: Budget, route: str) -> None:
        self.size = 0
        self.budget = budget
        self._route = route

    def hold(self, size: int) -> None:
        """Reserve `size` bytes, replacing the previous reservation."""
        self.budget.change(self._route, self.size, size)
        self.size = size
