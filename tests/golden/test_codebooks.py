"""Codebook files, a registry's database and its export still open."""

import shutil
from collections import Counter
from contextlib import contextmanager

import pytest

import bitrill
from bitrill_client import Client
from tests.golden import files
from tests.golden.inputs import log_lines
from tests.golden.recipes import TRAINED, Recipe
from tests.servers import Server

# An id is a hash of every count and code length, also of those that no sample happens to use.
BUILTIN_IDS = {
    "all": "c94c4e21576ba340",
    "english": "05e5f98cfecb255b",
    "python": "f97c91193dc072de",
    "c": "76b5f5431178f7a5",
    "javascript": "6b816c62f5ff41da",
    "json": "1de923f531a5d5eb",
    "csv": "5e2fca45440f1bbb",
    "logs": "dc0702aed431d9e8",
}
VERSIONS = [("gauges", 1, False), ("orders", 1, True), ("orders", 2, False)]  # and if retired


@pytest.mark.parametrize("name", BUILTIN_IDS)
def test_a_builtin_codebook_is_unchanged(name):
    assert bitrill.Codebook.builtin(name).id[:16] == BUILTIN_IDS[name]


def test_a_codebook_file_opens():
    book, lines = files.codebook("orders-1"), log_lines(80, seed=101)
    counts = Counter(b"".join(lines))
    assert book.name == "orders"
    assert list(book.sample_messages()) == lines
    assert list(book.counts) == [counts[byte] for byte in range(256)]
    assert book.to_bytes() == files.codebook_path("orders-1").read_bytes()


def test_a_packed_codebook_opens():
    assert bitrill.Codebook.load(files.PACKED) == files.codebook("orders-1")


@contextmanager
def client_of(kept, tmp_path):
    """A client of a server that has a golden registry, from its database or from its export."""
    database = tmp_path / "registry.db"
    if kept.suffix == ".db":
        shutil.copyfile(kept, database)
    with (
        Server(tmp_path, registry=database) as server,
        Client(server.address, cache_dir=None) as client,
    ):
        if kept.suffix == ".zip":
            client.codebooks.import_from(kept)
        yield client


@pytest.fixture(params=[files.DATABASE, files.EXPORT], ids=["database", "export"])
def client(request, tmp_path):
    with client_of(request.param, tmp_path) as client:
        yield client


def test_a_registry_opens_and_goes_on(client):
    stored = [info for info in client.codebooks.list(include_retired=True) if info.version]
    assert sorted((info.name, info.version, info.retired) for info in stored) == VERSIONS
    for name, version, _ in VERSIONS:
        assert client.codebooks.get(f"{name}@{version}") == files.codebook(f"{name}-{version}")

    # The retired version still expands its data.
    recipe = Recipe("stream", "vitter", "medley", {"codebook": TRAINED})
    (sample,) = (each for each in files.samples() if Recipe(**each["recipe"]) == recipe)
    assert b"".join(client.expand(sample["bytes"])) == recipe.data()

    assert client.codebooks.info("orders").version == 2
    assert client.codebooks.train("orders", log_lines(5, seed=104)).version == 3


def test_a_rollback_stays_in_force_in_a_database_and_can_be_undone(tmp_path):
    with client_of(files.ROLLED_BACK_DATABASE, tmp_path) as client:
        assert client.codebooks.get("orders") == files.codebook("orders-1")
        history = [(each.action, each.current_after) for each in client.codebooks.history("orders")]
        assert history == [("rollback", 1), ("store", 2), ("store", 1)]
        assert client.codebooks.rollback("orders").version == 2


def test_a_rollback_stays_in_force_in_an_export(tmp_path):
    with client_of(files.ROLLED_BACK_EXPORT, tmp_path) as client:
        assert client.codebooks.get("orders") == files.codebook("orders-1")
        assert client.codebooks.info("orders@2").staged
