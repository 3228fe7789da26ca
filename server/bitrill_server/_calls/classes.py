"""Rollouts, usage and reports, for every transport: gRPC, HTTP and the console.

Each method takes a request of ClassService and returns its response. It checks the caller's scope
itself, and raises Refusal or BitrillError. `identity` is the caller's name in `Shares`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from urllib.parse import unquote

import sqlalchemy as sa

from bitrill import UnknownCodebookError
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._access.tokens import LEARN, READ, WRITE, Caller
from bitrill_server._errors import bad_request
from bitrill_server._learning.learner import Learner
from bitrill_server._registry import history, rollouts, usage_rows
from bitrill_server._registry.entries import Selector, find_builtin
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.rows import COLUMN
from bitrill_server._registry.usage import Usage

_PAGE_SIZE = 100
_MOST_COUNTS = 64
_LONGEST_ACTOR = 200


def actor_of(caller: Caller, identity: str) -> str:
    """The caller's name in a class's history. It shows no more of a token than the log does."""
    if caller.fingerprint:
        return f"token {caller.fingerprint}"
    return unquote(identity)[:_LONGEST_ACTOR]


class Classes:
    def __init__(self, registry: Registry, usage: Usage, learner: Learner) -> None:
        self._registry = registry
        self._usage = usage
        self._learner = learner

    async def promote(
        self, caller: Caller, identity: str, request: pb.PromoteRequest
    ) -> pb.PromoteResponse:
        caller.need(WRITE, "Promote")
        entry = await self._registry.entry(Selector.of_one_version(request.codebook, "promote"))
        expected, actor = _expected(request), actor_of(caller, identity)
        info = await self._change(
            entry.name, lambda each: rollouts.promote(each, entry, expected, actor)
        )
        return pb.PromoteResponse(info=info)

    async def rollback(
        self, caller: Caller, identity: str, request: pb.RollbackRequest
    ) -> pb.RollbackResponse:
        caller.need(WRITE, "Rollback")
        name, expected, actor = request.name, _expected(request), actor_of(caller, identity)
        info = await self._change(
            name, lambda each: rollouts.roll_back(each, name, expected, actor)
        )
        return pb.RollbackResponse(info=info)

    async def resume_learning(
        self, caller: Caller, identity: str, request: pb.ResumeLearningRequest
    ) -> pb.ResumeLearningResponse:
        caller.need(WRITE, "ResumeLearning")
        name, actor = request.name, actor_of(caller, identity)
        info = await self._change(name, lambda each: rollouts.resume_learning(each, name, actor))
        return pb.ResumeLearningResponse(info=info)

    async def get_class(
        self, caller: Caller, identity: str, request: pb.GetClassRequest
    ) -> pb.GetClassResponse:
        caller.need(READ, "GetClass")
        name = naming.check_class_name(request.name)
        await self._usage.flush()
        return await self._registry.query(
            lambda each: pb.GetClassResponse(
                info=self._describe(each, name), history=history.events_of(each, name)
            )
        )

    async def list_classes(
        self, caller: Caller, identity: str, request: pb.ListClassesRequest
    ) -> pb.ListClassesResponse:
        caller.need(READ, "ListClasses")
        size = min(request.page_size or _PAGE_SIZE, _PAGE_SIZE)
        after = request.page_token and naming.check_class_name(request.page_token)

        def read(connection: sa.Connection) -> pb.ListClassesResponse:
            name = sa.union(sa.select(COLUMN.name), usage_rows.class_names()).subquery().c.name
            query = sa.select(name).where(name > after).order_by(name).limit(size + 1)
            names = connection.scalars(query).all()
            return pb.ListClassesResponse(
                classes=[self._describe(connection, each) for each in names[:size]],
                next_page_token=names[size - 1] if len(names) > size else "",
            )

        await self._usage.flush()
        return await self._registry.query(read)

    async def get_usage(
        self, caller: Caller, identity: str, request: pb.GetUsageRequest
    ) -> pb.GetUsageResponse:
        caller.need(READ, "GetUsage")
        name = naming.check_class_name(request.name)
        first_hour = min(max(request.start_time.seconds // usage_rows.HOUR, 0), 1 << 30)

        def read(connection: sa.Connection) -> pb.GetUsageResponse:
            if not (usage := usage_rows.by_hour(connection, name, first_hour)):
                self._describe(connection, name)  # refuses an unknown class
            return pb.GetUsageResponse(usage=usage)

        await self._usage.flush()
        return await self._registry.query(read)

    async def report(
        self, caller: Caller, identity: str, request: pb.ReportRequest
    ) -> pb.ReportResponse:
        caller.need(READ, "Report")
        if request.messages:
            caller.need(LEARN, "offering messages")
        name = naming.check_class_name(request.name)
        _check_counts(request)
        response = pb.ReportResponse()
        with suppress(UnknownCodebookError):
            entry = await self._registry.entry(
                Selector(name), may_be_stale=True, may_be_recent=True
            )
            response.version, response.id = entry.version, entry.id
        # Count only classes and versions that exist, or a caller could add rows under any name.
        is_known = bool(response.id) or self._learner.learns(name)
        for count in request.counts:
            if count.messages and await self._has_version(name, count.version, is_known):
                figures = count.messages, count.plain_bytes, count.coded_bytes
                self._usage.add(identity, name, count.version, *figures)
        if request.learn or request.messages:
            if LEARN in caller.scopes:
                response.not_learning = await self._learner.take_offer(identity, request, response)
            else:
                response.not_learning = "offering messages needs the scope 'learn'"
        return response

    async def _has_version(self, name: str, version: int, is_known_class: bool) -> bool:
        if version == naming.BUILTIN_VERSION and is_known_class:
            return True
        return await self._registry.has_version(name, version or None)

    async def _change(self, name: str, change: Callable[[sa.Connection], None]) -> pb.ClassInfo:
        def apply(connection: sa.Connection) -> pb.ClassInfo:
            change(connection)
            return self._describe(connection, name)

        info = await self._registry.change_class(naming.check_class_name(name), apply)
        if info.learning == pb.LEARNING_STATE_PAUSED:
            self._learner.forget(name)
        return info

    def _describe(self, connection: sa.Connection, name: str) -> pb.ClassInfo:
        state, total = rollouts.state_of(connection, name), usage_rows.total(connection, name)
        current = state.current or find_builtin(Selector(name))
        if not (current or state.newest or total or self._learner.learns(name)):
            raise rollouts.unknown_class(name)
        version = current.version if current else 0
        return pb.ClassInfo(
            name=name,
            current=current.to_message() if current else None,
            rollback_version=rollouts.rollback_version(connection, name, version),
            learning=self._learner.describe(name, state),
            **asdict(total or usage_rows.Tally()),
        )


def _expected(request: pb.PromoteRequest | pb.RollbackRequest) -> int | None:
    return request.expected_version if request.HasField("expected_version") else None


def _check_counts(request: pb.ReportRequest) -> None:
    if len(request.counts) > _MOST_COUNTS:
        raise bad_request(f"a report may have {_MOST_COUNTS} counts at most")
    for count in request.counts:
        if max(count.messages, count.plain_bytes, count.coded_bytes) > usage_rows.MAX_COUNT:
            raise bad_request(f"a count in a report may be {usage_rows.MAX_COUNT} at most")
