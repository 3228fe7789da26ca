"""The stream job, file by file, against the strongest general coders."""

from benchmarks.contenders import deflate, measure, ours, strongest_brotli, zstd
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table

MIXERS = ("mix-fast", "mix", "mix-max")
STRONG_PEERS = ("zstd 19", "brotli 11", "deflate 9")
IN_THE_RIVALS_TABLE = ("mix-fast", "mix", "zstd 3", "deflate 9")  # a speed stands once in the docs


def section(corpus: Corpus) -> Section:
    peers = [zstd(3), zstd(19), strongest_brotli(), deflate(9)]
    results = measure(corpus, [*map(ours, [*MIXERS, "lzw", "vitter"]), *peers], patience=0.2)
    best = {
        file: min(results[peer].sizes[file] for peer in STRONG_PEERS) for file in corpus.streams
    }
    by_file = [
        [
            file,
            f"{sum(map(len, messages)):,}",
            f"{best[file]:,}",
            *(f"{results[name].sizes[file] / best[file]:.2f}" for name in MIXERS),
        ]
        for file, messages in corpus.streams.items()
    ]
    by_coder = [
        (name, f"{result.ratio(best):.3f}", speed(result.compress), speed(result.expand or 0))
        for name, result in results.items()
        if name not in IN_THE_RIVALS_TABLE
    ]
    report = Section(
        table(["file", "bytes", "best peer", *(f"`{name}`" for name in MIXERS)], by_file)
        + "\n\n"
        + table(
            ["coder", "size relative to the best peer", "compress MB/s", "expand MB/s"], by_coder
        )
    )
    mix = results["mix"]
    worst = max(mix.sizes[file] / best[file] for file in corpus.messages)
    report.at_most("`mix` size relative to the best peer", 0.47, mix.ratio(best))
    report.at_most("`mix` size on its worst file of lines", 0.60, worst)
    report.at_most("`mix-max` size", 0.43, results["mix-max"].ratio(best))
    for peer, targets in [("zstd 19", (3, 3)), ("deflate 9", (0.95, 0.9))]:
        speeds = {"compressing": mix.compress, "expanding": mix.expand or 0}
        for (direction, ours_speed), target in zip(speeds.items(), targets, strict=True):
            what = f"`mix` {direction}, to {peer} compressing"
            report.at_least(what, target, ours_speed / results[peer].compress)
    return report
