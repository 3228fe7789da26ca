from contextlib import contextmanager

import pytest

from bitrill_daemon.errors import StartError
from bitrill_server._registry.database import Database
from tests.integration.postgres import Postgres
from tests.server.registry.cases import book
from tests.server.registry.purge_cases import PurgeCases
from tests.server.registry.rollout_cases import RolloutCases
from tests.server.registry.usage_cases import UsageCases
from tests.server.wire import Wire, refused
from tests.servers import Server


class PostgresDatabases:
    def __init__(self, postgres):
        self.postgres = postgres
        self.new = postgres.new_database

    @contextmanager
    def down(self, _location):
        self.postgres.stop()
        try:
            yield
        finally:
            self.postgres.start()


class TestOnPostgres(PurgeCases, RolloutCases, UsageCases):
    @pytest.fixture(scope="class")
    @staticmethod
    def databases():
        with Postgres() as postgres:
            yield PostgresDatabases(postgres)

    def test_a_database_that_hangs_holds_up_neither_streams_nor_shutdown(self, databases, tmp_path):
        with Server(tmp_path, registry=databases.new()) as server, Wire(server) as wire:
            wire.put(book("known"))
            with databases.postgres.frozen():
                assert wire.codebook_used("known") == "known@1"
                with refused("UNAVAILABLE", "UNAVAILABLE"):
                    wire.page()
                assert server.stop() == 0

    def test_the_password_stays_out_of_logs_and_errors(self, databases, tmp_path):
        url = databases.new().replace("bitrill@", "bitrill:hunter2@")
        with Server(tmp_path, registry=url.replace("postgresql:", "postgres:")) as server:
            assert "hunter2" not in server.log()
        with pytest.raises(StartError, match="does not exist") as caught:
            Database(url + "_missing?password=hunter2").migrate()
        assert "hunter2" not in str(caught.value)
