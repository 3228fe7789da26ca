"""Finds codebooks' entries within a connection, for the queries that build on them."""

import time
from typing import Any

import sqlalchemy as sa

from bitrill._engine import naming
from bitrill_server._registry.entries import Entry, Selector
from bitrill_server._registry.tables import CODEBOOKS, PURGES, STAGED

COLUMN = CODEBOOKS.c
_IS_LISTED_AS_STAGED = (
    sa.exists()
    .where(STAGED.c.name == COLUMN.name, STAGED.c.version == COLUMN.version)
    .correlate(CODEBOOKS)
)
IS_PURGED = PURGES.c.purged.is_not(None)
CAN_BE_CURRENT = sa.and_(~COLUMN.retired, ~_IS_LISTED_AS_STAGED)
ENTRIES: "sa.Select[*tuple[Any, ...]]" = sa.select(
    sa.func.coalesce(PURGES.c.id, COLUMN.id).label("id"),
    *(COLUMN[field] for field in ("name", "version", "size", "sample_size", "retired", "created")),
    PURGES.c.purged,
    sa.and_(~COLUMN.retired, _IS_LISTED_AS_STAGED).label("staged"),
).select_from(CODEBOOKS.outerjoin(PURGES, PURGES.c.id_prefix == COLUMN.id_prefix))


def now() -> int:
    """Microseconds since 1970."""
    return time.time_ns() // 1000


def find(connection: sa.Connection, selector: Selector) -> Entry | None:
    if selector.id:
        entry = newest(connection, COLUMN.id_prefix == naming.id_prefix(selector.id))
        return entry if entry and entry.id.startswith(selector.id) else None
    which = CAN_BE_CURRENT if selector.version is None else COLUMN.version == selector.version
    return newest(connection, COLUMN.name == selector.name, which)


def newest(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> Entry | None:
    query = ENTRIES.where(*conditions).order_by(COLUMN.version.desc()).limit(1)
    row = connection.execute(query).first()
    return Entry(*row) if row else None


def current_version(connection: sa.Connection, name: str) -> int:
    """0 if no stored version is current."""
    entry = find(connection, Selector(name))
    return entry.version if entry else 0
