"""Thread priorities."""

import os
import sys
from contextlib import suppress

_NICENESS = 5


def give_way() -> None:
    """Let other threads have a core before this one. Only Linux sets priority by thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
