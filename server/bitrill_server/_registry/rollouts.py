"""Moves a class's current version. Each function works within its caller's transaction.

Writers exclude each other, so checking the expected version and then moving is a compare-and-swap.
"""

from typing import NamedTuple

import sqlalchemy as sa

from bitrill import UnknownCodebookError
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_server._errors import Refusal
from bitrill_server._registry.entries import Entry, Selector
from bitrill_server._registry.history import recording, update_class
from bitrill_server._registry.rows import CAN_BE_CURRENT, COLUMN, current_version, find, newest
from bitrill_server._registry.tables import CLASSES, STAGED


class ClassState(NamedTuple):
    current: Entry | None  # None also where the name means a built-in codebook
    newest: Entry | None  # even if it is staged, retired or purged
    learning_paused: bool


def state_of(connection: sa.Connection, name: str) -> ClassState:
    paused = connection.scalar(sa.select(CLASSES.c.learning_paused).where(CLASSES.c.name == name))
    return ClassState(
        find(connection, Selector(name)), newest(connection, COLUMN.name == name), bool(paused)
    )


def rollback_version(connection: sa.Connection, name: str, current: int) -> int | None:
    """The version that was current before this one, or else the next older one that can be."""
    last_move = sa.select(CLASSES.c.moved_from).where(
        CLASSES.c.name == name,
        # False if a replica of an earlier release has moved it since.
        CLASSES.c.moved_to == current,
    )
    previous = connection.scalar(last_move) or 0
    for conditions in (
        (COLUMN.version == previous, ~COLUMN.retired),
        (COLUMN.version < current, CAN_BE_CURRENT),
    ):
        if entry := newest(connection, COLUMN.name == name, *conditions):
            return entry.version
    return naming.BUILTIN_VERSION if current and name in naming.BUILTIN_CLASSES else None


def stage(connection: sa.Connection, entry: Entry) -> None:
    connection.execute(sa.insert(STAGED).values(name=entry.name, version=entry.version))


def promote(connection: sa.Connection, entry: Entry, expected: int | None, actor: str) -> None:
    stored = find(connection, Selector(id=entry.id))
    if stored and stored.unless_purged().retired:
        raise Refusal(
            common_pb2.ERROR_REASON_RETIRED_CODEBOOK,
            f"codebook {entry} is retired, and cannot be promoted",
        )
    current = current_version(connection, entry.name)
    if entry.version == current:
        return
    _check_expected(entry.name, current, expected)
    event = pb.ClassEvent(actor=actor, action=pb.CLASS_ACTION_PROMOTE, version=entry.version)
    _move(connection, entry.name, event, pause_learning=entry.version < current)


def roll_back(connection: sa.Connection, name: str, expected: int | None, actor: str) -> None:
    _check_exists(connection, name)
    current = current_version(connection, name)
    _check_expected(name, current, expected)
    version = rollback_version(connection, name, current)
    if version is None:
        raise UnknownCodebookError(
            f"class {name} has no earlier version to roll back to:"
            " promote a staged version, or train a new one"
        )
    event = pb.ClassEvent(actor=actor, action=pb.CLASS_ACTION_ROLLBACK, version=version)
    _move(connection, name, event, pause_learning=True)


def resume_learning(connection: sa.Connection, name: str, actor: str) -> None:
    if state_of(connection, name).learning_paused:
        with recording(connection, name, pb.ClassEvent(actor=actor, action=pb.CLASS_ACTION_RESUME)):
            update_class(connection, name, learning_paused=False)


def unknown_class(name: str) -> UnknownCodebookError:
    return UnknownCodebookError(
        f"no class {name} in this registry: `bitrill codebook list --all` shows those it has"
    )


def _move(
    connection: sa.Connection, name: str, event: pb.ClassEvent, *, pause_learning: bool
) -> None:
    """Make the event's version current, by staging every newer one."""
    newer = sa.select(COLUMN.name, COLUMN.version).where(
        COLUMN.name == name, COLUMN.version > event.version, CAN_BE_CURRENT
    )
    with recording(connection, name, event):
        connection.execute(sa.insert(STAGED).from_select(["name", "version"], newer))
        connection.execute(
            sa.delete(STAGED).where(STAGED.c.name == name, STAGED.c.version == event.version)
        )
        if pause_learning:
            update_class(connection, name, learning_paused=True)


def _check_exists(connection: sa.Connection, name: str) -> None:
    if newest(connection, COLUMN.name == name) is None:
        raise unknown_class(name)


def _check_expected(name: str, current: int, expected: int | None) -> None:
    if expected not in (None, current):
        raise Refusal(
            common_pb2.ERROR_REASON_CODEBOOK_CONFLICT,
            f"the current version of {name} is {current}, not {expected}:"
            " it has changed since you looked",
        )
