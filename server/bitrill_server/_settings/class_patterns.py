"""A setting that names classes, such as `orders,logs-*`."""

import re
from fnmatch import fnmatchcase

from bitrill import InvalidCodebookError
from bitrill._engine import naming, quote


class ClassPatterns:
    """Raises ValueError with what to write instead."""

    def __init__(self, text: str) -> None:
        self._patterns = re.findall(r"[^,\s]+", text)
        for pattern in self._patterns or [text]:
            try:
                naming.check_class_name(pattern.replace("*", "x"))
            except InvalidCodebookError:
                raise ValueError(
                    f"{quote(pattern)} is not a class name or a pattern, as in orders,logs-*"
                ) from None

    def __contains__(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self._patterns)

    def __str__(self) -> str:
        return ",".join(self._patterns)
