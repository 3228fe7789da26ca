"""The bounds that a caller sets on what untrusted data may cost."""

import sys

from bitrill._errors import LimitError, OptionError
from bitrill._text import format_size, quote


def checked_limit(name: str, limit: int | None) -> int:
    if limit is None:
        return sys.maxsize - 1
    if not isinstance(limit, int) or limit < 0:
        raise OptionError(f"{name} must be a number of bytes or None, not {quote(limit)}")
    return min(limit, sys.maxsize - 1)


def output_limit_error(limit: int) -> LimitError:
    return LimitError(f"the data expands to more than max_output, {limit} bytes")


def admit(what: str, memory: int, max_memory: int) -> None:
    if memory > max_memory:
        raise LimitError(
            f"this {what} stream needs {format_size(memory)},"
            f" and max_memory is {format_size(max_memory)}"
        )
