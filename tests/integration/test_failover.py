"""Writes go on when a replica falls silent with the lock, or PostgreSQL's primary is lost."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import grpc
import psycopg
import pytest

from bitrill_server._errors import RegistryDown
from bitrill_server._registry.database import Database
from tests.integration.postgres import Postgres
from tests.server.registry.cases import book
from tests.server.wire import Wire
from tests.servers import Server, wait_for

WRITER_LOCK = int.from_bytes(b"bitrill")
WAITING = "SELECT 1 FROM pg_locks WHERE relation = 'codebooks'::regclass AND NOT granted"


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


def put_soon(wire, codebook):
    """Try as a client would. Returns the version."""

    def put():
        with suppress(grpc.RpcError):
            return wire.put(codebook).version

    return wait_for(put)


def test_a_replica_that_freezes_within_a_write_loses_the_lock(postgres, tmp_path):
    url = postgres.new_database()
    with (
        ThreadPoolExecutor(1) as thread,
        Server(tmp_path / "lost", registry=url) as lost,
        Server(tmp_path / "other", registry=url) as other,
        Wire(lost) as to_lost,
        Wire(other) as to_other,
        psycopg.connect(url, autocommit=True) as database,
    ):
        with database.transaction():  # holds the write at its INSERT
            database.execute("LOCK TABLE codebooks IN SHARE MODE")
            undone = thread.submit(to_lost.put, book("frozen", 1))
            wait_for(lambda: database.execute(WAITING).fetchone())
            lost.process.send_signal(signal.SIGSTOP)
            os.waitpid(lost.process.pid, os.WUNTRACED)
        assert put_soon(to_other, book("frozen", 2)) == 1
        lost.process.send_signal(signal.SIGCONT)
        assert undone.exception().code().name == "UNAVAILABLE"
        assert put_soon(to_lost, book("frozen", 1)) == 2


@pytest.mark.parametrize("last_words", [b"", b"Q\0\0\1\0SELECT"], ids=["idle", "mid-message"])
def test_so_does_a_writer_that_set_no_timeout(postgres, last_words):
    url = postgres.new_database()
    database = Database(url)
    silent = psycopg.connect(url)
    silent.execute(f"SELECT pg_advisory_xact_lock({WRITER_LOCK})")
    with socket.fromfd(silent.fileno(), socket.AF_INET, socket.SOCK_STREAM) as line:
        line.sendall(last_words)
    database.migrate()
    database.close()
    with pytest.raises(psycopg.OperationalError):
        silent.commit()


def test_a_host_that_turns_read_only_is_left(postgres):
    database = Database(postgres.new_database())
    with database.reading() as connection:
        connection.exec_driver_sql("SET default_transaction_read_only = on")
        connection.commit()
    with pytest.raises(RegistryDown), database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE written ()")
    with database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE written ()")
    database.close()


@pytest.mark.parametrize("loss", ["crash", "freeze"])
def test_a_url_with_several_hosts_follows_a_failover(tmp_path, loss):
    with ExitStack() as stack:
        primary = stack.enter_context(Postgres())
        name = primary.new_database().rpartition("/")[2]
        standby = stack.enter_context(Postgres(standby_of=primary))
        # A standby that comes first must be passed over, and so must a frozen primary.
        order = (standby, primary) if loss == "crash" else (primary, standby)
        hosts = ",".join(f"127.0.0.1:{each.port}" for each in order)
        server = Server(tmp_path, registry=f"postgresql://bitrill:hunter2@{hosts}/{name}")
        wire = stack.enter_context(Wire(stack.enter_context(server)))
        wire.put(book("moving", 1))

        def has_arrived():
            url = f"postgresql://bitrill@127.0.0.1:{standby.port}/{name}"
            with psycopg.connect(url) as copy, suppress(psycopg.errors.UndefinedTable):
                return copy.execute("SELECT 1 FROM codebooks").fetchone()

        wait_for(has_arrived)
        if loss == "crash":
            primary.stop()
        else:
            stack.enter_context(primary.frozen())
        standby.promote()
        assert put_soon(wire, book("moving", 2)) == 2
        assert wire.get("moving@1")[1] == book("moving", 1).to_bytes()
        assert "hunter2" not in server.log()
