"""Streaming compression for logs, events and telemetry.

The names in `__all__` and the modules `bitrill.integers` and `bitrill.handlers` are the public
interface.
"""

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.table import coders
from bitrill._constructors import add_constructors as _add_constructors
from bitrill._errors import (
    BitrillError,
    ChecksumError,
    CorruptDataError,
    InvalidCodebookError,
    LimitError,
    OptionError,
    PurgedCodebookError,
    ReservedValueError,
    TrailingDataError,
    TruncatedError,
    UnknownCodebookError,
    UnknownCoderError,
    UnknownFormatError,
    UnknownVersionError,
)
from bitrill._files import open
from bitrill._moved import alias_old_modules as _alias_old_modules
from bitrill._records import RecordCodec
from bitrill._streams.at_once import decompress
from bitrill._streams.compressor import Compressor, compress
from bitrill._streams.decompressor import Decompressor
from bitrill._version import __version__

__all__ = [
    "BitrillError",
    "ChecksumError",
    "Codebook",
    "Compressor",
    "CorruptDataError",
    "Decompressor",
    "InvalidCodebookError",
    "LimitError",
    "OptionError",
    "PurgedCodebookError",
    "RecordCodec",
    "ReservedValueError",
    "TrailingDataError",
    "TruncatedError",
    "UnknownCodebookError",
    "UnknownCoderError",
    "UnknownFormatError",
    "UnknownVersionError",
    "__version__",
    "coders",
    "compress",
    "decompress",
    "open",
]

_add_constructors()
_alias_old_modules(__name__, "_codebook", "_compressor", "_decompressor")
_alias_old_modules(__name__, "_streams.files", "_streams.records")
