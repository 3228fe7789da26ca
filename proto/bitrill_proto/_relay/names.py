"""The names of routes."""

import re

from bitrill import OptionError
from bitrill._engine import quote


def route_name(text: str) -> str:
    """Letter case does not matter."""
    name = text.strip().lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,62}", name):
        raise OptionError(
            f"{quote(text)} is not a route's name: use up to 63 letters, digits and . _ -"
        )
    return name
