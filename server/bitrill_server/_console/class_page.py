"""A class's page: its charts, its versions and its history. It never shows a sample."""

import time
from collections import Counter
from collections.abc import Sequence

from aiohttp import web

from bitrill._engine import slices
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._console.charts import Chart, Point, chart_of
from bitrill_server._console.rendering import page
from bitrill_server._http.call import HttpCall
from bitrill_server._registry.entries import Entry, Listing
from bitrill_server._registry.usage_rows import HOUR
from bitrill_server._telemetry.recent_usage import RECENT_SECONDS

_MOST_ROWS = 50
_PAGE_MEMORY = 2 << 20
_RENDERING = slices.Cost(0.01)


async def class_page(call: HttpCall) -> web.Response:
    name, classes = call.request.match_info["name"], call.resources.classes
    call.memory.hold_messages(_PAGE_MEMORY)
    found = await classes.get_class(call.caller, call.identity, pb.GetClassRequest(name=name))
    usage = (
        await classes.get_usage(call.caller, call.identity, pb.GetUsageRequest(name=name))
    ).usage
    versions = await _latest_versions(call, found)
    steps = call.resources.usage.recent.of(name)
    recent = [Point(step.time, step.coded_bytes / step.messages) for step in steps if step.messages]

    def render(_deadline: float) -> web.Response:
        history = found.history  # the newest event comes first
        changes = [
            (event.time.ToMilliseconds() / 1000, f"v{event.current_after}")
            for event in reversed(history)
            if event.current_after != event.current_before
        ]
        messages, coded_bytes = Counter[int](), Counter[int]()
        for row in usage:
            messages[row.version] += row.messages
            coded_bytes[row.version] += row.coded_bytes
        return page(
            call,
            "class",
            info=found.info,
            recent=chart_of(recent, changes, longest_gap=RECENT_SECONDS / 5),
            hourly=_hourly_chart(usage, changes, fewest_hours=2 if recent else 1),
            versions=versions,
            messages=messages,
            coded_bytes=coded_bytes,
            scores={event.version: event.score for event in history if event.HasField("score")},
            history=history[:_MOST_ROWS],
            has_more_history=len(history) > _MOST_ROWS,
        )

    return await call.run(render, _RENDERING)


async def _latest_versions(call: HttpCall, found: pb.GetClassResponse) -> list[Entry]:
    """The newest comes first. The current version is among them, however old it is."""
    name, current = found.info.name, found.info.current.version
    listing = Listing(name, include_retired=True, include_purged=True)
    newest = max([current, *(event.version for event in found.history)])
    after = max(newest - _MOST_ROWS, 0)
    entries = await call.resources.registry.page(listing, (name, after), 2 * _MOST_ROWS)
    if 0 < current <= after:
        entries[:0] = await call.resources.registry.page(listing, (name, current - 1), 1)
    return entries[::-1]


def _hourly_chart(
    usage: Sequence[pb.Usage], changes: list[tuple[float, str]], fewest_hours: int
) -> Chart | None:
    messages, coded_bytes = Counter[int](), Counter[int]()
    for row in usage:
        messages[row.hour.seconds] += row.messages
        coded_bytes[row.hour.seconds] += row.coded_bytes
    now = time.time()
    # An hour's mean is drawn where the hour ends, so after any change that it includes.
    points = [
        Point(min(hour + HOUR, now), coded_bytes[hour] / count)
        for hour, count in messages.items()
        if count
    ]
    return chart_of(points, changes, 1.5 * HOUR) if len(points) >= fewest_hours else None
