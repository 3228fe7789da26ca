"""The registry's queries, the same on every database. Each one blocks."""

import time
from typing import Any

import sqlalchemy as sa

from bitrill import Codebook
from bitrill._engine import naming
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._errors import Refusal, bad_request, over_limit
from bitrill_server._registry.database import Database
from bitrill_server._registry.entries import MAX_VERSION, Entry, Listing, Selector, find_builtin
from bitrill_server._registry.tables import CODEBOOKS, PURGES

_COLUMN = CODEBOOKS.c
_ENTRIES: "sa.Select[*tuple[Any, ...]]" = sa.select(
    sa.func.coalesce(PURGES.c.id, _COLUMN.id).label("id"),
    *(_COLUMN[field] for field in Entry._fields[1:-1]),
    PURGES.c.purged,
).select_from(CODEBOOKS.outerjoin(PURGES, PURGES.c.id_prefix == _COLUMN.id_prefix))
_IS_PURGED = PURGES.c.purged.is_not(None)


class Store:
    def __init__(self, database: Database, max_codebooks: int) -> None:
        self.database = database
        self._max_codebooks = max_codebooks

    def find(self, selector: Selector) -> Entry | None:
        with self.database.reading() as connection:
            return _find(connection, selector)

    def load(self, entry: Entry) -> bytes:
        with self.database.reading() as connection:
            query = sa.select(_COLUMN.content).where(_COLUMN.id == entry.id)
            content: bytes | None = connection.scalar(query)
            if content is None and (latest := _find(connection, Selector(id=entry.id))):
                latest.unless_purged()
            return content or b""

    def page(self, listing: Listing, after: tuple[str, int] | None, limit: int) -> list[Entry]:
        """Entries in the order of class and version."""
        query = _ENTRIES.order_by(_COLUMN.name, _COLUMN.version).limit(limit)
        if listing.name:
            query = query.where(_COLUMN.name == listing.name)
        if not listing.include_retired:
            query = query.where(~_COLUMN.retired | _IS_PURGED)
        if not listing.include_purged:
            query = query.where(~_IS_PURGED)
        if after:
            query = query.where(sa.tuple_(_COLUMN.name, _COLUMN.version) > after)
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(query)]

    def newest_of_each_class(self, limit: int, *, with_samples: bool) -> list[Entry]:
        """The most recently stored classes come first."""
        newest = (
            sa.select(_COLUMN.name, sa.func.max(_COLUMN.version))
            .where(~_COLUMN.retired)
            .group_by(_COLUMN.name)
            .correlate(None)
        )
        query = _ENTRIES.where(sa.tuple_(_COLUMN.name, _COLUMN.version).in_(newest))
        if not with_samples:
            query = query.where(_COLUMN.sample_size == 0)
        query = query.order_by(_COLUMN.created.desc(), _COLUMN.name).limit(limit)
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(query)]

    def purge_mark(self) -> object:
        """A value that changes with each purge."""
        query = sa.select(sa.func.count(), sa.func.max(PURGES.c.purged))
        with self.database.reading() as connection:
            return tuple(connection.execute(query).one())

    def purged(self) -> list[Entry]:
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(_ENTRIES.where(_IS_PURGED))]

    def put(
        self,
        book: Codebook,
        version: int | None = None,
        retired: bool = False,
        created: int | None = None,
    ) -> Entry:
        """Store the class's next version, or the given one. The same bytes are stored once."""
        same_prefix = Selector(id=naming.id_prefix(book.id))
        with self.database.writing() as connection:
            entry = find_builtin(same_prefix) or _find(connection, same_prefix)
            if entry is None:
                created = _now() if created is None else created
                entry = Entry.of(book, _free_version(connection, book.name, version), created)
                self._check_room(connection)
                _insert(connection, entry, book.to_bytes())
            elif entry.id != book.id:
                raise _conflict(
                    f"the id of {entry} also starts with {same_prefix}, which is all that data"
                    " holds of it: train again with a small change"
                )
            elif entry.purged is not None:
                raise entry.purged_error()
            elif version not in (None, entry.version):
                raise _conflict(
                    f"this codebook is {entry} already, and cannot be version {version}"
                )
            else:
                _mend(connection, book)
            return _retire(connection, entry) if retired else entry

    def retire(self, entry: Entry) -> Entry:
        with self.database.writing() as connection:
            return _retire(connection, entry)

    def purge(self, entry: Entry) -> Entry:
        """Empty a retired version's row. `Database.wipe_purged` must follow."""
        with self.database.writing() as connection:
            stored = _find(connection, Selector(id=entry.id))
            if stored is None:
                raise bad_request(f"{entry} is built in, and cannot be purged")
            if not stored.retired and stored.purged is None:
                raise Refusal(
                    pb.ERROR_REASON_CODEBOOK_NOT_RETIRED,
                    f"{stored} is in use: retire it first, with `bitrill codebook retire {stored}`",
                )
            return _purge(connection, stored, _now())

    def import_purged(self, entry: Entry, purged: int) -> Entry:
        """Keep the version and id of a codebook that was purged elsewhere from use here."""
        same_prefix = Selector(id=naming.id_prefix(entry.id))
        with self.database.writing() as connection:
            holder = find_builtin(same_prefix) or _find(connection, same_prefix)
            if holder is None:
                _free_version(connection, entry.name, entry.version)
                _insert(connection, entry, b"")
                return _purge(connection, entry, purged)
            if holder.id != entry.id or str(holder) != str(entry):
                raise _conflict(f"{same_prefix} is the id of {holder} here, not that of {entry}")
            if holder.purged is None:
                raise _conflict(f"{entry} was purged elsewhere, and is stored here: purge it too")
            return holder

    def _check_room(self, connection: sa.Connection) -> None:
        rows, purged = (
            connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()
            for table in (CODEBOOKS, PURGES)
        )
        if (stored := rows - purged) >= self._max_codebooks:
            raise over_limit("max-codebooks", f"the registry is full: it holds {stored} codebooks")


