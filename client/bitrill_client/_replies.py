"""What a server says about itself and its codebooks, as plain values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bitrill_proto.v1 import common_pb2, compression_pb2


@dataclass(frozen=True)
class CodebookInfo:
    """A codebook's entry in the registry. A built-in one has version 0 and no `created`.

    Of a purged version only the entry is left. It is `retired`, and both its sizes are 0.
    """

    id: str
    name: str
    version: int
    size: int
    sample_size: int
    retired: bool
    created: datetime | None
    purged: datetime | None = None


@dataclass(frozen=True)
class CoderInfo:
    """`memory` is one stream's, by default. `options` gives the values that each option takes."""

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
        info.id, info.name, info.version, info.size, info.sample_size, info.retired, created, purged
    )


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
