"""What scrubbing a codebook's sample costs on the record job."""

from statistics import geometric_mean

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table


def _cost(messages: list[bytes]) -> float:
    training, records = messages[: len(messages) // 2], messages[len(messages) // 2 :]

    def size(scrub: bool) -> int:
        codebook = bitrill.Codebook.train("bench", training, scrub=scrub)
        return sum(map(len, map(bitrill.RecordCodec(codebook, tagged=False).compress, records)))

    return size(scrub=True) / size(scrub=False)


def section(corpus: Corpus) -> Section:
    rows, report = [], Section()
    for kind, sets in [("messages", corpus.messages), ("feeds", corpus.feeds)]:
        costs = {name: _cost(messages) for name, messages in sets.items()}
        mean, worst = geometric_mean(costs.values()), max(costs, key=costs.__getitem__)
        rows.append([kind, f"{mean:.2f}", f"{costs[worst]:.2f} ({worst})"])
        report.at_most(
            f"records of the {kind} relative to their size without scrubbing", 1.15, mean
        )
    report.text = table(["`mix` records relative to their size without it", "mean", "worst"], rows)
    return report
