"""Each caller's share of the streams, the memory and the workers."""

from bitrill_server._capacity.memory import Account, Reservation
from bitrill_server._capacity.workers import CallerWork, Workers
from bitrill_server._errors import busy

_SETTING = "max-caller-share"


class Share:
    def __init__(self, identity: str, work: CallerWork, accounts: tuple[Account, ...]) -> None:
        self.identity = identity
        self.calls = 0
        self.work = work
        self._accounts = accounts

    def reservation(self) -> Reservation:
        return Reservation(*self._accounts)


class Shares:
    """Keeps a `Share` for each caller, for as long as that caller has a call open."""

    def __init__(self, fraction: float, streams: int, memory: Account, workers: Workers) -> None:
        self._calls = 0
        self._fraction = fraction
        self._streams = streams
        # The small addend undoes the rounding in, say, 0.29 * 100.
        self._streams_each = max(int(fraction * streams + 1e-6), 1)
        self._memory = memory
        self._workers = workers
        self._by_identity: dict[str, Share] = {}

    def join(self, identity: str) -> Share:
        share = self._by_identity.get(identity) or self._new_share(identity)
        if self._fraction < 1 and share.calls >= self._streams_each:
            raise busy(_SETTING, f"this caller has {share.calls} calls open already")
        if self._calls >= self._streams:
            raise busy("max-streams", f"{self._calls} calls are open already")
        self._by_identity[identity] = share
        self._calls += 1
        share.calls += 1
        return share

    def leave(self, share: Share) -> None:
        self._calls -= 1
        share.calls -= 1
        if not share.calls:
            del self._by_identity[share.identity]

    def fullness(self) -> float:
        """The used fraction of the streams or the memory. At 1, new calls are refused."""
        memory = self._memory
        return min(max(self._calls / self._streams, memory.used / memory.for_models), 1.0)

    def _new_share(self, identity: str) -> Share:
        accounts: tuple[Account, ...] = (self._memory,)
        if self._fraction < 1:
            accounts = Account(int(self._fraction * self._memory.size), _SETTING), *accounts
        return Share(identity, CallerWork(self._workers), accounts)
