"""The registry as the event loop sees it.

A codebook never changes, so it is cached for as long as there is room, or until it is purged. What
a name means and whether a version is retired can change through any replica, so each new stream
asks the database.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import sqlalchemy as sa

from bitrill import Codebook, InvalidCodebookError, UnknownCodebookError
from bitrill._engine import CodebookKey, builtin_at, naming
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._capacity.memory import codebook_memory
from bitrill_server._errors import Refusal, RegistryDown
from bitrill_server._registry.answers import Answers
from bitrill_server._registry.cache import Cache
from bitrill_server._registry.entries import (
    MAX_VERSION,
    Entry,
    Listing,
    Placement,
    Selector,
    builtin_entries,
    find_builtin,
)
from bitrill_server._registry.queries import QUERY_SECONDS, Queries
from bitrill_server._registry.store import Store
from bitrill_server._tasks import in_background

Result = TypeVar("Result")

AUTO_CLASSES = 32
_WIPE_SECONDS = 600  # SQLite rewrites its whole file


class Registry:
    def __init__(self, store: Store, cache_size: int) -> None:
        self.books: Cache[str, Codebook] = Cache(cache_size)
        self.purged: dict[str, Entry] = {}  # by id
        self._purge_mark: object = None
        self.store = store
        self._queries = Queries()
        self._answers = Answers(self._queries)
        self._loading: dict[str, asyncio.Task[Codebook]] = {}

    @property
    def is_up(self) -> bool:
        return self._queries.is_up

    async def warm_up(self) -> None:
        """Learn what the built-in classes' names mean, so that they work through an outage."""
        for name in naming.BUILTIN_CLASSES:
            await self._refresh(name)
        with suppress(RegistryDown):
            await self._wipe()  # in case the last server died within a purge

    async def entry(
        self, selector: Selector, *, may_be_stale: bool = False, may_be_recent: bool = False
    ) -> Entry:
        """Look up a codebook's entry.

        With `may_be_stale`, a cached answer is used during an outage. With `may_be_recent`, a
        cached answer may also be used if it is less than 50 ms old.
        """
        recent = self._answers.recent(selector) if may_be_recent else None
        if recent is not None and (entry := recent[0] if recent else find_builtin(selector)):
            return entry.unless_purged()
        return (await self._entry(selector, may_be_stale)).unless_purged()

    async def _entry(self, selector: Selector, may_be_stale: bool = False) -> Entry:
        builtin = find_builtin(selector)
        if builtin and selector != Selector(builtin.name):
            return builtin
        found = await self._answers.ask(selector, lambda: self._find(selector), may_be_stale)
        if found:
            self._remember(found[0])
            return found[0]
        if builtin:
            return builtin
        if (
            selector.name not in naming.BUILTIN_CLASSES
            and selector.name.lower() in naming.BUILTIN_CLASSES
        ):
            lower_case = selector._replace(name=selector.name.lower())
            return await self._entry(lower_case, may_be_stale)
        raise _not_found(selector)

    async def entry_of_data(self, key: CodebookKey) -> Entry:
        """The codebook that a frame or record names. Whether it is retired may be out of date."""
        if isinstance(key, int):
            return Entry.of(builtin_at(key), naming.BUILTIN_VERSION, None)
        known = self._answers.last(Selector(id=key))
        return known[0].unless_purged() if known else await self.entry(Selector(id=key))

    async def auto_candidates(self, *, with_samples: bool) -> list[Entry]:
        """The registry's classes that `auto` considers: as many as fit in half of the cache."""
        try:
            current = await self._answers.ask(
                with_samples,
                lambda: self.store.current_of_each_class(AUTO_CLASSES, with_samples=with_samples),
                may_be_stale=True,
            )
        except RegistryDown:
            return []
        chosen, room = [], self.books.limit // 2
        for entry in current:
            if codebook_memory(entry.size) <= room and (self.is_up or self.books.get(entry.id)):
                self._remember(entry)
                chosen.append(entry)
                room -= codebook_memory(entry.size)
        return chosen

    async def codebook(self, entry: Entry) -> Codebook:
        self.purged.get(entry.id, entry).unless_purged()
        if book := builtin_entries().get(entry) or self.books.get(entry.id):
            return book
        if entry.id not in self._loading:
            self._loading[entry.id] = in_background(self._load(entry))
        return await asyncio.shield(self._loading[entry.id])

    async def page(self, listing: Listing, after: tuple[str, int] | None, size: int) -> list[Entry]:
        return await self._queries.read(lambda: self.store.page(listing, after, size))

    async def has_version(self, name: str, version: int | None) -> bool:
        """Retired and purged versions count too. None asks whether the class has any version."""
        if version is None:
            return self.is_up and bool(await self.page(Listing(name, True, True), None, 1))
        selector = Selector(name, version)
        if self._answers.last(selector):
            return True
        with suppress(UnknownCodebookError):
            return self.is_up and version <= MAX_VERSION and bool(await self._entry(selector))
        return False

    async def put(self, book: Codebook, placement: Placement, actor: str) -> Entry:
        entry = await self._write(lambda: self.store.put(book, placement, actor))
        self._keep(entry, book)
        return entry

    async def retire(self, entry: Entry, actor: str) -> Entry:
        return await self._write(lambda: self.store.retire(entry, actor))

    async def purge(self, selector: Selector, actor: str) -> Entry:
        """The purge is shielded, so that a cancelled call cannot leave the file unwiped."""
        return await asyncio.shield(in_background(self._purge(await self._entry(selector), actor)))

    async def import_purged(self, entry: Entry, purged: int, actor: str) -> Entry:
        return await self._write(lambda: self.store.import_purged(entry, purged, actor))

    async def query(self, question: Callable[[sa.Connection], Result]) -> Result:
        def ask() -> Result:
            with self.store.database.reading() as connection:
                return question(connection)

        return await self._queries.read(ask)

    async def transact(self, change: Callable[[sa.Connection], Result]) -> Result:
        def apply() -> Result:
            with self.store.database.writing() as connection:
                return change(connection)

        return await self._queries.write(apply)

    async def change_class(self, name: str, change: Callable[[sa.Connection], Result]) -> Result:
        """A transaction that may move the class's current version."""
        result = await self.transact(change)
        await self._refresh(name)
        return result

    async def poll(self) -> None:
        """Learn of other replicas' purges. Each poll also tries the next pooled connection."""
        self.store.database.hang_up_if_silent(QUERY_SECONDS)
        with suppress(RegistryDown):
            mark = await self._queries.read(self.store.purge_mark)
            if mark != self._purge_mark:
                entries = await self._queries.read(self.store.purged)
                # Replace the whole map, since a registry that was restored from a backup has fewer
                # purges.
                self._purge_mark, self.purged = mark, {entry.id: entry for entry in entries}
                self._forget_purged()

    async def _purge(self, stored: Entry, actor: str) -> Entry:
        entry = await self._write(lambda: self.store.purge(stored, actor))
        await self._wipe()
        return entry

    async def _wipe(self) -> None:
        await self._queries.write(self.store.database.wipe_purged, _WIPE_SECONDS)

    def _forget_purged(self) -> None:
        self.books.forget(lambda book: book.id in self.purged)
        self._answers.forget(lambda entry: entry.purged is not None or entry.id in self.purged)

    def _keep(self, entry: Entry, book: Codebook) -> None:
        self.purged.get(entry.id, entry).unless_purged()
        self.books.put(entry.id, book, codebook_memory(entry.size))

    async def _write(self, change: Callable[[], Entry]) -> Entry:
        entry = await self._queries.write(change)
        self._remember(entry)
        await self._refresh(entry.name)
        return entry

    async def _refresh(self, name: str) -> None:
        with suppress(RegistryDown, UnknownCodebookError):
            await self.entry(Selector(name))

    def _find(self, selector: Selector) -> list[Entry]:
        entry = self.store.find(selector)
        return [entry] if entry else []

    def _remember(self, entry: Entry) -> None:
        if entry.purged is not None and entry.id not in self.purged:
            self.purged[entry.id] = entry
            self._forget_purged()
        self._answers.remember(entry)

    async def _load(self, entry: Entry) -> Codebook:
        try:
            book = await self._queries.read(lambda: _verified(entry, self.store.load(entry)))
        finally:
            del self._loading[entry.id]
        self._keep(entry, book)
        return book


def _verified(entry: Entry, content: bytes) -> Codebook:
    with suppress(InvalidCodebookError):
        book = Codebook.from_bytes(content)
        if book.id == entry.id:
            return book
    raise Refusal(
        pb.ERROR_REASON_INTERNAL, f"codebook {entry} is damaged in the registry: put it again"
    )


def _not_found(selector: Selector) -> UnknownCodebookError:
    if selector.id:
        return UnknownCodebookError(
            f"missing codebook {selector}: this registry lacks it; get its file from whoever wrote"
            " the data, and add it with `bitrill codebook push FILE`"
        )
    unusable = ", or only retired or staged ones" if selector.version is None else ""
    return UnknownCodebookError(
        f"no codebook {selector} in this registry{unusable}:"
        " `bitrill codebook list --all` shows those it has"
    )
