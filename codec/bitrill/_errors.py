"""Every error that the library raises about data, codebooks or options."""


class BitrillError(Exception):
    """Base of every error about data or codebooks."""


class OptionError(BitrillError, ValueError):
    """The caller named a coder, an option or a value that does not exist."""


class LimitError(BitrillError):
    """The data needs more output or memory than the caller allows."""


class UnknownFormatError(BitrillError):
    """The input is neither a Bitrill frame nor a Unix .Z file."""


class UnknownVersionError(BitrillError):
    """The frame has a format version that this release does not read."""


class UnknownCoderError(BitrillError):
    """The data names a coder that this release does not have."""


class ReservedValueError(BitrillError):
    """The data uses a bit or a value that the format reserves."""


class CorruptDataError(BitrillError):
    """The data breaks a rule of the format."""


class ChecksumError(CorruptDataError):
    """The expanded bytes are not the ones that were compressed."""


class TruncatedError(BitrillError, EOFError):
    """The input ended before the stream did."""


class TrailingDataError(BitrillError):
    """A finished stream is followed by bytes that do not start another."""


class InvalidCodebookError(BitrillError):
    """A codebook's file, table, name or training input is not usable."""


class UnknownCodebookError(BitrillError):
    """The codebook that the data or the caller names is not available."""


class PurgedCodebookError(UnknownCodebookError):
    """The codebook was permanently deleted from its registry."""
