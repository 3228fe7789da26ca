"""What a server says about itself and its codebooks, as plain values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bitrill_proto.v1 import classes_pb2, common_pb2, compression_pb2


@dataclass(frozen=True)
class CodebookInfo:
    """A codebook's entry in the registry. A built-in one has version 0 and no `created`.

    Of a purged version only the entry is left. It is `retired`, and both its sizes are 0.
    A `staged` version can be fetched, but its class's name does not select it.
    """

    id: str
    name: str
    version: int
    size: int
    sample_size: int
    retired: bool
    created: datetime | None
    purged: datetime | None = None
    staged: bool = False


@dataclass(frozen=True)
class ClassStatus:
    """A class's current version and learning state.

    `learning` is "off", "on", "staging" or "paused". A rollback would go to `rollback_version`.
    """

    name: str
    current: CodebookInfo | None
    rollback_version: int | None
    learning: str


@dataclass(frozen=True)
class Score:
    """The size of recent messages as records, with a learned candidate and with the baseline."""

    coder: str
    messages: int
    plain_bytes: int
    candidate_bytes: int
    baseline_bytes: int
    baseline_version: int


@dataclass(frozen=True)
class ClassEvent:
    """One change to a class. A version of 0 means none.

    `action` is "store", "stage", "promote", "rollback", "retire", "purge", "resume" or "reject".
    Only the learner's events have a `score` and a `reason`.
    """

    time: datetime
    actor: str
    action: str
    version: int
    current_before: int
    current_after: int
    score: Score | None
    reason: str


@dataclass(frozen=True)
class Usage:
    """One version's traffic in the hour that began at `hour`. Version 0 is no stored codebook."""

    hour: datetime
    version: int
    messages: int
    plain_bytes: int
    coded_bytes: int


@dataclass(frozen=True)
class CoderInfo:
    """One of the server's coders.

    `memory` is what one stream needs with the default options. `options` lists the values that each
    option accepts.
    """

    name: str
    summary: str
    takes_codebook: bool
    memory: int
    options: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Capabilities:
    """`limits` has the fields of the protocol's `Limits`, with None where there is no limit."""

    version: str
    coders: tuple[CoderInfo, ...]
    limits: Mapping[str, float | None]


def read_info(info: common_pb2.CodebookInfo) -> CodebookInfo:
    created = info.create_time.ToDatetime(UTC) if info.HasField("create_time") else None
    purged = info.purge_time.ToDatetime(UTC) if info.HasField("purge_time") else None
    return CodebookInfo(
        info.id,
        info.name,
        info.version,
        info.size,
        info.sample_size,
        info.retired,
        created,
        purged,
        info.staged,
    )


def read_status(info: classes_pb2.ClassInfo) -> ClassStatus:
    return ClassStatus(
        info.name,
        read_info(info.current) if info.HasField("current") else None,
        info.rollback_version if info.HasField("rollback_version") else None,
        _word_for(info, "learning"),
    )


def read_event(event: classes_pb2.ClassEvent) -> ClassEvent:
    score = Score(*(getattr(event.score, field.name) for field in fields(Score)))
    return ClassEvent(
        event.time.ToDatetime(UTC),
        event.actor,
        _word_for(event, "action"),
        event.version,
        event.current_before,
        event.current_after,
        score if event.HasField("score") else None,
        event.reason,
    )


def read_usage(row: classes_pb2.Usage) -> Usage:
    hour = row.hour.ToDatetime(UTC)
    return Usage(hour, row.version, row.messages, row.plain_bytes, row.coded_bytes)


def _word_for(message: Any, field: str) -> str:
    """The last word of an enum value's name. A newer server may send one that has no name here."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    value = values.get(getattr(message, field))
    return "unknown" if value is None else str(value.name).rpartition("_")[2].lower()


def read_capabilities(response: compression_pb2.GetCapabilitiesResponse) -> Capabilities:
    coders = tuple(
        CoderInfo(
            coder.name,
            coder.summary,
            coder.takes_codebook,
            coder.memory,
            {option.name: tuple(option.values) for option in coder.options},
        )
        for coder in response.coders
    )
    names = response.limits.DESCRIPTOR.fields_by_name
    limits = {name: getattr(response.limits, name) or None for name in names}
    return Capabilities(response.version, coders, limits)
