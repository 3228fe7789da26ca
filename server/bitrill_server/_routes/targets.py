"""Parses `--route NAME=URL`."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from bitrill._engine import quote
from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import StartError
from bitrill_proto._relay.names import route_name
from bitrill_server._settings import text_files, values

_DEFAULT_PORTS = {"http": 80, "https": 443, "grpc": None, "grpcs": 443}
_SEPARATOR = re.compile(r"\s*,[\s,]*|\s+(?=[\w.-]+\s*=)")


class Target(NamedTuple):
    scheme: str
    address: Address
    ca: Path | None

    @property
    def is_grpc(self) -> bool:
        return self.scheme.startswith("grpc")

    @property
    def uses_tls(self) -> bool:
        return self.scheme.endswith("s")


def parse_routes(text: str) -> dict[str, Target]:
    """Commas or spaces separate the routes."""
    targets: dict[str, Target] = {}
    for route in filter(None, _SEPARATOR.split(text.strip())):
        name, _, url = text_files.unquote(route).partition("=")
        if not url or "://" in name:
            raise StartError("--route: write each one as NAME=URL, like otlp=grpc://127.0.0.1:4317")
        try:
            name = route_name(name)
        except ValueError as error:
            raise StartError(f"--route: {error}") from None
        if name in targets:
            raise StartError(f"--route {name} is given twice")
        try:
            targets[name] = _target(text_files.unquote(url))
        except ValueError as error:
            raise StartError(f"--route {name}: {error}") from None
    return targets


def _target(text: str) -> Target:
    """The errors do not quote the whole URL, which might hold a password."""
    url = urlsplit(text)
    if url.scheme not in _DEFAULT_PORTS or not url.hostname:
        raise ValueError("the URL needs http://, https://, grpc:// or grpcs://, and a host")
    if "@" in url.netloc:
        raise ValueError("the URL cannot hold credentials: senders give their own in headers")
    if url.path not in ("", "/") or url.fragment:
        raise ValueError("the URL cannot have a path: each request keeps its own")
    port = _DEFAULT_PORTS[url.scheme] if url.port is None else url.port
    if not port:
        raise ValueError("the URL needs a port")
    host = f"[{url.hostname}]" if ":" in url.hostname else url.hostname
    target = Target(url.scheme, Address.parse(f"{host}:{port}"), None)
    if not url.query:
        return target
    option, _, file = url.query.partition("=")
    if option != "ca" or not file:
        raise ValueError(f"the only option is ?ca=FILE, not {quote(option)}")
    if not target.uses_tls:
        raise ValueError(f"?ca= needs {url.scheme}s://")
    return target._replace(ca=values.path(unquote(file)))
