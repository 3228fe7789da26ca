"""The runs that a run-length coder finds."""

from collections.abc import Mapping

from bitrill._analysis.explain.parts import Cell, Explanation, Table
from bitrill._codebooks.codebook import Codebook
from bitrill._coders.runs.kernels import BitRuns, ByteRuns


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    if coder == "rle-bits":
        counts = BitRuns().trace(text)
        rows: list[tuple[Cell, ...]] = [
            (index % 2, count, f"{count:08b}") for index, count in enumerate(counts)
        ]
        return Explanation([Table("Runs of bits", ("bit", "run", "count"), rows)], 8 * len(counts))

    steps = ByteRuns().trace(text)
    rows = [(literals, repeats, 8 * size) for literals, repeats, size in steps]
    table = Table("Runs of bytes", ("literals", "repeats of the last", "bits"), rows)
    return Explanation([table], sum(8 * size for _, _, size in steps))
