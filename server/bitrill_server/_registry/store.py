"""The registry's queries, the same on every database. Each one blocks."""

import sqlalchemy as sa

from bitrill import Codebook
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_server._errors import Refusal, bad_request, over_limit
from bitrill_server._registry import rollouts
from bitrill_server._registry.database import Database
from bitrill_server._registry.entries import (
    MAX_VERSION,
    Entry,
    Listing,
    Placement,
    Selector,
    find_builtin,
)
from bitrill_server._registry.history import recording
from bitrill_server._registry.rows import (
    CAN_BE_CURRENT,
    COLUMN,
    ENTRIES,
    IS_PURGED,
    current_version,
    find,
    now,
)
from bitrill_server._registry.tables import CODEBOOKS, PURGES


class Store:
    def __init__(self, database: Database, max_codebooks: int) -> None:
        self.database = database
        self._max_codebooks = max_codebooks

    def find(self, selector: Selector) -> Entry | None:
        with self.database.reading() as connection:
            return find(connection, selector)

    def load(self, entry: Entry) -> bytes:
        with self.database.reading() as connection:
            query = sa.select(COLUMN.content).where(COLUMN.id == entry.id)
            content: bytes | None = connection.scalar(query)
            if content is None and (latest := find(connection, Selector(id=entry.id))):
                latest.unless_purged()
            return content or b""

    def page(self, listing: Listing, after: tuple[str, int] | None, limit: int) -> list[Entry]:
        """Entries in the order of class and version."""
        query = ENTRIES.order_by(COLUMN.name, COLUMN.version).limit(limit)
        if listing.name:
            query = query.where(COLUMN.name == listing.name)
        if not listing.include_retired:
            query = query.where(~COLUMN.retired | IS_PURGED)
        if not listing.include_purged:
            query = query.where(~IS_PURGED)
        if after:
            query = query.where(sa.tuple_(COLUMN.name, COLUMN.version) > after)
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(query)]

    def current_of_each_class(self, limit: int, *, with_samples: bool) -> list[Entry]:
        """The most recently stored classes come first."""
        newest = (
            sa.select(COLUMN.name, sa.func.max(COLUMN.version))
            .where(CAN_BE_CURRENT)
            .group_by(COLUMN.name)
            .correlate(None)
        )
        query = ENTRIES.where(sa.tuple_(COLUMN.name, COLUMN.version).in_(newest))
        if not with_samples:
            query = query.where(COLUMN.sample_size == 0)
        query = query.order_by(COLUMN.created.desc(), COLUMN.name).limit(limit)
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(query)]

    def purge_mark(self) -> object:
        """A value that changes with each purge."""
        query = sa.select(sa.func.count(), sa.func.max(PURGES.c.purged))
        with self.database.reading() as connection:
            return tuple(connection.execute(query).one())

    def purged(self) -> list[Entry]:
        with self.database.reading() as connection:
            return [Entry(*row) for row in connection.execute(ENTRIES.where(IS_PURGED))]

    def put(self, book: Codebook, placement: Placement, actor: str) -> Entry:
        with self.database.writing() as connection:
            return self.put_within(connection, book, placement, pb.ClassEvent(actor=actor))

    def put_within(
        self,
        connection: sa.Connection,
        book: Codebook,
        placement: Placement,
        event: pb.ClassEvent,
    ) -> Entry:
        """Store the class's next version, or the given one. The same bytes are stored once."""
        same_prefix, version = Selector(id=naming.id_prefix(book.id)), placement.version
        entry = find_builtin(same_prefix) or find(connection, same_prefix)
        if entry is None:
            entry = self._add(connection, book, placement, event)
        elif entry.id != book.id:
            raise _conflict(
                f"the id of {entry} also starts with {same_prefix}, and data names a codebook by"
                " that prefix alone: train again with a small change"
            )
        elif entry.purged is not None:
            raise entry.purged_error()
        elif version not in (None, entry.version):
            raise _conflict(f"this codebook is {entry} already, and cannot be version {version}")
        else:
            _repair(connection, book)
            # A plain put makes the codebook current, even if the same bytes were staged earlier.
            is_newer = entry.version > current_version(connection, entry.name)
            if entry.staged and is_newer and placement == Placement():
                rollouts.promote(connection, entry, None, event.actor)
                entry = entry._replace(staged=False)
        return _retire(connection, entry, event.actor) if placement.retired else entry

    def retire(self, entry: Entry, actor: str) -> Entry:
        with self.database.writing() as connection:
            return _retire(connection, find(connection, Selector(id=entry.id)) or entry, actor)

    def purge(self, entry: Entry, actor: str) -> Entry:
        """Empty a retired version's row. `Database.wipe_purged` must follow."""
        with self.database.writing() as connection:
            stored = find(connection, Selector(id=entry.id))
            if stored is None:
                raise bad_request(f"{entry} is built in, and cannot be purged")
            if not stored.retired and stored.purged is None:
                raise Refusal(
                    common_pb2.ERROR_REASON_CODEBOOK_NOT_RETIRED,
                    f"{stored} is in use: retire it first, with `bitrill codebook retire {stored}`",
                )
            return _purge(connection, stored, now(), actor)

    def import_purged(self, entry: Entry, purged: int, actor: str) -> Entry:
        """Reserve the version and id of a codebook that was purged in another registry."""
        same_prefix = Selector(id=naming.id_prefix(entry.id))
        with self.database.writing() as connection:
            holder = find_builtin(same_prefix) or find(connection, same_prefix)
            if holder is None:
                _free_version(connection, entry.name, entry.version)
                _insert(connection, entry, b"")
                return _purge(connection, entry, purged, actor)
            if holder.id != entry.id or str(holder) != str(entry):
                raise _conflict(f"{same_prefix} is the id of {holder} here, not that of {entry}")
            if holder.purged is None:
                raise _conflict(f"{entry} was purged elsewhere, and is stored here: purge it too")
            return holder

    def _add(
        self,
        connection: sa.Connection,
        book: Codebook,
        placement: Placement,
        event: pb.ClassEvent,
    ) -> Entry:
        version = _free_version(connection, book.name, placement.version)
        entry = Entry.of(book, version, now() if placement.created is None else placement.created)
        entry = entry._replace(retired=placement.retired)
        self._check_room(connection)
        event.version, event.action = version, pb.CLASS_ACTION_STORE
        with recording(connection, book.name, event):
            _insert(connection, entry, book.to_bytes())
            if placement.stage and not placement.retired:
                rollouts.stage(connection, entry)
                entry, event.action = entry._replace(staged=True), pb.CLASS_ACTION_STAGE
        return entry

    def _check_room(self, connection: sa.Connection) -> None:
        rows, purged = (
            connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()
            for table in (CODEBOOKS, PURGES)
        )
        if (stored := rows - purged) >= self._max_codebooks:
            raise over_limit("max-codebooks", f"the registry is full: it holds {stored} codebooks")


