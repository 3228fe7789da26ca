"""A codebook's counts as the starting point of a model."""

from collections.abc import Sequence


def scale_counts(counts: Sequence[int], weight: int) -> list[int]:
    """Shrink `counts` to a sum of about `weight`, if theirs is larger. Only zeros become zero."""
    total = max(sum(counts), weight)
    return [max(1, count * weight // total) if count else 0 for count in counts]
