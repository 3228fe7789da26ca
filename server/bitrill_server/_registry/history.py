"""Records who changed a class, within the transaction that changes it."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from google.protobuf import json_format

from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._registry.rows import current_version, now
from bitrill_server._registry.tables import CLASSES, HISTORY

# These limits are separate, so that routine rejections never push a person's change out of the
# history.
_MOST_CHANGES, _MOST_REJECTIONS = 1000, 100
_EVENTS = sa.select(HISTORY.c.event).order_by(HISTORY.c.sequence.desc())


@contextmanager
def recording(connection: sa.Connection, name: str, event: pb.ClassEvent) -> Iterator[None]:
    """Wraps a change, and fills in the event's time and the current versions around it."""
    before = current_version(connection, name)
    yield
    after = current_version(connection, name)
    if after != before:
        update_class(connection, name, moved_from=before, moved_to=after)
    event.current_before, event.current_after = before, after
    event.time.FromMicroseconds(now())
    _append(connection, name, event)


def update_class(connection: sa.Connection, name: str, **values: int) -> None:
    update = sa.update(CLASSES).where(CLASSES.c.name == name).values(values)
    if not connection.execute(update).rowcount:
        connection.execute(sa.insert(CLASSES).values(name=name, **values))


def events_of(connection: sa.Connection, name: str) -> list[pb.ClassEvent]:
    """The newest comes first."""
    return _read(connection, _EVENTS.where(HISTORY.c.name == name))


def latest_changes(connection: sa.Connection, name: str, count: int) -> list[pb.ClassEvent]:
    """The newest comes first. Rejected candidates are left out."""
    query = _EVENTS.where(HISTORY.c.name == name, ~HISTORY.c.is_rejection)
    return _read(connection, query.limit(count))


def rejections(connection: sa.Connection) -> int:
    query = sa.select(sa.func.count()).where(HISTORY.c.is_rejection)
    return connection.execute(query).scalar_one()


def _read(connection: sa.Connection, query: sa.Select[str]) -> list[pb.ClassEvent]:
    texts = connection.scalars(query)
    return [json_format.Parse(text, pb.ClassEvent(), ignore_unknown_fields=True) for text in texts]


def _append(connection: sa.Connection, name: str, event: pb.ClassEvent) -> None:
    sequence, of_class = HISTORY.c.sequence, HISTORY.c.name == name
    is_rejection = event.action == pb.CLASS_ACTION_REJECT
    last = connection.scalar(sa.select(sa.func.max(sequence)).where(of_class)) or 0
    text = json_format.MessageToJson(event, indent=None)
    connection.execute(
        sa.insert(HISTORY).values(
            name=name, sequence=last + 1, is_rejection=is_rejection, event=text
        )
    )
    alike = of_class, HISTORY.c.is_rejection == is_rejection
    kept = _MOST_REJECTIONS if is_rejection else _MOST_CHANGES
    too_old = sa.select(sequence).where(*alike).order_by(sequence.desc()).offset(kept).limit(1)
    if (cut := connection.scalar(too_old)) is not None:
        connection.execute(sa.delete(HISTORY).where(*alike, sequence <= cut))
