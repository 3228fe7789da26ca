"""The registry's tests, for any database.

A subclass gives the fixture `databases`, whose `new()` is a value for --registry, and whose
`down(location)` is a context in which that database does not answer.
"""

import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import grpc
import pytest
import sqlalchemy as sa

import bitrill
from bitrill._codebooks.codebook import assemble
from bitrill_client import Client
from bitrill_daemon.errors import StartError
from bitrill_server._registry.database import Database
from tests import samples
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server, wait_for

LINES = samples.log_lines(100)


def book(name, number=0, **options):
    return bitrill.Codebook.train(name, [*LINES[:20], b"%d" % number], **options)


def twins():
    """Two codebooks whose ids start with the same eight digits, found by trying numbers."""
    return [assemble("twin", [n] + [0] * 255, bytes([8] * 256)) for n in (54471, 161800)]


def with_crc(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


class RegistryCases:
    @pytest.fixture(scope="class")
    @staticmethod
    def replicas(databases, tmp_path_factory):
        """Two servers that start together on one empty database."""
        location = databases.new()
        servers = [Server(tmp_path_factory.mktemp("replica"), registry=location) for _ in range(2)]
        with ExitStack() as stack:
            for server in servers:
                stack.callback(server.launch().kill)
            yield [server.wait_until_ready() for server in servers]

    @pytest.fixture
    def wire(self, replicas):
        with Wire(replicas[0]) as connection:
            yield connection

    @pytest.fixture
    def other(self, replicas):
        with Wire(replicas[1]) as connection:
            yield connection

    def test_versions_count_up_within_a_class(self, wire):
        books = [book("counted", 1), book("counted-too"), book("counted", 2)]
        assert [wire.put(each).version for each in books] == [1, 1, 2]
        assert wire.get("counted")[1] == books[2].to_bytes()
        for reference in ("counted@1", "#" + books[0].id, "#" + books[0].id[:8].upper()):
            info, content = wire.get(reference)
            assert content == books[0].to_bytes()
            assert (info.id, info.size) == (books[0].id, len(content))
            assert info.sample_size == books[0].sample_size
        assert wire.get("counted@1", info_only=True) == (info, b"")

    def test_putting_the_same_bytes_again_changes_nothing(self, wire):
        first = wire.put(book("again", 1))
        wire.put(book("again", 2))
        assert wire.put(book("again", 1)) == first
        assert wire.versions("again") == [1, 2]
        assert wire.put(bitrill.Codebook.builtin("csv")).version == 0

    def test_concurrent_writers_get_each_version_once(self, wire, other):
        books = [book("raced", number) for number in range(12)]
        with ThreadPoolExecutor(8) as threads:
            puts = [threads.submit(via.put, each) for each in books for via in (wire, other)]
        stored = {(put.result().version, put.result().id) for put in puts}
        assert sorted(version for version, _ in stored) == list(range(1, 13))

    def test_a_change_through_one_replica_shows_at_once_through_another(self, wire, other):
        with refused("NOT_FOUND"):
            other.codebook_used("shared")
        for version in (1, 2):
            wire.put(book("shared", version))
            assert other.codebook_used("shared") == f"shared@{version}"
        wire.retire("shared@2")
        assert other.codebook_used("shared") == "shared@1"
        with refused("FAILED_PRECONDITION"):
            other.codebook_used("shared@2")

    def test_a_retired_version_still_expands_and_resumes(self, wire):
        old = book("retiring")
        wire.put(old)
        packed = wire.compress(LINES[0], "mix", "retiring")
        records = wire.compress_records(LINES, "retiring", bare=True)
        assert wire.retire("retiring@1").retired
        assert wire.retire("#" + old.id).retired
        assert wire.put(old).retired

        assert wire.expand(packed) == bitrill.decompress(packed, codebooks=[old]) == LINES[0]
        assert wire.expand_records(records, "retiring@1", bare=True) == LINES
        assert wire.compress(LINES[0], "mix", "#" + old.id, resumed=True) == packed
        assert (wire.versions("retiring"), wire.versions("retiring", include_retired=True)) == (
            [],
            [1],
        )
        with refused("FAILED_PRECONDITION", "RETIRED_CODEBOOK", "retiring@1"):
            wire.compress(b"", "mix", "#" + old.id)
        with refused("FAILED_PRECONDITION", "RETIRED_CODEBOOK"):
            wire.compress_records(LINES, "retiring@1")
        with refused("NOT_FOUND", "UNKNOWN_CODEBOOK"):
            wire.compress(b"", "mix", "retiring")
        assert wire.put(book("retiring", 2)).version == 2

    @pytest.mark.parametrize(
        ("reference", "status"),
        [("json@0", "INVALID_ARGUMENT"), ("json", "INVALID_ARGUMENT"), ("json@9", "NOT_FOUND")],
    )
    def test_only_a_stored_version_can_be_retired(self, wire, reference, status):
        with refused(status):
            wire.retire(reference)

    def test_a_built_in_class_is_version_0_of_its_name(self, wire):
        assert wire.codebook_used("python") == "python@0"
        wire.put(book("python"))
        assert wire.codebook_used("python") == wire.codebook_used("Python") == "python@1"
        assert wire.codebook_used("python@0") == "python@0"
        assert wire.codebook_used("#" + bitrill.Codebook.builtin("python").id) == "python@0"
        wire.retire("python@1")
        assert wire.codebook_used("python") == "python@0"

    def test_auto_picks_among_built_ins_and_newest_versions(self, wire):
        bases = b"ACGTTGCAAGCTTAGC" * 20
        for version in (1, 2, 3):
            wire.train("dna", [bases * version])
        wire.retire("dna@3")
        assert wire.codebook_used("auto", bases) == "dna@2"
        prose = b"It was the best of times, it was the worst of times, it was the age of wisdom."
        assert wire.codebook_used(" Auto", prose) == "english@0"

    def test_training_gives_the_librarys_codebook(self, wire):
        options = {"max_code_length": 11, "sample_size": 2000}
        stream = wire.start_training("trained", **options)
        stream.send(data={"chunks": LINES[:7]}).send(data={"chunks": LINES[7:]})
        assert (
            stream.finish()[0].codebook.id == bitrill.Codebook.train("trained", LINES, **options).id
        )
        assert wire.train("trained", LINES, sample_size=0).sample_size == 0
        with refused("INVALID_ARGUMENT", "INVALID_CODEBOOK", "nothing to train on"):
            wire.train("trained", [b""])

    def test_scrubbed_training_gives_the_librarys_codebook(self, wire):
        expected = bitrill.Codebook.train("scrubbed", LINES, scrub=True)
        assert expected.id != bitrill.Codebook.train("scrubbed", LINES).id
        assert wire.train("scrubbed", LINES, scrub=True).id == expected.id
        assert wire.train("", LINES, scrub=True, scrub_name="scrubbed").id == expected.id
        with refused("INVALID_ARGUMENT", "BAD_REQUEST", "scrub_name"):
            wire.train("", LINES, scrub_name="scrubbed")

    def test_pages_hold_every_entry_once_in_order(self, wire):
        for name in ("page-b", "Page-c", "page_a", "page.d"):
            for number in range(3):
                wire.put(book(name, number))
        seen, token = [], ""
        while token or not seen:
            page = wire.page(page_size=5, page_token=token)
            seen += [(info.name, info.version) for info in page.codebooks]
            token = page.next_page_token
        assert seen == sorted((info.name, info.version) for info in wire.page().codebooks)
        with refused("INVALID_ARGUMENT", "BAD_REQUEST", "page token"):
            wire.page(page_token="' OR 1=1")

    def test_a_second_id_with_the_same_first_digits_is_refused(self, wire):
        first, second = twins()
        assert first.id[:8] == second.id[:8]
        wire.put(first)
        with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", first.id[:8]):
            wire.put(second)
        with refused("NOT_FOUND"):
            wire.get("#" + second.id)

    def test_a_given_version_must_be_free(self, wire):
        assert wire.put(book("numbered", 1), version=7).version == 7
        with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "numbered@7"):
            wire.put(book("numbered", 2), version=7)
        with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "numbered@7"):
            wire.put(book("numbered", 1), version=8)
        for start in ({"version": 0}, {"version": 2**32 - 1}, {"create_time": {"seconds": 2**62}}):
            with refused("INVALID_ARGUMENT", "BAD_REQUEST"):
                wire.put(book("numbered", 2), **start)
        assert wire.put(book("numbered", 2)).version == 8

    @pytest.mark.parametrize("name", ["a'; DROP TABLE codebooks; --", "../up", "a\0b", "x" * 65])
    def test_a_bad_name_is_refused(self, wire, name):
        for call in (wire.get, wire.versions, wire.codebook_used, lambda n: wire.train(n, LINES)):
            with refused("INVALID_ARGUMENT", "INVALID_CODEBOOK", "bad class name"):
                call(name)

    def test_a_damaged_codebook_is_refused_with_the_cause(self, wire):
        content = assemble("bad", [1] * 256, bytes([8] * 256)).to_bytes()
        too_many_codes = with_crc(content[:-4].replace(bytes([8] * 256), bytes([7] * 256)))
        for damaged, cause in ((content[:-1], "checksum"), (too_many_codes, "over-subscribed")):
            with refused("INVALID_ARGUMENT", "INVALID_CODEBOOK", cause):
                wire.put(damaged)

    def test_a_missing_codebooks_error_gives_its_id_and_the_remedy(self, wire):
        elsewhere = book("elsewhere")
        with refused("NOT_FOUND", "UNKNOWN_CODEBOOK", elsewhere.id[:8]) as caught:
            wire.expand(bitrill.compress(b"abc", codebook=elsewhere))
        assert "bitrill codebook push" in caught.value.details()

    def test_a_codebook_damaged_in_the_database_is_never_used(self, replicas, wire, other):
        wire.put(book("rotten"))
        change = sa.text("UPDATE codebooks SET content = :content WHERE name = 'rotten'")
        database = Database(str(replicas[0].settings["registry"]))
        with database.writing() as connection:
            connection.execute(change, {"content": book("rotten", 2).to_bytes()})
        database.close()
        with refused("INTERNAL", saying="rotten@1 is damaged"):
            other.codebook_used("rotten")
        wire.put(book("rotten"))
        assert other.codebook_used("rotten") == "rotten@1"

    def test_streams_go_on_through_an_outage_and_all_recovers(
        self, databases, replicas, wire, other
    ):
        known, unseen = book("known"), book("unseen")
        wire.put(known)
        other.put(unseen)
        stream = wire.start_compress("mix", "known")
        with databases.down(replicas[0].settings["registry"]):
            for call in (
                wire.page,
                lambda: wire.get("known"),
                lambda: wire.put(book("known", 2)),
                lambda: wire.retire("known@1"),
                lambda: wire.compress(b"", "mix", "unseen"),
                lambda: wire.expand(bitrill.compress(b"", codebook=unseen)),
            ):
                with refused("UNAVAILABLE", "UNAVAILABLE", "database"):
                    call()
            packed = output_of(stream.send(data={"chunks": LINES}).finish())
            assert wire.expand(packed) == b"".join(LINES)
            assert wire.codebook_used("known") == wire.codebook_used("known@1") == "known@1"
            assert wire.codebook_used("javascript") == "javascript@0"
            assert wire.codebook_used("auto")
            assert wire.health() == "SERVING"
            assert replicas[0].metric("bitrill_registry_up") == 0
        assert wire.codebook_used("unseen") == "unseen@1"
        assert wire.put(book("known", 2)).version == 2
        downs, ups = (len(replicas[0].events(f"registry-{state}")) for state in ("down", "up"))
        assert 1 <= downs == ups <= 2  # a poll may straddle an end of the outage

    def test_an_export_imports_with_the_same_ids_versions_and_retirement(
        self, databases, tmp_path, replicas, wire
    ):
        for version in (2, 5):
            wire.put(book("exported", version), version=version)
        wire.retire("exported@5")
        with Client(replicas[0].address) as client:
            client.codebooks.export_to(tmp_path / "registry.zip")
        with Server(tmp_path, registry=databases.new()) as fresh, Wire(fresh) as imported:
            with Client(fresh.address) as client:
                client.codebooks.import_from(tmp_path / "registry.zip")
            assert imported.page(include_retired=True) == wire.page(include_retired=True)

    def test_every_acknowledged_codebook_survives_a_kill(self, replicas, wire, other):
        acknowledged = []

        def put_until_killed():
            for number in count():
                acknowledged.append(other.put(book("durable", number)))

        with ThreadPoolExecutor(1) as threads:
            writer = threads.submit(put_until_killed)
            wait_for(lambda: len(acknowledged) >= 5)
            replicas[1].restart()
        assert isinstance(writer.exception(), grpc.RpcError)
        with Wire(replicas[1]) as restarted:
            for number, info in enumerate(acknowledged):
                assert restarted.get("#" + info.id) == (info, book("durable", number).to_bytes())

    def test_a_schema_from_a_newer_release_is_left_alone(self, databases):
        database = Database(str(databases.new()))
        database.migrate()
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE bitrill_schema SET version_num = '99'")
        with pytest.raises(StartError, match="newer Bitrill"):
            database.migrate()
