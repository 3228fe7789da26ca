"""The stream job at every price: size against speed and memory, over each coder's settings."""

from collections.abc import Callable
from itertools import product

from benchmarks import contenders
from benchmarks.chart import Point
from benchmarks.contenders import KIB, Result, deflate, linked_lz4, ours, ppmd, zstd
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from bitrill import coders

DEFLATE, SMALL_DEFLATE = "deflate 9", "deflate 6, window 12"
FAST, SMALL_FAST = "mix-fast 256 KiB", "mix-fast 32 KiB"
IN_THE_TABLE = (
    *("mix 4 MiB", FAST, "mix-fast 64 KiB", SMALL_FAST, "mix-fast 16 KiB"),
    *("PPMd order 8, 4 MiB", "PPMd order 6, 256 KiB", "PPMd order 4, 64 KiB"),
    *(DEFLATE, SMALL_DEFLATE, "zstd 6", "zstd 3", "LZ4 0"),
)


def measure(corpus: Corpus) -> dict[str, Result]:
    everyone = [
        *(ours("mix-fast", memory=16 * KIB << doublings) for doublings in range(9)),
        *(ours("mix", memory=kib * KIB) for kib in (256, 1024, 4096)),
        *map(deflate, range(1, 10)),
        *(deflate(6, window) for window in range(10, 15)),
        *map(zstd, (1, 2, 3, 4, 5, 6, 9, 12, 19)),
        *(zstd(6, window) for window in (12, 14, 16, 18)),
        *map(linked_lz4, (0, 9)),
        *(
            ppmd(order, kib * KIB)
            for order, kib in product((2, 4, 6, 8, 16), (16, 64, 256, 4096))
            if order < 8 or kib > 16
        ),
    ]
    return contenders.measure(corpus, everyone, patience=0.05)


def points(results: dict[str, Result]) -> list[Point]:
    return [
        Point(
            each.contender.family,
            name,
            each.ratio(results[DEFLATE].sizes),
            each.compress,
            each.contender.memory or 0,
        )
        for name, each in results.items()
    ]


def _better_peers(everyone: list[Point], cheaper: str, cost: Callable[[Point], float]) -> str:
    mine = [point for point in everyone if point.family in coders()]
    pairs = [
        f"{peer.name} than `{point.family}`{point.name.removeprefix(point.family)}"
        for peer, point in product(everyone, mine)
        if peer not in mine and peer.size < point.size and cost(peer) < cost(point)
    ]
    return f"Peers that are both smaller and {cheaper}: {'; '.join(pairs) or 'none'}."


def section(results: dict[str, Result]) -> Section:
    everyone = {point.name: point for point in points(results)}
    rows = [
        (
            name,
            f"{everyone[name].size:.3f}",
            speed(results[name].compress),
            speed(expand) if (expand := results[name].expand) else "",
            f"{everyone[name].memory / KIB:,.0f}",
        )
        for name in IN_THE_TABLE
    ]
    columns = [
        "coder",
        "size relative to deflate 9",
        "compress MB/s",
        "expand MB/s",
        "compressor's KiB",
    ]
    verdicts = [
        _better_peers([*everyone.values()], "faster to compress", lambda point: -point.speed),
        _better_peers([*everyone.values()], "in less memory", lambda point: point.memory),
    ]
    report = Section(table(columns, rows) + "\n\n" + "\n".join(verdicts))
    for name, peer, mean, worst in [
        (FAST, DEFLATE, 0.56, 0.85),
        (SMALL_FAST, SMALL_DEFLATE, 0.60, 0.95),
    ]:
        sizes = results[peer].sizes
        report.at_most(f"{name}, size to {peer}", mean, results[name].ratio(sizes))
        report.at_most(f"{name}, on its worst file", worst, max(results[name].ratios(sizes)))
    fast = results[FAST]
    for peer, targets in [("zstd 6", (1, 1)), ("zstd 3", (0.8, 0.65))]:
        speeds = {"compressing": fast.compress, "expanding": fast.expand or 0}
        for (direction, ours_speed), target in zip(speeds.items(), targets, strict=True):
            what = f"`mix-fast` {direction}, to {peer} compressing"
            report.at_least(what, target, ours_speed / results[peer].compress)
    return report
