"""The recent messages that writers have offered. They are kept in memory only.

No caller may use more than half of the space for a class, or half of the space for all classes.
When either space is full, the caller that uses most of it loses its oldest messages.
"""

from collections import Counter, deque
from typing import NamedTuple

from bitrill_server._capacity.memory import Reservation
from bitrill_server._capacity.training import BYTES_OBJECT_SIZE
from bitrill_server._errors import Refusal

CLASS_MEMORY = 3 << 20
CALLER_MEMORY = CLASS_MEMORY // 2
_BATCH_MEMORY = 1024  # the objects around one report's messages, its caller's name included


class Trial(NamedTuple):
    """One class's messages at one moment. Each list is in the order of arrival."""

    everything: list[bytes]
    training: list[bytes]
    held_out: list[bytes]
    coder: str


class _Batch(NamedTuple):
    arrived: float
    messages: list[bytes]


def _memory_of(messages: list[bytes]) -> int:
    return _BATCH_MEMORY + sum(map(len, messages)) + BYTES_OBJECT_SIZE * len(messages)


class _Part:
    """One caller's messages of one class."""

    def __init__(self, coder: str, now: float) -> None:
        self.coder = coder
        self.batches: deque[_Batch] = deque()
        self.memory = 0
        self._allowance, self._refilled = float(CALLER_MEMORY), now

    def admit(self, messages: list[bytes], now: float, interval: float) -> list[bytes]:
        """Thin out a busy caller's messages, so that its part spans an interval and not seconds."""
        refill = max(now - self._refilled, 0) / interval * CALLER_MEMORY
        self._allowance, self._refilled = min(self._allowance + refill, CALLER_MEMORY), now
        count = len(messages)
        kept = min(int(count * max(self._allowance, 0) / _memory_of(messages)), count)
        admitted = [messages[index * count // kept] for index in range(kept)]
        self._allowance -= _memory_of(admitted) if admitted else 0
        return admitted

    def drop_oldest(self, memory: int) -> int:
        """Free at least this much, or everything. Return what was freed."""
        freed = 0
        while freed < memory and self.batches:
            messages, count = self.batches[0].messages, 0
            while freed < memory and count < len(messages):
                freed += len(messages[count]) + BYTES_OBJECT_SIZE
                count += 1
            del messages[:count]
            if not messages:
                self.batches.popleft()
                freed += _BATCH_MEMORY
        self.memory -= freed
        return freed


class Samples:
    """Times are in seconds since 1970."""

    def __init__(self, limit: int, reservation: Reservation, interval: float) -> None:
        self.memory = 0
        self._limit = limit
        self._reservation = reservation
        self._interval = interval
        self._classes: dict[str, dict[str, _Part]] = {}  # by class, then by caller
        self._by_caller: Counter[str] = Counter()

    def add(self, name: str, caller: str, coder: str, messages: list[bytes], now: float) -> None:
        """If the server has no memory to spare, the messages are dropped."""
        part = self._classes.get(name, {}).get(caller) or _Part(coder, now)
        if not (messages := part.admit(messages, now, self._interval)):
            return
        memory = _memory_of(messages)
        try:
            self._reservation.hold_model(self.memory + memory, "the offered messages")
        except Refusal:
            return
        self._classes.setdefault(name, {})[caller] = part
        part.coder = coder
        part.batches.append(_Batch(now, messages))
        part.memory += memory
        self._by_caller[caller] += memory
        self.memory += memory
        self._make_room(name, caller)

    def count_since(self, name: str, since: float) -> tuple[int, int]:
        """The messages that arrived after this time, and their bytes."""
        parts = self._classes.get(name, {}).values()
        fresh = [each.messages for part in parts for each in part.batches if each.arrived > since]
        return sum(map(len, fresh)), sum(sum(map(len, messages)) for messages in fresh)

    def trial(self, name: str, since: float, one_in: int = 4) -> Trial:
        """Hold out the last 1/`one_in` of the messages that each caller has offered after `since`.

        The same number of messages before those are left out of training too. Otherwise any
        candidate would win just by knowing the latest timestamps and counters, which would help it
        only for moments.
        """
        parts = self._classes[name].values()
        training: list[tuple[float, bytes]] = []
        skipped: list[tuple[float, bytes]] = []
        held_out: list[tuple[float, bytes]] = []
        fresh = 0
        for part in parts:
            dated = [(each.arrived, message) for each in part.batches for message in each.messages]
            # Remainders carry over between callers. Otherwise, if each caller had only a few
            # messages, none would be held out.
            fresh += sum(arrived > since for arrived, _ in dated)
            count = fresh // one_in - len(held_out)
            gap, end = max(len(dated) - 2 * count, 0), len(dated) - count
            training += dated[:gap]
            skipped += dated[gap:end]
            held_out += dated[end:]
        coder = max(parts, key=lambda part: part.memory).coder
        everything = training + skipped + held_out
        return Trial(_in_order(everything), _in_order(training), _in_order(held_out), coder)

    def forget(self, name: str) -> None:
        for caller in list(self._classes.get(name, ())):
            self._drop(name, caller, CLASS_MEMORY)

    def forget_before(self, time: float) -> None:
        for name, parts in list(self._classes.items()):
            for caller, part in list(parts.items()):
                while part.batches and part.batches[0].arrived < time:
                    self._drop(name, caller, _memory_of(part.batches[0].messages) - _BATCH_MEMORY)

    def _make_room(self, name: str, caller: str) -> None:
        parts = self._classes[name]
        self._drop(name, caller, parts[caller].memory - CALLER_MEMORY)
        while (excess := sum(part.memory for part in parts.values()) - CLASS_MEMORY) > 0:
            self._drop_some(name, max(parts, key=lambda each: parts[each].memory), excess)
        while (excess := self._by_caller[caller] - self._limit // 2) > 0:
            self._drop_some(self._largest_class_of(caller), caller, excess)
        while (excess := self.memory - self._limit) > 0:
            ((largest, _),) = self._by_caller.most_common(1)
            self._drop_some(self._largest_class_of(largest), largest, excess)

    def _largest_class_of(self, caller: str) -> str:
        names = (name for name, parts in self._classes.items() if caller in parts)
        return max(names, key=lambda name: self._classes[name][caller].memory)

    def _drop_some(self, name: str, caller: str, excess: int) -> None:
        """Drop at most a quarter at a time, since another part may then be the largest."""
        self._drop(name, caller, min(excess, self._classes[name][caller].memory // 4))

    def _drop(self, name: str, caller: str, memory: int) -> None:
        parts = self._classes[name]
        freed = parts[caller].drop_oldest(memory)
        self.memory -= freed
        self._reservation.hold_model(self.memory, "the offered messages")
        self._by_caller[caller] -= freed
        if not self._by_caller[caller]:
            del self._by_caller[caller]
        if not parts[caller].batches:
            del parts[caller]
        if not parts:
            del self._classes[name]


def _in_order(dated: list[tuple[float, bytes]]) -> list[bytes]:
    return [message for _, message in sorted(dated, key=lambda each: each[0])]
