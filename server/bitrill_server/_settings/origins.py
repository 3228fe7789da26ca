"""A setting that lists web origins, such as `https://app.example,http://localhost:5173`."""

import re

from bitrill._engine import quote

_ORIGIN = re.compile(r"([a-z][a-z0-9+.-]*)://(\[[0-9a-f:.]+\]|[a-z0-9_.-]+)(?::([0-9]{1,5}))?/?")
_DEFAULT_PORTS = {"http": "80", "https": "443"}


def origins(text: str) -> frozenset[str]:
    """Each as a browser writes it in the Origin header."""
    return frozenset(map(_origin, re.findall(r"[^,\s]+", text) or [text]))


def _origin(text: str) -> str:
    if not (match := _ORIGIN.fullmatch(text.lower())):
        raise ValueError(
            f"{quote(text)} is not an origin: list each site as https://app.example or"
            " http://localhost:5173, with no path and no wildcard"
        )
    scheme, host, port = match.groups()
    is_default = port in (None, _DEFAULT_PORTS.get(scheme))
    return f"{scheme}://{host}" + ("" if is_default else f":{port}")
