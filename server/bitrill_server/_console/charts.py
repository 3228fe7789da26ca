"""Lays out a chart of bytes a record over time. Positions are percentages, so it fits any width."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

_LEAST_LABEL_GAP = 11  # in percent: the width of "v100" on a phone


class Point(NamedTuple):
    time: float
    value: float


class Label(NamedTuple):
    position: float
    text: str


class Chart(NamedTuple):
    points: Sequence[Point]
    lines: list[list[tuple[float, float]]]  # a pause in the traffic starts a new one
    levels: list[Label]
    times: list[Label]
    marks: list[Label]  # where the version changed; the text is empty where it would not fit


def chart_of(
    points: Sequence[Point], changes: Iterable[tuple[float, str]], longest_gap: float
) -> Chart | None:
    """`points` and `changes` are in order of time."""
    if not points:
        return None
    start, end = points[0].time, points[-1].time
    margin = max((end - start) / 50, 1)
    start, end = start - margin, end + margin
    step = _round_step(max(point.value for point in points) / 4)
    top = step * (max(point.value for point in points) // step + 1)

    def x(time: float) -> float:
        return round(100 * (time - start) / (end - start), 2)

    def y(value: float) -> float:
        return round(100 * (1 - value / top), 2)

    lines: list[list[tuple[float, float]]] = []
    previous = -math.inf
    for time, value in points:
        if time - previous > longest_gap:
            lines.append([])
        lines[-1].append((x(time), y(value)))
        previous = time

    marks: list[Label] = []
    room_until = math.inf
    for time, text in reversed(list(changes)):  # the newest labels matter most
        if start <= time <= end:
            has_room = x(time) + _LEAST_LABEL_GAP <= room_until
            marks.append(Label(x(time), text if has_room else ""))
            room_until = x(time) if has_room else room_until

    form = "%H:%M:%S" if end - start < 3600 else "%d %b %H:%M"
    return Chart(
        points,
        lines,
        [Label(y(n * step), f"{n * step:,.10g}") for n in range(round(top / step) + 1)],
        [
            Label(x(time), datetime.fromtimestamp(time, UTC).strftime(form))
            for time in (start, (start + end) / 2, end)
        ],
        marks,
    )


def _round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that is at least this large."""
    power = 10.0 ** math.floor(math.log10(max(least, 1)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
