"""The memory budget. Two caches get fixed shares, and calls reserve the rest before using it."""

from collections import Counter
from collections.abc import Iterable

from bitrill._text import format_size
from bitrill_server._errors import busy, over_limit

# What a client may send ahead on one stream. gRPC would otherwise grow this to megabytes.
FLOW_WINDOW = 256 << 10
# The window, a held-back block, a small message and gRPC's own state.
CALL_MEMORY = FLOW_WINDOW + (256 << 10)
_PARSED_CODEBOOK = 16 << 10


def codebook_memory(size: int) -> int:
    return size + _PARSED_CODEBOOK


class Budget:
    def __init__(self, total: int) -> None:
        self.total = total
        self.for_primed_models = total * 3 // 16
        self.for_codebooks = total // 16
        self.for_calls = total - self.for_primed_models - self.for_codebooks
        # New calls are refused first, so that the open ones still have room for their messages.
        self.for_models = self.for_calls * 7 // 8
        self.used = 0
        self.sharers: Counter[str] = Counter()

    def change(self, size: int, ceiling: int, purpose: str) -> None:
        if size > 0 and self.used + size > ceiling:
            if size + CALL_MEMORY > ceiling:
                raise over_limit(
                    "max-memory",
                    f"{purpose} needs {format_size(size)}, and {format_size(ceiling)} is the most",
                )
            raise busy("max-memory", f"no memory to spare for {purpose}, {format_size(size)}")
        self.used += size


class Reservation:
    """One call's part of the budget. Each `hold` replaces the last one of its kind."""

    def __init__(self, budget: Budget) -> None:
        self.messages = 0
        self._budget = budget
        self._model = 0
        self._codebooks: dict[str, int] = {}

    def hold_model(self, size: int, purpose: str) -> None:
        self._budget.used -= self._model
        self._model = 0
        self._budget.change(CALL_MEMORY + size, self._budget.for_models, purpose)
        self._model = CALL_MEMORY + size

    def hold_messages(self, size: int) -> None:
        self._budget.change(size - self.messages, self._budget.for_calls, "this message")
        self.messages = size

    def hold_if_plenty(self, extra: int) -> bool:
        """Add to the messages' room, for speed alone, so only while the budget is little used."""
        is_plenty = self._budget.used + extra <= self._budget.for_calls // 8
        if is_plenty:
            self.hold_messages(self.messages + extra)
        return is_plenty

    def hold_codebooks(self, sizes_by_id: Iterable[tuple[str, int]]) -> None:
        """A codebook may outlive its place in the cache. It counts once, however many share it."""
        budget = self._budget
        while self._codebooks:
            codebook_id, size = self._codebooks.popitem()
            budget.sharers[codebook_id] -= 1
            if not budget.sharers[codebook_id]:
                del budget.sharers[codebook_id]
                budget.used -= size
        for codebook_id, size in sizes_by_id:
            if codebook_id not in budget.sharers:
                budget.change(codebook_memory(size), budget.for_models, "this codebook")
            budget.sharers[codebook_id] += 1
            self._codebooks[codebook_id] = codebook_memory(size)

    def release(self) -> None:
        self.hold_codebooks(())
        self._budget.used -= self._model + self.messages
        self._model = self.messages = 0