def _insert(connection: sa.Connection, entry: Entry, content: bytes) -> None:
    row = entry._asdict() | {"id_prefix": naming.id_prefix(entry.id), "content": content}
    del row["purged"], row["staged"]
    connection.execute(sa.insert(CODEBOOKS), row)


def _purge(connection: sa.Connection, entry: Entry, when: int, actor: str) -> Entry:
    """Empty the row even if it is already purged, since an old backup may have refilled it."""
    prefix = naming.id_prefix(entry.id)
    emptied = {"id": prefix, "size": 0, "sample_size": 0, "retired": True, "content": b""}
    connection.execute(sa.update(CODEBOOKS).where(COLUMN.id == entry.id).values(emptied))
    if entry.purged is None:
        with recording(connection, entry.name, _event(pb.CLASS_ACTION_PURGE, entry, actor)):
            connection.execute(sa.insert(PURGES).values(id_prefix=prefix, id=entry.id, purged=when))
        entry = entry._replace(purged=when)
    return entry._replace(size=0, sample_size=0, retired=True)


def _free_version(connection: sa.Connection, name: str, wanted: int | None) -> int:
    if wanted is not None:
        if holder := find(connection, Selector(name, wanted)):
            state = "is another codebook here" if holder.purged is None else "is a purged codebook"
            raise _conflict(f"{holder} {state}, {naming.id_prefix(holder.id)}")
        return wanted
    highest: int | None = connection.scalar(
        sa.select(sa.func.max(COLUMN.version)).where(COLUMN.name == name)
    )
    if highest == MAX_VERSION:
        raise _conflict(f"class {name} has reached its last version, {MAX_VERSION}")
    return (highest or 0) + 1


def _repair(connection: sa.Connection, book: Codebook) -> None:
    """Putting a codebook again is the way to replace a damaged copy."""
    is_damaged = sa.and_(COLUMN.id == book.id, COLUMN.content != book.to_bytes())
    connection.execute(sa.update(CODEBOOKS).where(is_damaged).values(content=book.to_bytes()))


def _retire(connection: sa.Connection, entry: Entry, actor: str) -> Entry:
    if entry.created is None:
        raise bad_request(f"{entry} is built in, and cannot be retired")
    if not entry.retired:
        update = sa.update(CODEBOOKS).where(COLUMN.id == entry.id).values(retired=True)
        with recording(connection, entry.name, _event(pb.CLASS_ACTION_RETIRE, entry, actor)):
            connection.execute(update)
    return entry._replace(retired=True, staged=False)


def _event(action: pb.ClassAction.ValueType, entry: Entry, actor: str) -> pb.ClassEvent:
    return pb.ClassEvent(actor=actor, action=action, version=entry.version)


def _conflict(problem: str) -> Refusal:
    return Refusal(common_pb2.ERROR_REASON_CODEBOOK_CONFLICT, problem)
