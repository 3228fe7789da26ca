"""Thread priorities."""

import os
import sys
from contextlib import suppress

_NICENESS = 5


def give_way() -> None:
    """Lower this thread's priority. Only Linux has a priority for each thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
