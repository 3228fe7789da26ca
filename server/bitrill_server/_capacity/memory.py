"""The memory budget. Two caches get fixed shares, and calls reserve the rest before using it."""

from collections import Counter
from collections.abc import Hashable, Iterable

from bitrill._engine import format_size, slices
from bitrill_server._errors import busy, over_limit

# What a client may send ahead on one stream. gRPC would otherwise grow this to megabytes.
FLOW_WINDOW = 256 << 10
# The window, a held-back block, a small message and gRPC's own state.
CALL_MEMORY = FLOW_WINDOW + (256 << 10)
_PARSED_CODEBOOK = 16 << 10


def codebook_memory(size: int) -> int:
    return size + _PARSED_CODEBOOK


class Account:
    """The memory that a group of calls has reserved: all of the server's calls, or one caller's."""

    def __init__(self, size: int, setting: str) -> None:
        self.size = size
        # New calls are refused first, so that the open ones still have room for their messages.
        self.for_models = size * 7 // 8
        self.setting = setting
        self.used = 0
        self.in_transit = 0  # the part of `used` that is reserved for messages, and is often empty
        self.sharers: Counter[Hashable] = Counter()


class Budget:
    def __init__(self, total: int) -> None:
        self.total = total
        self.for_primed_models = total * 3 // 16
        self.for_codebooks = total // 16
        self.calls = Account(total - self.for_primed_models - self.for_codebooks, "max-memory")


class Reservation:
    """One call's reserved memory. Each `hold_*` replaces the previous one of its kind."""

    def __init__(self, *accounts: Account) -> None:
        self.messages = 0
        self._accounts = accounts
        self._model = self._in_transit = 0
        self._codebooks: dict[Hashable, int] = {}
        self._primed: dict[Hashable, int] = {}

    def hold_call(self) -> None:
        self._change(CALL_MEMORY, "another call", is_model=True)
        self._note_transit(CALL_MEMORY)

    def hold_model(self, size: int, purpose: str) -> None:
        self._change(size - self._model, purpose, is_model=True)
        self._model = size

    def hold_messages(self, size: int) -> None:
        self._change(size - self.messages, "this message", is_model=False)
        self._note_transit(size - self.messages)
        self.messages = size

    def keep_message(self) -> None:
        """Keep the current message's memory reserved until the call ends."""
        self.messages = 0

    def hold_if_plenty(self, extra: int) -> bool:
        """Reserve extra room for messages, just for speed, if the budget is mostly free."""
        is_plenty = all(each.used + extra <= each.size // 8 for each in self._accounts)
        if is_plenty:
            self.hold_messages(self.messages + extra)
        return is_plenty

    def hold_codebooks(self, sizes_by_id: Iterable[tuple[str, int]]) -> None:
        """Reserve for codebooks, which a call may keep alive after the cache has dropped them.

        Each codebook counts once, however many calls share it.
        """
        self._let_go(self._codebooks)
        for codebook_id, size in sizes_by_id:
            self._share(self._codebooks, codebook_id, codebook_memory(size), "this codebook", True)

    def hold_primed(self, model: slices.PrimedModel | None) -> None:
        """Reserve for a primed model while it is built or copied. It also counts only once."""
        self._let_go(self._primed)
        if model is not None:
            self._share(self._primed, model, model.size, "the primed model", False)

    def release(self) -> None:
        self._let_go(self._codebooks)
        self._let_go(self._primed)
        for account in self._accounts:
            account.used -= self._model + self._in_transit
        self._note_transit(-self._in_transit)
        self._model = self.messages = 0

    def _note_transit(self, size: int) -> None:
        self._in_transit += size
        for account in self._accounts:
            account.in_transit += size

    def _change(self, size: int, purpose: str, is_model: bool) -> None:
        for account in self._accounts if size > 0 else ():
            self._check(account, size, purpose, is_model)
        for account in self._accounts:
            account.used += size

    def _share(
        self, held: dict[Hashable, int], key: Hashable, size: int, purpose: str, is_model: bool
    ) -> None:
        newcomers = [account for account in self._accounts if key not in account.sharers]
        for account in newcomers:
            self._check(account, size, purpose, is_model)
        for account in newcomers:
            account.used += size
        for account in self._accounts:
            account.sharers[key] += 1
        held[key] = size

    def _let_go(self, held: dict[Hashable, int]) -> None:
        while held:
            key, size = held.popitem()
            for account in self._accounts:
                account.sharers[key] -= 1
                if not account.sharers[key]:
                    del account.sharers[key]
                    account.used -= size

    def _check(self, account: Account, size: int, purpose: str, is_model: bool) -> None:
        ceiling = account.for_models if is_model else account.size
        if account.used + size <= ceiling:
            return
        shared = sum(self._codebooks.values()) + sum(self._primed.values())
        whole = self._model + self._in_transit + shared + size
        if whole > ceiling:
            needs, most = format_size(whole), format_size(ceiling)
            problem = f"with {purpose} the call needs {needs}, but the limit is {most}"
            raise over_limit(account.setting, problem)
        raise busy(account.setting, f"no memory to spare for {purpose}, {format_size(size)}")
