"""The tests of purging, for any database. They share the fixtures of `RegistryCases`."""

import pytest
import sqlalchemy as sa

import bitrill
from bitrill_server._registry.database import Database
from tests.server.registry.cases import LINES, RegistryCases, book
from tests.server.wire import Wire, refused
from tests.servers import Server, wait_for

SECRET = b"4111-1111-1111-1111"


def secret_book(name):
    return bitrill.Codebook.train(name, [SECRET + line for line in LINES])


def as_purged(name):
    return refused("NOT_FOUND", "PURGED_CODEBOOK", f"codebook {name} (")


def purge(wire, reference):
    wire.retire(reference)
    return wire.purge(reference)


def every_row(location):
    database = Database(str(location))
    with database.reading() as connection:
        tables = sa.inspect(connection).get_table_names()
        rows = [connection.exec_driver_sql(f"SELECT * FROM {table}").all() for table in tables]
    database.close()
    return repr([list(map(tuple, each)) for each in rows]).encode()


class PurgeCases(RegistryCases):
    def test_only_a_retired_version_can_be_purged(self, wire):
        wire.put(book("live"))
        with refused("FAILED_PRECONDITION", "CODEBOOK_NOT_RETIRED", "codebook retire live@1"):
            wire.purge("live@1")
        for reference in ("live", "json@0", None):
            with refused("INVALID_ARGUMENT", "BAD_REQUEST"):
                wire.purge(reference)
        with refused("NOT_FOUND", "UNKNOWN_CODEBOOK"):
            wire.purge("live@2")
        assert wire.get("live")[1] == book("live").to_bytes()

    def test_a_purged_codebook_leaves_only_its_entry(self, replicas, wire):
        gone, kept = secret_book("gone"), book("gone", 2)
        stored = wire.put(gone)
        wire.put(kept)
        frame = wire.compress(LINES[0], "lzw", "gone@1")
        records = [bitrill.RecordCodec(each, "lzw").compress(LINES[0]) for each in (gone, kept)]
        assert SECRET in every_row(replicas[0].settings["registry"])

        info = purge(wire, "gone@1")
        assert SECRET not in every_row(replicas[0].settings["registry"])
        assert (info.id, info.create_time, info.retired) == (gone.id, stored.create_time, True)
        assert (info.size, info.sample_size, info.HasField("purge_time")) == (0, 0, True)
        assert wire.purge("#" + gone.id) == info
        assert wire.page(name="gone", include_purged=True).codebooks[0] == info
        assert wire.versions("gone", include_retired=True) == [2]
        assert wire.expand_records(records) == ["PURGED_CODEBOOK", LINES[0]]
        for call in (
            lambda: wire.expand(frame),
            lambda: wire.get("gone@1"),
            lambda: wire.get("#" + gone.id[:8], info_only=True),
            lambda: wire.retire("gone@1"),
            lambda: wire.compress(b"", "lzw", "#" + gone.id, resumed=True),
            lambda: wire.expand_records([b"x"], "gone@1", bare=True),
        ):
            with as_purged("gone@1"):
                call()

    def test_a_purged_version_and_id_are_never_used_again(self, wire, other):
        wire.train("once", LINES)
        purge(wire, "once@1")
        with as_purged("once@1"):
            other.train("once", LINES)
        for start in ({}, {"version": 1}, {"version": 5, "retired": True}):
            with as_purged("once@1"):
                other.put(bitrill.Codebook.train("once", LINES), **start)
        with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "once@1 is a purged codebook"):
            other.put(book("once"), version=1)
        assert other.put(book("once")).version == 2

    def test_another_replica_drops_it_and_ends_its_streams(self, replicas, wire, other):
        def cached():
            uses = ("codebooks", "primed_models")
            return [replicas[1].metric("bitrill_memory_bytes", use=use) for use in uses]

        wire.put(book("held"))
        frame = other.compress(LINES[0], "lzw", "held")
        compressing, expanding = other.start_compress("lzw", "held"), other.start_expand()
        expanding.exchange(frame[:-4])
        before = cached()
        purge(wire, "held@1")
        for stream in (compressing, expanding):
            with as_purged("held@1"):
                stream.receive()
        wait_for(lambda: all(now < then for now, then in zip(cached(), before, strict=True)))
        with as_purged("held@1"):
            other.expand(frame)

    def test_a_purge_carries_over_to_another_registry(self, databases, tmp_path, wire):
        for name in ("moved", "both"):
            wire.put(book(name))
        moved, both = purge(wire, "moved@1"), purge(wire, "both@1")
        with (
            Server(tmp_path, registry=databases.new(), max_codebooks=1) as fresh,
            Wire(fresh) as there,
        ):
            assert there.purge(imported=moved) == there.purge(imported=moved) == moved
            with as_purged("moved@1"):
                there.put(book("moved"))
            there.put(book("both"))  # a purged version takes no room
            with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "purge it too"):
                there.purge(imported=both)
            both.id = "0" * 64
            with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "both@1 is another codebook"):
                there.purge(imported=both)
            assert there.get("both")[1] == book("both").to_bytes()

    @pytest.mark.parametrize(
        "fault", [{"id": "abcdef12"}, {"version": 0}, {"purge_time": None}, {"name": "a b"}]
    )
    def test_a_bad_imported_entry_is_refused(self, wire, fault):
        entry = {"id": "1" * 64, "name": "odd", "version": 1, "purge_time": {"seconds": 1}}
        with refused("INVALID_ARGUMENT"):
            wire.purge(imported=entry | fault)
