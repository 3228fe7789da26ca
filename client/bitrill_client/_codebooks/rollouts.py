"""The registry's calls about a class as a whole: rollouts, history, usage and learning."""

from datetime import datetime

from bitrill import Codebook, OptionError
from bitrill._engine import naming, quote
from bitrill_client._arguments import selector_for, timestamp_of
from bitrill_client._errors import CodebookConflictError
from bitrill_client._replies import (
    ClassEvent,
    ClassStatus,
    CodebookInfo,
    Usage,
    read_event,
    read_info,
    read_status,
    read_usage,
)
from bitrill_client._transport.link import Link
from bitrill_proto.v1 import classes_pb2 as pb


async def promote(link: Link, reference: Codebook | str) -> CodebookInfo:
    request = pb.PromoteRequest(codebook=selector_for(reference))
    return read_info((await link.call("Promote", request)).info.current)


async def rollback(link: Link, name: str) -> CodebookInfo:
    # A second rollback would undo the first, so a retry must find the same version current.
    before = await status(link, name)
    expected = before.current.version if before.current else naming.BUILTIN_VERSION
    request = pb.RollbackRequest(name=before.name, expected_version=expected)
    try:
        return read_info((await link.call("Rollback", request)).info.current)
    except CodebookConflictError:
        current = (await status(link, name)).current
        if current and current.version == before.rollback_version:
            return current  # an earlier attempt succeeded, but its response was lost
        raise


async def resume_learning(link: Link, name: str) -> ClassStatus:
    request = pb.ResumeLearningRequest(name=_class(name))
    return read_status((await link.call("ResumeLearning", request)).info)


async def status(link: Link, name: str) -> ClassStatus:
    return read_status((await _get_class(link, name)).info)


async def history(link: Link, name: str) -> list[ClassEvent]:
    return list(map(read_event, (await _get_class(link, name)).history))


async def usage(link: Link, name: str, since: datetime | None) -> list[Usage]:
    request = pb.GetUsageRequest(name=_class(name), start_time=timestamp_of(since))
    return list(map(read_usage, (await link.call("GetUsage", request)).usage))


async def _get_class(link: Link, name: str) -> pb.GetClassResponse:
    request = pb.GetClassRequest(name=_class(name))
    response: pb.GetClassResponse = await link.call("GetClass", request)
    return response


def _class(reference: str) -> str:
    name, version = naming.parse_reference(reference)
    if version is not None:
        raise OptionError(f"this call needs a class, such as {name}, and not {quote(reference)}")
    return name
