"""Connections, transactions and migrations, on SQLite or PostgreSQL."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from bitrill_daemon.errors import StartError
from bitrill_server._errors import RegistryDown
from bitrill_server._registry.postgres import Postgres
from bitrill_server._registry.sqlite import Sqlite
from bitrill_server._registry.tables import ADDITIONS
from bitrill_server._registry.urls import parse_url

_LOCK_WAIT_SECONDS = 30
# A mistyped URL must not become a new, empty file whose name shows a password in the log.
_MEANT_AS_A_DATABASE = re.compile(r"://|^postgres(ql)?:|:.*@|\b(host|dbname|password)=", re.I)


class Database:
    def __init__(self, location: str) -> None:
        self._backend = _backend_at(location)
        self.name = self._backend.name

    def migrate(self) -> None:
        """Create the schema or bring it up to date. Replicas may do so at the same moment."""
        config = Config()
        config.set_main_option("script_location", f"{__package__}:migrations")
        try:
            if isinstance(self._backend, Sqlite):
                self._backend.create()
            with self.writing() as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
                ADDITIONS.create_all(connection)
        except OSError as error:
            cause = str(error.strerror)
        except RegistryDown as error:
            cause = error.cause
        except CommandError:
            cause = "its schema is from a newer Bitrill"
        else:
            return
        self.close()
        raise StartError(f"cannot use the registry {self.name}: {cause}")

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self._backend.engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            raise RegistryDown(str(error.orig).partition("\n")[0]) from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that excludes every other writer, and is on disk when it ends."""
        with self.reading() as connection:
            self._backend.lock(connection)
            yield connection
            connection.commit()

    def wipe_purged(self) -> None:
        """Erase purged data from SQLite's files. With PostgreSQL, the operator must run VACUUM."""
        if isinstance(self._backend, Sqlite):
            with self.reading() as connection:
                self._backend.wipe_purged(connection)

    def hang_up_if_silent(self, seconds: float) -> None:
        """Disconnect from a host that no longer answers, so that waiting threads try the next."""
        if isinstance(self._backend, Postgres):
            self._backend.hang_up_if_silent(seconds)

    def close(self) -> None:
        self._backend.engine.dispose()


def _backend_at(location: str) -> Sqlite | Postgres:
    if not _MEANT_AS_A_DATABASE.search(location):
        return Sqlite(location, _LOCK_WAIT_SECONDS)
    try:
        url = parse_url(location)
        backend = url.get_backend_name().lower()
        if backend in ("postgresql", "postgres"):
            return Postgres(url, _LOCK_WAIT_SECONDS)
    except (sa.exc.ArgumentError, ValueError):
        raise StartError(
            "--registry: write the URL like postgresql://USER@HOST:PORT,HOST:PORT/NAME,"
            " with one host or more"
        ) from None
    if backend == "sqlite" and url.database:
        return Sqlite(url.database, _LOCK_WAIT_SECONDS)
    raise StartError("--registry: give the path of a SQLite file, or a postgresql:// URL")
