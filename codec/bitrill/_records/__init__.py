"""Records: messages that each decode alone from a codebook."""

from bitrill._records.codec import RecordCodec

__all__ = ["RecordCodec"]
