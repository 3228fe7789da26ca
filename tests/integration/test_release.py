"""Rolling upgrades from the earlier releases, and each side's client with the other's server."""

import sys

import grpc
import pytest

from tests.integration.postgres import Postgres
from tests.integration.release import COMMITS, ReleasedServer, installed_release, run_script
from tests.server.registry.cases import LINES, book
from tests.server.registry.class_calls import (
    current,
    history,
    promote,
    report,
    rollback,
    stage,
    train,
    usage,
)
from tests.server.registry.purge_cases import SECRET, as_purged, every_row, purge, secret_book
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server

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


@pytest.fixture(scope="module", params=COMMITS)
def release(request):
    return installed_release(request.param)


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgres"])
def registry(request, tmp_path):
    if request.param == "sqlite":
        return tmp_path / "codebooks.db"
    return request.getfixturevalue("postgres").new_database()


def test_rollouts_beside_a_replica_of_an_earlier_release(release, registry, tmp_path):
    with ReleasedServer(release, tmp_path / "old", registry=registry) as old_server:
        with Wire(old_server) as old:
            stored = [old.put(book("app", number)) for number in (1, 2)]
            with Server(tmp_path / "new", registry=registry) as new_server, Wire(new_server) as new:
                assert list(new.page().codebooks) == stored
                assert (current(new, "app"), history(new, "app")) == (2, [])
                assert rollback(new, "app").current.version == 1
                stage(new, book("app", 3))
                (record,) = old.compress_records(LINES[:1], "app")  # with the staged version
                assert new.expand_records([record]) == LINES[:1]

                assert old.put(book("app", 4)).version == current(new, "app") == 4
                assert rollback(new, "app").current.version == 1
                promote(new, "app@3")
                old.retire("app@3")
                assert new.codebook_used("app") == "app@1"
                report(new, "app", (4, 1, 10, 5))
                assert usage(new, "app")[4] == (1, 10, 5)

                promote(new, "app@2")
                promote(new, "app@4")
                old.retire("app@2")
                if release == installed_release("1.1"):
                    old.purge("app@2")
                assert rollback(new, "app").current.version == 1
            assert not old_server.events("registry-down")

        with Wire(old_server.restart()) as old:
            assert old.put(book("app", 5)).version == 5
        with new_server, Wire(new_server) as new:
            assert current(new, "app") == 5
            assert rollback(new, "app").current.version == 1


def test_purging_beside_a_replica_that_knows_no_purge(registry, tmp_path):
    release = installed_release("1.0")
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
        stage(wire, book("waiting"))
        wire.put(book("gone"))
        purge(wire, "gone@1")
        run_script(release / "python", TOUR, server.address, cwd=tmp_path)
        said = run_script(release / "python", MEET_A_PURGE, server.address, cwd=tmp_path)
        assert said.startswith(f"codebook gone@1 ({book('gone').id[:8]}) was purged")


def test_this_client_with_the_released_server(release, tmp_path):
    with ReleasedServer(release, tmp_path) as server, Wire(server) as wire:
        run_script(sys.executable, TOUR, server.address, cwd=tmp_path)
        too_new = [
            lambda: stage(wire, book("refused")),
            lambda: train(wire, "refused", LINES, stage=True),
            lambda: train(wire, "refused", LINES, optimize=True),
        ]
        if release == installed_release("1.0"):
            too_new.append(lambda: wire.train("", LINES, scrub=True, scrub_name="refused"))
        for call in too_new:
            with refused("INVALID_ARGUMENT"):
                call()
        assert wire.versions("refused") == []
