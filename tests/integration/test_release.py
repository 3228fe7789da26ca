"""A rolling upgrade from the first release, and each one's client against the other's server."""

import sys

import grpc
import pytest

from tests.integration.postgres import Postgres
from tests.integration.release import ReleasedServer, installed_release, run_script
from tests.server.registry.cases import LINES, book
from tests.server.registry.purge_cases import SECRET, as_purged, every_row, purge, secret_book
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server

pytestmark = pytest.mark.timeout(900)  # the first test compiles the release

TOUR = """
import sys, bitrill, bitrill_client

lines = [b"GET /orders/%d 200\\n" % number for number in range(300)]
with bitrill_client.Client(sys.argv[1], cache_dir=None) as client:
    assert "mix" in [coder.name for coder in client.capabilities().coders]
    info = client.codebooks.train("tour", lines)
    book = client.codebooks.get("tour")
    assert book.id == info.id == bitrill.Codebook.train("tour", lines).id
    for coder in ("mix", "lzw", "vitter"):
        packed = b"".join(client.compress(lines, coder, codebook="tour"))
        assert bitrill.decompress(packed, codebooks=[book]) == b"".join(lines)
        assert b"".join(client.expand([packed])) == b"".join(lines)
    records = client.compress_records(lines, codebook="tour")
    assert client.codebooks.retire("tour@1").retired
    assert client.expand_records(records) == lines
    exported = client.codebooks.export_to("registry.zip")
    assert exported == client.codebooks.import_from("registry.zip")
"""
MEET_A_PURGE = """
import sys, bitrill, bitrill_client

with bitrill_client.Client(sys.argv[1], cache_dir=None) as client:
    try:
        client.codebooks.get("gone@1")
    except bitrill.BitrillError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def release():
    return installed_release("1.0")


@pytest.fixture(params=["sqlite", "postgres"])
def registry(request, tmp_path):
    if request.param == "sqlite":
        yield tmp_path / "codebooks.db"
    else:
        with Postgres() as postgres:
            yield postgres.new_database()


def test_a_rolling_upgrade(release, registry, tmp_path):
    with ReleasedServer(release, tmp_path / "old", registry=registry) as old_server:
        with Wire(old_server) as old:
            stored = [old.put(book("app", 1), retired=True), old.put(secret_book("app"))]
            frame = old.compress(LINES[0], "mix", "app")
            stream = old.start_compress("mix", "app")
            with Server(tmp_path / "new", registry=registry) as new_server, Wire(new_server) as new:
                assert list(new.page(include_retired=True).codebooks) == stored
                assert new.get("app")[1] == secret_book("app").to_bytes()
                assert output_of(stream.send(data={"chunks": LINES[:1]}).finish()) == frame
                assert new.expand(frame) == LINES[0]
                assert [new.put(book("app", 3)).version, old.put(book("app", 4)).version] == [3, 4]
                assert old.expand(new.compress(LINES[1], "mix", "app@3")) == LINES[1]

                for reference in ("app@2", "app@4"):
                    purge(new, reference)
                assert old.codebook_used("app") == "app@3"
                for again in (secret_book("app"), book("app", 4)):
                    with refused("ALREADY_EXISTS"):
                        old.put(again)
                with refused("ALREADY_EXISTS"):
                    old.put(book("app", 5), version=4)
                assert old.put(book("app", 5)).version == 5
                with as_purged("app@2"):
                    new.expand(frame)
            assert not old_server.events("registry-down")

        with Wire(old_server.restart()) as old:
            assert old.codebook_used("app") == "app@5"
            assert old.codebook_used("auto")
            for call in (lambda: old.expand(frame), lambda: old.get("app@2")):
                with pytest.raises(grpc.RpcError):
                    call()
            assert old.put(book("app", 6)).version == 6
    assert SECRET not in every_row(registry)


def test_the_released_client_with_this_server(release, tmp_path):
    with Server(tmp_path) as server, Wire(server) as wire:
        wire.put(book("gone"))
        purge(wire, "gone@1")
        run_script(release / "python", TOUR, server.address, cwd=tmp_path)
        said = run_script(release / "python", MEET_A_PURGE, server.address, cwd=tmp_path)
        assert said.startswith(f"codebook gone@1 ({book('gone').id[:8]}) was purged")


def test_this_client_with_the_released_server(release, tmp_path):
    with ReleasedServer(release, tmp_path) as server, Wire(server) as wire:
        run_script(sys.executable, TOUR, server.address, cwd=tmp_path)
        with refused("INVALID_ARGUMENT"):
            wire.train("", LINES, scrub=True, scrub_name="scrubbed")
        assert wire.versions("scrubbed") == []
