"""Which codebook a request to compress may use."""

from typing import Any

from bitrill._engine import naming, normalise
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._errors import Refusal
from bitrill_server._registry.entries import Entry, Selector


def is_unset(selector: pb.CodebookSelector) -> bool:
    return not selector.ListFields()


def is_auto(selector: pb.CodebookSelector) -> bool:
    return normalise(selector.name) == naming.AUTO and len(selector.ListFields()) == 1


async def select(
    call: Call[Any],
    selector: pb.CodebookSelector,
    *,
    allow_retired: bool,
    may_be_recent: bool = False,
) -> Entry:
    entry = await call.resources.registry.entry(
        Selector.from_message(selector), may_be_stale=True, may_be_recent=may_be_recent
    )
    if entry.retired and not allow_retired:
        raise Refusal(
            pb.ERROR_REASON_RETIRED_CODEBOOK,
            f"codebook {entry} is retired: its data still expands, but it cannot compress new data",
        )
    return entry
