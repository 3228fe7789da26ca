from collections.abc import Sequence

def limited_lengths(counts: Sequence[int], max_length: int) -> bytes:
    """Each symbol's length in an optimal prefix code with no length above `max_length`.

    A zero count gets length 0, and a lone symbol length 1. Of two equal counts the lower symbol
    never gets the longer code. The counts must sum to less than 2**56.
    """
