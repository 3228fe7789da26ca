"""Usage, for any database. See cases.py for the fixtures."""

import time

import sqlalchemy as sa

from bitrill_server._registry import usage_rows
from bitrill_server._registry.database import Database
from bitrill_server._registry.tables import USAGE
from bitrill_server._registry.usage_rows import KEPT_HOURS, MAX_COUNT, Key, Tally
from tests.server.registry.cases import LINES, book
from tests.server.registry.class_calls import get_class, report, stage, usage
from tests.server.wire import output_of, refused
from tests.servers import wait_for


class UsageCases:
    def test_reports_to_two_replicas_add_up(self, replicas, wire, other):
        info = wire.put(book("reported"))
        answer = report(wire, "reported", (0, 1, 10, 9), (1, 2, 20, 5))
        assert (answer.version, answer.id, answer.offer_bytes) == (1, info.id, 0)
        report(other, "reported", (1, 3, 30, 6))
        usage(other, "reported")  # a replica writes what it has before it reads
        assert usage(wire, "reported") == {0: (1, 10, 9), 1: (5, 50, 11)}
        totals = get_class(wire, "reported").info
        assert (totals.messages, totals.plain_bytes, totals.coded_bytes) == (6, 60, 20)
        assert usage(wire, "reported", start_time={"seconds": int(time.time()) + 3600}) == {}
        labels = {"codebook_class": "reported", "version": "1"}
        assert replicas[1].metric("bitrill_usage_plain_bytes_total", **labels) == 30

    def test_the_servers_own_compression_is_added_and_expansion_is_not(self, wire, other):
        wire.put(book("own"))
        records = wire.compress_records(LINES, "own")
        stream = wire.start_compress("mix", "own").send(data={"chunks": LINES[:10]})
        frame = output_of(stream.finish())
        wire.expand_records(records)
        wire.expand(frame)
        plain, coded = len(b"".join(LINES + LINES[:10])), len(b"".join(records) + frame)
        wait_for(lambda: usage(other, "own") == {1: (110, plain, coded)})

    def test_only_classes_and_versions_that_exist_are_counted(self, wire):
        assert report(wire, "invented", (0, 1, 1, 1), (1, 1, 1, 1)).id == ""
        with refused("NOT_FOUND"):
            usage(wire, "invented")
        stage(wire, book("waiting"))
        report(wire, "waiting", *[(version, 1, 1, 1) for version in (0, 1, 2, 2**32 - 1)])
        assert sorted(usage(wire, "waiting")) == [0, 1]

    def test_huge_counts_neither_overflow_nor_stop_the_others(self, wire):
        wire.put(book("huge"))
        for _ in range(2):
            report(wire, "huge", *[(1, 1, MAX_COUNT, 1)] * 64)
            messages, plain_bytes, _ = usage(wire, "huge")[1]
        assert messages == 128
        assert MAX_COUNT <= plain_bytes <= 2 * MAX_COUNT
        for counts in ([(1, 1, MAX_COUNT + 1, 1)], [(1, 1, 1, 1)] * 65):
            with refused("INVALID_ARGUMENT", "BAD_REQUEST"):
                report(wire, "huge", *counts)

    def test_old_hours_are_deleted(self, databases, monkeypatch):
        database = Database(str(databases.new()))
        database.migrate()
        with database.writing() as connection:
            for hour in (1000, 1001, 1000 + KEPT_HOURS):
                monkeypatch.setattr(usage_rows, "this_hour", lambda hour=hour: hour)
                usage_rows.add(connection, {Key("old", hour, 1): Tally(1, 2, 3)})
            hours = sorted(connection.scalars(sa.select(USAGE.c.hour)))
        database.close()
        assert hours == [1001, 1000 + KEPT_HOURS]
