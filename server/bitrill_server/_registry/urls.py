"""Parses a registry's URL. libpq parses PostgreSQL's, so that it means what it does to psql."""

import logging
import re

import sqlalchemy as sa

from bitrill_daemon.errors import StartError
from bitrill_daemon.logs import log

# SQLAlchemy lets a scheme name a driver, and libpq does not.
_POSTGRES_SCHEME = re.compile(r"postgres(?:ql)?(?:\+\w+)?://", re.IGNORECASE)


def parse_url(text: str) -> sa.URL:
    """For PostgreSQL, the result's query holds all of libpq's parameters.

    Raises ValueError, or SQLAlchemy's ArgumentError. Either may quote a password.
    """
    if not (scheme := _POSTGRES_SCHEME.match(text)):
        return sa.make_url(text)
    url = "postgresql://" + text[scheme.end() :]
    parameters = _read_by_libpq(url)
    is_for_libpq = parameters is not None
    if parameters is None:
        parameters = _read_by_sqlalchemy(url)
    # A host that starts with @ is an abstract socket.
    if any("@" in host[1:] for host in parameters.get("host", "").split(",")):
        raise StartError("--registry: write an @ in the password as %40")
    if not is_for_libpq:
        detail = "libpq cannot parse --registry: percent-encode its password and parameters"
        log(logging.WARNING, "registry-url", detail=detail)
    return sa.URL.create("postgresql", query=parameters)


def _read_by_libpq(url: str) -> dict[str, str] | None:
    """None if libpq refuses the URL, or would refuse its ports when it connects."""
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise StartError("a PostgreSQL registry needs the extra bitrill[postgres]") from None
    try:
        parameters = {name: str(value) for name, value in conninfo_to_dict(url).items()}
    except (ProgrammingError, UnicodeError):
        return None
    has_ports = re.fullmatch(r"[0-9,\s]*", parameters.get("port", ""))
    has_port_in_host = re.fullmatch(r"[\w.-]+:[0-9]+", parameters.get("host", ""))
    return parameters if has_ports and not has_port_in_host else None


def _read_by_sqlalchemy(text: str) -> dict[str, str]:
    """Earlier releases accepted more than libpq does, such as a bare / or % in a password."""
    url = sa.make_url(text).set(drivername="postgresql+psycopg")
    _, parameters = url.get_dialect()().create_connect_args(url)
    return {name: str(value) for name, value in parameters.items()}
