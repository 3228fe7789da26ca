"""Coding in slices.

A piece of `Work` says what it will cost and which primed model it needs, and then runs until a
deadline. Whoever drives it decides where, when and within what memory.
"""

from bitrill._codebooks.priming import PrimedModel, primed_cache
from bitrill._slices.blocks import BlockExpansion, BlockModel
from bitrill._slices.compression import Compression
from bitrill._slices.expansion import Expansion, Opening
from bitrill._slices.records import RecordCompression, RecordExpansion, group_by_tag
from bitrill._slices.work import Cost, Priming, Slice, Work, pace

__all__ = [
    "BlockExpansion",
    "BlockModel",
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
    "group_by_tag",
    "pace",
    "primed_cache",
]
