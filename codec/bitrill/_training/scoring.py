"""Judges a codebook by the size of the records that a real coder makes with it."""

from collections.abc import Iterable

from bitrill._codebooks.builtin import builtin_named
from bitrill._codebooks.codebook import Codebook
from bitrill._coders.table import DEFAULT_CODER
from bitrill._records import RecordCodec


def record_bytes(
    codebook: Codebook | None, messages: Iterable[bytes], coder: str = DEFAULT_CODER
) -> int:
    """The total size of the messages as bare records. A tagged record is up to 5 bytes longer.

    None stands for the general built-in codebook, which teaches the mixing coders nothing.
    """
    codec = RecordCodec(codebook or builtin_named("all"), coder, tagged=False)
    return sum(len(codec.compress(message)) for message in messages)
