"""The registry's queries, the same on every database. Each one blocks."""

import time

import sqlalchemy as sa

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.references import id_prefix
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._errors import Refusal, over_limit
from bitrill_server._registry.database import Database
from bitrill_server._registry.entries import MAX_VERSION, Entry, Selector, find_builtin

_TABLE = sa.table(
    "codebooks",
    sa.column("id", sa.Text),
    sa.column("id_prefix", sa.Text),
    sa.column("name", sa.Text),
    sa.column("version", sa.Integer),
    sa.column("size", sa.Integer),
    sa.column("sample_size", sa.Integer),
    sa.column("retired", sa.Boolean),
    sa.column("created", sa.BigInteger),
    sa.column("content", sa.LargeBinary),
)
_COLUMN = _TABLE.c
_ENTRIES = sa.select(*(_COLUMN[field] for field in Entry._fields))


class Store:
    def __init__(self, database: Database, max_codebooks: int) -> None:
        self._database = database
        self._max_codebooks = max_codebooks

    def find(self, selector: Selector) -> Entry | None:
        with self._database.reading() as connection:
            return _find(connection, selector)

    def load(self, entry: Entry) -> bytes:
        with self._database.reading() as connection:
            query = sa.select(_COLUMN.content).where(_COLUMN.id == entry.id)
            return connection.scalar(query) or b""

    def page(
        self, name: str, include_retired: bool, after: tuple[str, int] | None, limit: int
    ) -> list[Entry]:
        """Entries in the order of class and version. An empty `name` means every class."""
        query = _ENTRIES.order_by(_COLUMN.name, _COLUMN.version).limit(limit)
        if name:
            query = query.where(_COLUMN.name == name)
        if not include_retired:
            query = query.where(~_COLUMN.retired)
        if after:
            query = query.where(sa.tuple_(_COLUMN.name, _COLUMN.version) > after)
        with self._database.reading() as connection:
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
        with self._database.reading() as connection:
            return [Entry(*row) for row in connection.execute(query)]

    def put(
        self,
        book: Codebook,
        version: int | None = None,
        retired: bool = False,
        created: int | None = None,
    ) -> Entry:
        """Store the class's next version, or the given one. The same bytes are stored once."""
        same_prefix = Selector(id=id_prefix(book.id))
        with self._database.writing() as connection:
            entry = find_builtin(same_prefix) or _find(connection, same_prefix)
            if entry is None:
                created = time.time_ns() // 1000 if created is None else created
                entry = Entry.of(book, _free_version(connection, book.name, version), created)
                self._insert(connection, entry, book)
            elif entry.id != book.id:
                raise _conflict(
                    f"the id of {entry} also starts with {same_prefix}, which is all that data"
                    " holds of it: train again with a small change"
                )
            elif version not in (None, entry.version):
                raise _conflict(
                    f"this codebook is {entry} already, and cannot be version {version}"
                )
            else:
                _mend(connection, book)
            return _retire(connection, entry) if retired else entry

    def retire(self, entry: Entry) -> Entry:
        with self._database.writing() as connection:
            return _retire(connection, entry)

    def _insert(self, connection: sa.Connection, entry: Entry, book: Codebook) -> None:
        stored = connection.execute(sa.select(sa.func.count()).select_from(_TABLE)).scalar_one()
        if stored >= self._max_codebooks:
            raise over_limit("max-codebooks", f"the registry is full: it holds {stored} codebooks")
        row = entry._asdict() | {"id_prefix": id_prefix(entry.id), "content": book.to_bytes()}
        connection.execute(sa.insert(_TABLE), row)


def _find(connection: sa.Connection, selector: Selector) -> Entry | None:
    if selector.id:
        query = _ENTRIES.where(_COLUMN.id_prefix == id_prefix(selector.id))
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
            raise _conflict(f"{holder} is another codebook here, {id_prefix(holder.id)}")
        return wanted
    highest: int | None = connection.scalar(
        sa.select(sa.func.max(_COLUMN.version)).where(_COLUMN.name == name)
    )
    if highest == MAX_VERSION:
        raise _conflict(f"class {name} has reached its last version, {MAX_VERSION}")
    return (highest or 0) + 1


def _mend(connection: sa.Connection, book: Codebook) -> None:
    """Nothing is ever deleted, so putting a codebook again is the way to replace a damaged copy."""
    is_damaged = sa.and_(_COLUMN.id == book.id, _COLUMN.content != book.to_bytes())
    connection.execute(sa.update(_TABLE).where(is_damaged).values(content=book.to_bytes()))


def _retire(connection: sa.Connection, entry: Entry) -> Entry:
    if entry.created is None:
        raise Refusal(pb.ERROR_REASON_BAD_REQUEST, f"{entry} is built in, and cannot be retired")
    connection.execute(sa.update(_TABLE).where(_COLUMN.id == entry.id).values(retired=True))
    return entry._replace(retired=True)


def _conflict(problem: str) -> Refusal:
    return Refusal(pb.ERROR_REASON_CODEBOOK_CONFLICT, problem)
