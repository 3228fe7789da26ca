"""Connections, locks and migrations: all that differs between SQLite and PostgreSQL."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from bitrill_server._errors import RegistryDown
from bitrill_server._registry.tables import ADDITIONS
from bitrill_server._start_error import StartError

_LOCK_WAIT_SECONDS = 30
# A mistyped URL must not become a new, empty file whose name shows a password in the log.
_MEANT_AS_A_DATABASE = re.compile(r"://|^postgres(ql)?:|:.*@|\b(host|dbname|password)=", re.I)
_WRITER_LOCK = int.from_bytes(b"bitrill")
_POSTGRES_DEFAULTS = {
    "application_name": "bitrill",
    "client_encoding": "utf8",  # a SQL_ASCII database would answer in bytes
    # Without these, a database that vanishes holds a thread for as long as TCP retries.
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}


class Database:
    def __init__(self, location: str) -> None:
        url = _url_of(location)
        self._is_sqlite = url.get_backend_name() == "sqlite"
        self.name = url.database if self._is_sqlite else _without_secrets(url)
        self._engine = _sqlite_engine(url) if self._is_sqlite else _postgres_engine(url)

    def migrate(self) -> None:
        """Create the schema or bring it up to date. Replicas may do so at the same moment."""
        config = Config()
        config.set_main_option("script_location", f"{__package__}:migrations")
        try:
            if self._is_sqlite:
                _create_private(str(self.name))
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
            with self._engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            raise RegistryDown(str(error.orig).partition("\n")[0]) from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that excludes every other writer, and is on disk when it ends."""
        with self.reading() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("PRAGMA synchronous = EXTRA")
                connection.exec_driver_sql("PRAGMA secure_delete = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # Each statement must see what the last holder of the lock committed.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITER_LOCK)))
            yield connection
            connection.commit()

    def wipe_free_space(self) -> None:
        """Leave no deleted byte in SQLite's files. PostgreSQL's are for its operator to vacuum."""
        if not self._is_sqlite:
            return
        with self.reading() as connection:
            # Writers without `secure_delete` leave copies in free pages, and within used ones.
            connection.exec_driver_sql("PRAGMA synchronous = EXTRA")
            connection.exec_driver_sql("VACUUM")
            # Only if someone has put the file in WAL mode is there a log to empty.
            is_held, *_ = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one()
            if is_held:
                raise RegistryDown("a reader keeps the write-ahead log from being emptied")

    def close(self) -> None:
        self._engine.dispose()


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    # Opened anew each time and never created here: a file that goes away is an outage, not an
    # empty registry, and one that is put back is used.
    uri = Path(str(url.database)).as_uri() + "?mode=rw"
    return sa.create_engine(
        url,
        creator=lambda: sqlite3.connect(uri, timeout=_LOCK_WAIT_SECONDS, uri=True),
        poolclass=sa.NullPool,
    )


def _postgres_engine(url: sa.URL) -> sa.Engine:
    try:
        return sa.create_engine(url, pool_pre_ping=True)
    except ImportError:
        raise StartError("a PostgreSQL registry needs the extra bitrill[postgres]") from None


def _url_of(location: str) -> sa.URL:
    if not _MEANT_AS_A_DATABASE.search(location):
        return _sqlite_url(location)
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        raise StartError(
            "--registry: write the URL like postgresql://USER@HOST:PORT/NAME"
        ) from None
    backend = url.get_backend_name().lower()
    if backend == "sqlite" and url.database:
        return _sqlite_url(url.database)
    if backend not in ("postgresql", "postgres"):
        raise StartError("--registry: give the path of a SQLite file, or a postgresql:// URL")
    if "@" in (url.host or ""):
        raise StartError("--registry: write an @ in the password as %40")
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})


def _sqlite_url(path: str) -> sa.URL:
    return sa.URL.create("sqlite", database=os.path.abspath(os.path.expanduser(path)))


def _without_secrets(url: sa.URL) -> str:
    return str(sa.URL.create("postgresql", host=url.host, port=url.port, database=url.database))


def _create_private(path: str) -> None:
    """Samples hold users' data, and SQLite would let everyone read a file that it creates."""
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
