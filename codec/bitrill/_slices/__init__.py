"""All that the server, the clients and the command may use beyond the public names.

Coding in slices: a piece of `Work` says what it will cost and which primed model it needs, and
then runs until a deadline. Whoever drives it decides where, when and within what memory.
"""

from bitrill._codebooks.priming import PrimedModel, primed_cache
from bitrill._codebooks.references import AUTO, BUILTIN_CLASSES
from bitrill._coders.table import CODERS, DEFAULT_CODER, Coder, coder_named
from bitrill._slices.compression import Compression
from bitrill._slices.expansion import Expansion, Opening
from bitrill._slices.records import RecordCompression, RecordExpansion, group_by_tag
from bitrill._slices.work import Cost, Priming, Slice, Work
from bitrill._text import format_size, normalise

__all__ = [
    "AUTO",
    "BUILTIN_CLASSES",
    "CODERS",
    "DEFAULT_CODER",
    "Coder",
    "Compression",
    "Cost",
    "Expansion",
    "Opening",
    "PrimedModel",
    "Priming",
    "RecordCompression",
    "RecordExpansion",
    "Slice",
    "Work",
    "coder_named",
    "format_size",
    "group_by_tag",
    "normalise",
    "primed_cache",
]
