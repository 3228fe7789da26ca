"""Traffic by class, hour and version. Each function works within its caller's transaction."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import sqlalchemy as sa
from google.protobuf.timestamp_pb2 import Timestamp
from sqlalchemy.dialects import postgresql, sqlite

from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._registry.tables import USAGE

HOUR = 3600
KEPT_HOURS = 30 * 24
MAX_COUNT = 1 << 48  # an hour's counts stop here, far from any overflow
FIGURES = ("messages", "plain_bytes", "coded_bytes")
_MOST_ROWS_READ = 50_000  # these fit one response


class Key(NamedTuple):
    name: str
    hour: int
    version: int


@dataclass
class Tally:
    messages: int = 0
    plain_bytes: int = 0
    coded_bytes: int = 0

    def add(self, messages: int, plain_bytes: int, coded_bytes: int) -> None:
        self.messages += messages
        self.plain_bytes += plain_bytes
        self.coded_bytes += coded_bytes


def this_hour() -> int:
    return int(time.time() // HOUR)


def add(connection: sa.Connection, tallies: Mapping[Key, Tally]) -> None:
    """Also deletes the hours that are too old to keep."""
    connection.execute(sa.delete(USAGE).where(~_is_kept()))
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(USAGE)
    sums = {figure: USAGE.c[figure] + insert.excluded[figure] for figure in FIGURES}
    capped = {
        name: sa.case((sum_ < MAX_COUNT, sum_), else_=MAX_COUNT) for name, sum_ in sums.items()
    }
    rows = [
        key._asdict() | {figure: min(count, MAX_COUNT) for figure, count in asdict(tally).items()}
        for key, tally in tallies.items()
    ]
    connection.execute(insert.on_conflict_do_update(index_elements=Key._fields, set_=capped), rows)


def by_hour(connection: sa.Connection, name: str, first_hour: int) -> list[pb.Usage]:
    query = (
        sa.select(USAGE.c.hour, USAGE.c.version, *USAGE.c[FIGURES])
        .where(USAGE.c.name == name, USAGE.c.hour >= first_hour, _is_kept())
        .order_by(USAGE.c.hour.desc(), USAGE.c.version.desc())
        .limit(_MOST_ROWS_READ)
    )
    rows = reversed(connection.execute(query).all())
    return [
        pb.Usage(**{**row._asdict(), "hour": Timestamp(seconds=row.hour * HOUR)}) for row in rows
    ]


def total(connection: sa.Connection, name: str) -> Tally | None:
    """None if the class has no usage."""
    # As floats, since SQLite fails a sum of integers that overflows.
    sums = (sa.func.sum(sa.cast(USAGE.c[figure], sa.Double)) for figure in FIGURES)
    row = connection.execute(sa.select(*sums).where(USAGE.c.name == name, _is_kept())).one()
    return None if row[0] is None else Tally(*(min(int(each), 1 << 63) for each in row))


def class_names() -> sa.Select[str]:
    return sa.select(USAGE.c.name).where(_is_kept())


def _is_kept() -> sa.ColumnElement[bool]:
    return USAGE.c.hour > this_hour() - KEPT_HOURS
