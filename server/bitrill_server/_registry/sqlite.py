"""A registry in a SQLite file."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from bitrill_server._errors import RegistryDown
from bitrill_server._registry.tables import PURGES


class Sqlite:
    def __init__(self, path: str, lock_wait: int) -> None:
        self.name = os.path.abspath(os.path.expanduser(path))
        # The file is reopened for each connection, and never created here. So a missing file is an
        # outage rather than an empty registry, and the file works again once it is put back.
        uri = Path(self.name).as_uri() + "?mode=rw"
        self.engine = sa.create_engine(
            sa.URL.create("sqlite", database=self.name),
            creator=lambda: sqlite3.connect(uri, timeout=lock_wait, uri=True),
            poolclass=sa.NullPool,
        )

    def create(self) -> None:
        """Create the file as private, since it holds samples. SQLite would let anyone read it."""
        with suppress(FileExistsError):
            os.close(os.open(self.name, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))

    def lock(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("PRAGMA synchronous = EXTRA")
        connection.exec_driver_sql("PRAGMA secure_delete = ON")
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def wipe_purged(self, connection: sa.Connection) -> None:
        """Rewrite the file, as earlier writes may have left copies in free and half-used pages.

        `user_version` counts the purges that have been wiped, so a crash only delays the wipe.
        """
        run = connection.exec_driver_sql
        purges = connection.scalar(sa.select(sa.func.count()).select_from(PURGES))
        if run("PRAGMA user_version").scalar() == purges:
            return
        run("PRAGMA synchronous = EXTRA")
        run("VACUUM")
        # There is a log to empty only if someone has put the file in WAL mode.
        if run("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
            raise RegistryDown("a reader keeps the write-ahead log from being emptied")
        run(f"PRAGMA user_version = {purges}")
