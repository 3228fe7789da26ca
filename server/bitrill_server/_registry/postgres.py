"""A registry in PostgreSQL, where any replica, or the database itself, may stop responding."""

import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

_WRITER_LOCK = int.from_bytes(b"bitrill")
_SILENT_WRITER_SECONDS = 5
_LOCK_NOT_AVAILABLE, _READ_ONLY = "55P03", "25006"
_DEFAULTS = {
    "fallback_application_name": "bitrill",
    "client_encoding": "utf8",  # a SQL_ASCII database would answer in bytes
    # Without these, a database that vanishes holds a thread for as long as TCP retries.
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}
# PostgreSQL's own timeout misses a writer that stalls inside a statement, and older replicas do not
# set it. So a replica that waits for the lock terminates the holder's session, which rolls back its
# transaction.
_END_SILENT_WRITER = f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND objsubid = 1
      AND classid = {_WRITER_LOCK >> 32} AND objid = {_WRITER_LOCK & 0xFFFFFFFF}
      AND datname = current_database() AND usename = current_user AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - interval '{_SILENT_WRITER_SECONDS} s'
"""


class _Line:
    def __init__(self, descriptor: int) -> None:
        # Duplicate the descriptor, since libpq may close its own at any time, and another socket
        # could then reuse the number.
        self.socket = socket.socket(fileno=os.dup(descriptor))
        self.last_heard = time.monotonic()


class Postgres:
    def __init__(self, url: sa.URL, lock_wait: int) -> None:
        given = {name: str(value) for name, value in url.query.items()}
        defaults = dict(_DEFAULTS)
        if "PGCONNECT_TIMEOUT" in os.environ:
            del defaults["connect_timeout"]
        hosts = given.get("host") or os.environ.get("PGHOST", "")
        if "," in hosts and "PGTARGETSESSIONATTRS" not in os.environ:
            # By default, libpq would accept a standby.
            defaults["target_session_attrs"] = "read-write"
        self.parameters = defaults | given
        self.engine = sa.create_engine(
            "postgresql+psycopg://", connect_args=self.parameters, pool_pre_ping=True
        )
        self.name = _name_of(given)
        self._lock_wait = lock_wait
        self._lines: dict[object, _Line] = {}  # by connection
        self._lines_lock = threading.Lock()
        sa.event.listen(self.engine, "connect", self._on_connect)
        sa.event.listen(self.engine, "checkout", self._on_use)
        sa.event.listen(self.engine, "checkin", self._on_use)
        sa.event.listen(self.engine, "close", self._on_close)
        sa.event.listen(self.engine, "handle_error", _leave_a_demoted_host)

    def lock(self, connection: sa.Connection) -> None:
        run = connection.exec_driver_sql
        deadline = time.monotonic() + self._lock_wait
        while True:
            # Each statement must see what the last holder of the lock committed.
            run("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            run(f"SET LOCAL idle_in_transaction_session_timeout = '{_SILENT_WRITER_SECONDS}s'")
            run("SET LOCAL lock_timeout = '1s'")
            try:
                run(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")
                break
            except sa.exc.OperationalError as error:
                if _state_of(error.orig) != _LOCK_NOT_AVAILABLE or time.monotonic() > deadline:
                    raise
            connection.rollback()
            run(_END_SILENT_WRITER)
            connection.rollback()
        run(f"SET LOCAL lock_timeout = '{self._lock_wait}s'")

    def hang_up_if_silent(self, seconds: float) -> None:
        """TCP notices a host that has gone, but not a frozen one, whose kernel still answers."""
        with self._lines_lock:
            for line in self._lines.values():
                if line.last_heard < time.monotonic() - seconds:
                    with suppress(OSError):
                        line.socket.shutdown(socket.SHUT_RDWR)

    def _on_connect(self, connection: Any, _record: object) -> None:
        with self._lines_lock:
            self._lines[connection] = _Line(connection.fileno())

    def _on_use(self, connection: Any, *_: object) -> None:
        if line := self._lines.get(connection):
            line.last_heard = time.monotonic()

    def _on_close(self, connection: Any, _record: object) -> None:
        with self._lines_lock:
            if line := self._lines.pop(connection, None):
                line.socket.close()


def _name_of(parameters: dict[str, str]) -> str:
    """For logs and errors, so it has no password."""
    hosts, port, database = (parameters.get(key, "") for key in ("host", "port", "dbname"))
    # An unescaped / in the password may have made libpq read it as a port and a database name.
    if "@" in database:
        return f"postgresql://{hosts}"
    return f"postgresql://{hosts}{f':{port}' if port.isdigit() else ''}/{database}"


def _leave_a_demoted_host(context: sa.engine.ExceptionContext) -> None:
    if _state_of(context.original_exception) == _READ_ONLY:
        context.is_disconnect = True


def _state_of(error: BaseException | None) -> str | None:
    return getattr(error, "sqlstate", None)
