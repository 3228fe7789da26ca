"""Reads a database's URL as libpq does, where SQLAlchemy would refuse it or read another."""

import re
from urllib.parse import unquote

import sqlalchemy as sa

_PARAMETERS = re.compile(r"[^/]+://[^/]*/[^?]*\?(?=\w+=)")
_HOSTS = re.compile(r"([^/]+://(?:[^:/]*(?::[^@]*)?@)?+)([^/?]*[,%][^/?]*)(.*)")
_HOST = re.compile(r"(?:\[([^\]@]+)\]|([^:\[\]@]+))(?::([0-9]{1,5}))?")


def parse_url(text: str) -> sa.URL:
    """Raises ValueError, or SQLAlchemy's ArgumentError."""
    if start := _PARAMETERS.match(text):  # an @ among them does not end a password
        text = start[0] + text[start.end() :].replace("@", "%40")
    rest, places = _split_hosts(text)
    url = sa.make_url(rest)
    url = url.set(query={**places, **url.query})
    hosts, port = url.query.get("host"), url.query.get("port")
    if isinstance(hosts, str) and isinstance(port, str) and "," not in port:
        url = url.update_query_dict({"port": ",".join(port for _ in hosts.split(","))})
    return url


def _split_hosts(text: str) -> tuple[str, dict[str, str]]:
    """Take a list of hosts, or a socket's escaped path, out of a URL, as parameters."""
    match = _HOSTS.fullmatch(text)
    if not match:
        return text, {}
    hosts, ports = [], []
    for entry in match[2].split(","):
        place = _HOST.fullmatch(entry.strip())
        if not place:
            raise ValueError
        hosts.append(unquote(place[1] or place[2]))
        ports.append(place[3] or "")
    return match[1] + match[3], {"host": ",".join(hosts), "port": ",".join(ports)}