def _now() -> int:
    return time.time_ns() // 1000


def _insert(connection: sa.Connection, entry: Entry, content: bytes) -> None:
    row = entry._asdict() | {"id_prefix": naming.id_prefix(entry.id), "content": content}
    del row["purged"]
    connection.execute(sa.insert(CODEBOOKS), row)


def _purge(connection: sa.Connection, entry: Entry, when: int) -> Entry:
    """The row is emptied even if it was before: an old backup may have filled it since."""
    prefix = naming.id_prefix(entry.id)
    emptied = {"id": prefix, "size": 0, "sample_size": 0, "retired": True, "content": b""}
    connection.execute(sa.update(CODEBOOKS).where(_COLUMN.id == entry.id).values(emptied))
    if entry.purged is None:
        connection.execute(sa.insert(PURGES).values(id_prefix=prefix, id=entry.id, purged=when))
        entry = entry._replace(purged=when)
    return entry._replace(size=0, sample_size=0, retired=True)


def _find(connection: sa.Connection, selector: Selector) -> Entry | None:
    if selector.id:
        query = _ENTRIES.where(_COLUMN.id_prefix == naming.id_prefix(selector.id))
    elif selector.version is None:
        query = _ENTRIES.where(_COLUMN.name == selector.name, ~_COLUMN.retired)
        query = query.order_by(_COLUMN.version.desc()).limit(1)
    else:
        query = _ENTRIES.where(_COLUMN.name == selector.name, _COLUMN.version == selector.version)
    row = connection.execute(query).first()
    return Entry(*row) if row and row.id.startswith(selector.id) else None


def _free_version(connection: sa.Connection, name: str, wanted: int | None) -> int:
    if wanted is not None:
        if holder := _find(connection, Selector(name, wanted)):
            state = "is another codebook here" if holder.purged is None else "is a purged codebook"
            raise _conflict(f"{holder} {state}, {naming.id_prefix(holder.id)}")
        return wanted
    highest: int | None = connection.scalar(
        sa.select(sa.func.max(_COLUMN.version)).where(_COLUMN.name == name)
    )
    if highest == MAX_VERSION:
        raise _conflict(f"class {name} has reached its last version, {MAX_VERSION}")
    return (highest or 0) + 1


def _mend(connection: sa.Connection, book: Codebook) -> None:
    """Putting a codebook again is the way to replace a damaged copy."""
    is_damaged = sa.and_(_COLUMN.id == book.id, _COLUMN.content != book.to_bytes())
    connection.execute(sa.update(CODEBOOKS).where(is_damaged).values(content=book.to_bytes()))


def _retire(connection: sa.Connection, entry: Entry) -> Entry:
    if entry.created is None:
        raise bad_request(f"{entry} is built in, and cannot be retired")
    connection.execute(sa.update(CODEBOOKS).where(_COLUMN.id == entry.id).values(retired=True))
    return entry._replace(retired=True)


def _conflict(problem: str) -> Refusal:
    return Refusal(pb.ERROR_REASON_CODEBOOK_CONFLICT, problem)
