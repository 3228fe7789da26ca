"""`bitrill codebook promote`, `rollback`, `resume`, `history` and `usage`"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import click

from bitrill._engine import format_size
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.commands.codebook.registry import label
from bitrill_cli.console.terminal import note, percent, say, say_json, say_table

if TYPE_CHECKING:
    from bitrill_client import ClassEvent, ClassStatus, CodebookInfo, Usage

_class = click.argument("name", metavar="CLASS")

_LEARNING = {
    "off": "The server does not learn this class.",
    "on": "The server is learning this class.",
    "staging": "The server is learning this class, and stages what it learns.",
    "paused": "Learning is paused until you run `bitrill codebook resume {}`.",
}


def _learning(status: ClassStatus) -> str:
    return _LEARNING.get(status.learning, "").format(status.name)


@click.command()
@click.argument("reference", metavar="REF")
@connection_flags
def promote(reference: str, connection: Connection) -> None:
    """Make a version, such as logs@3, the current one.

    Writers that follow the class move to it at their next poll.
    """
    _say_current(connection.client.codebooks.promote(reference), connection)


@click.command()
@_class
@connection_flags
def rollback(name: str, connection: Connection) -> None:
    """Go back to the version that was current before.

    Nothing is deleted or retired, and a second rollback undoes the first. If the server is learning
    the class, learning pauses until you resume it.
    """
    _say_current(connection.client.codebooks.rollback(name), connection)


def _say_current(entry: CodebookInfo, connection: Connection) -> None:
    from bitrill_client import ServiceError

    say(f"{label(entry)} (current)")
    with suppress(ServiceError):  # the change has succeeded, even if this token cannot read
        if (status := connection.client.codebooks.status(entry.name)).learning == "paused":
            note(_learning(status))


@click.command()
@_class
@connection_flags
def resume(name: str, connection: Connection) -> None:
    """Let the server learn a class again after a rollback."""
    say(_learning(connection.client.codebooks.resume_learning(name)))


@click.command()
@_class
@flags.as_json
@connection_flags
def history(name: str, as_json: bool, connection: Connection) -> None:
    """Show who changed a class and when, newest first."""
    registry = connection.client.codebooks
    events = registry.history(name)
    if as_json:
        say_json([asdict(event) | {"time": _time(event.time)} for event in events])
        return
    status = registry.status(name)
    current = label(status.current) if status.current else "none"
    say(f"Current version: {current}. {_learning(status)}", "")
    say_table(
        ("time", "action", ">version", "current version", "by", "reason"), map(_event_row, events)
    )


def _event_row(event: ClassEvent) -> tuple[str, ...]:
    before, after = event.current_before or "none", event.current_after or "none"
    change = str(after) if before == after else f"{before} -> {after}"
    version = str(event.version or "-")
    return _time(event.time), event.action, version, change, event.actor, event.reason


@click.command()
@_class
@click.option("--hourly", is_flag=True, help="Show each hour. Default: each version's total.")
@click.option(
    "--since", type=flags.seconds, metavar="TIME", help="Count only the last TIME, such as 24h."
)
@flags.as_json
@connection_flags
def usage(
    name: str, hourly: bool, since: float | None, as_json: bool, connection: Connection
) -> None:
    """Show how much data each version of a class has compressed.

    It adds up what following writers have reported and what the server has compressed. Version 0
    stands for no codebook, or the built-in one. --json always gives each hour.
    """
    start = None if since is None else datetime.now(UTC) - timedelta(seconds=since)
    rows = connection.client.codebooks.usage(name, since=start)
    if as_json:
        say_json([asdict(row) | {"hour": _time(row.hour)} for row in rows])
        return
    if not rows:
        say(f"No use of {name} has been reported{' in that time' if since else ''}.")
        return
    groups: dict[tuple[str, int], list[Usage]] = defaultdict(list)
    for row in rows:
        groups[_time(row.hour) if hourly else "", row.version].append(row)
    lines = [[hour, str(version), *_sums(each)] for (hour, version), each in sorted(groups.items())]
    lines.append(["", "all", *_sums(rows)])
    columns = ["hour", ">version", ">messages", ">plain", ">coded", ">size", ">bytes/message"]
    first = 0 if hourly else 1
    say_table(columns[first:], (line[first:] for line in lines))
    if any(row.version == 0 for row in rows):
        note("Version 0 counts the messages that were written without a trained codebook.")


def _sums(rows: list[Usage]) -> list[str]:
    messages = sum(row.messages for row in rows)
    plain, coded = sum(row.plain_bytes for row in rows), sum(row.coded_bytes for row in rows)
    mean = f"{coded / messages:,.1f}" if messages else "-"
    return [f"{messages:,}", format_size(plain), format_size(coded), percent(coded, plain), mean]


def _time(when: datetime) -> str:
    return when.isoformat(timespec="seconds")
