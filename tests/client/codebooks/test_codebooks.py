import stat
import zipfile

import pytest

import bitrill
from bitrill import Codebook
from bitrill_client import CodebookConflictError, RetiredCodebookError, UnavailableError
from bitrill_client._codebooks.cache import CodebookCache, default_cache_dir
from tests import samples

LINES = samples.log_lines(200)
TEXT = b"".join(LINES)


@pytest.fixture
def book(name):
    return Codebook.train(name, LINES)


def test_versions_and_every_kind_of_reference(client, name, book):
    first = client.codebooks.put(book)
    second = client.codebooks.train(name, LINES[:50], sample_size=0, max_code_length=12)
    assert (first.id, first.version, first.size) == (book.id, 1, len(book.to_bytes()))
    assert client.codebooks.put(book) == first
    assert second.id == Codebook.train(name, LINES[:50], sample_size=0, max_code_length=12).id
    assert client.codebooks.list(name) == [first, second]
    assert client.codebooks.info(name) == second
    assert client.codebooks.get(name).id == second.id
    for reference in (f"{name}@1", book.id, f" {book.id[:8].upper()}\n"):
        assert client.codebooks.get(reference) == book
    assert client.codebooks.get("logs@0") == Codebook.builtin("logs")


def test_either_end_codes_with_a_codebook_from_the_registry(connect, server, name, book):
    connect(server.address).codebooks.put(book)
    client = connect(server.address)
    assert b"".join(client.expand(bitrill.compress(TEXT, codebook=book))) == TEXT
    for choice in (name, f"{name}@1", book.id[:8], book):
        packed = b"".join(client.compress(TEXT, codebook=choice))
        assert packed == bitrill.compress(TEXT, codebook=book)
    assert bitrill.decompress(packed, codebooks=client.codebooks) == TEXT


def test_a_missing_codebook_is_named(client, name, book):
    assert client.codebooks.find(book.id[:8]) is None
    with pytest.raises(bitrill.UnknownCodebookError, match=name):
        client.codebooks.get(name)
    with pytest.raises(bitrill.UnknownCodebookError, match=book.id[:8]):
        list(client.compress(LINES, codebook=book))
    with pytest.raises(bitrill.UnknownCodebookError, match=book.id[:8]):
        list(client.expand(bitrill.compress(TEXT, codebook=book)))


@pytest.mark.parametrize("reference", ["", "../x", "logs@", "logs@-1", "a\nb"])
def test_a_bad_reference_is_refused(client, reference):
    for call in (client.codebooks.get, client.codebooks.find, client.codebooks.retire):
        with pytest.raises(bitrill.InvalidCodebookError):
            call(reference)


def test_a_retired_codebook_expands_and_compresses_no_more(client, name, book):
    client.codebooks.put(book)
    retired = client.codebooks.retire(f"{name}@1")
    assert retired.retired
    assert client.codebooks.list(name) == []
    assert client.codebooks.list(name, include_retired=True) == [retired]
    assert b"".join(client.expand(bitrill.compress(TEXT, codebook=book))) == TEXT
    with pytest.raises(RetiredCodebookError):
        list(client.compress(LINES, codebook=book))


def test_a_codebook_larger_than_a_grpc_message(connect, server, name):
    book = Codebook.train(name, [bytes(5 << 20)], sample_size=5 << 20)
    assert connect(server.address).codebooks.put(book).size > 4 << 20
    assert connect(server.address).codebooks.get(name) == book


def test_listing_follows_the_pages(connect, proxy, name):
    client = connect(proxy.address)
    stored = [client.codebooks.train(name, [line]) for line in LINES[:5]]
    proxy.page_size = 2
    assert client.codebooks.list(name) == stored
    assert sum(bool(getattr(call[0], "page_token", "")) for call in proxy.calls) == 2


def test_training_from_a_failing_source_stores_nothing(client, name):
    def source():
        yield from LINES[:5]
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        client.codebooks.train(name, source())
    with pytest.raises(bitrill.InvalidCodebookError, match="nothing to train on"):
        client.codebooks.train(name, [])
    assert client.codebooks.list(name) == []


def test_other_bytes_than_were_asked_for_are_refused(connect, server, proxy, book, tmp_path):
    def swap(response):
        response.data = Codebook.builtin("c").to_bytes() if response.data else b""

    connect(server.address).codebooks.put(book)
    proxy.hook = swap
    with pytest.raises(bitrill.InvalidCodebookError, match="hash"):
        connect(proxy.address, cache_dir=tmp_path / "cache").codebooks.get(book.id)
    assert not (tmp_path / "cache").exists()


def test_known_data_expands_while_the_server_is_down(connect, server, nobody, book, tmp_path):
    connect(server.address).codebooks.put(book)
    connect(server.address, cache_dir=tmp_path).codebooks.get(book.name)
    assert stat.S_IMODE((tmp_path / "codebooks").stat().st_mode) == 0o700

    codebooks = connect(nobody, cache_dir=tmp_path, retry_for=0).codebooks
    assert bitrill.decompress(bitrill.compress(TEXT, codebook=book), codebooks=codebooks) == TEXT
    other = Codebook.train("other", LINES)
    with pytest.raises(UnavailableError, match=other.id[:8]):
        bitrill.decompress(bitrill.compress(TEXT, codebook=other), codebooks=codebooks)


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[:-1], lambda data: Codebook.builtin("c").to_bytes()],
)
def test_a_damaged_cache_entry_is_fetched_again(connect, server, book, tmp_path, spoil):
    connect(server.address, cache_dir=tmp_path).codebooks.put(book)
    [entry] = (tmp_path / "codebooks").iterdir()
    entry.write_bytes(spoil(book.to_bytes()))
    assert connect(server.address, cache_dir=tmp_path).codebooks.find(book.id[:8]) == book
    assert entry.read_bytes() == book.to_bytes()


def test_a_cache_that_cannot_be_written_still_remembers(connect, server, proxy, book, tmp_path):
    connect(server.address).codebooks.put(book)
    (tmp_path / "file").touch()
    codebooks = connect(proxy.address, cache_dir=tmp_path / "file").codebooks
    assert codebooks.get(book.id) == codebooks.find(book.id[:8]) == book
    assert len(proxy.calls) == 1


def test_the_memory_cache_forgets_the_least_recently_used(monkeypatch):
    books = [Codebook.train(name, LINES) for name in "abc"]
    monkeypatch.setattr(
        "bitrill_client._codebooks.cache._MEMORY_LIMIT", 2 * len(books[0].to_bytes())
    )
    cache = CodebookCache(None)
    cache.add(books[0])
    cache.add(books[1])
    cache.find(books[0].id)
    cache.add(books[2])
    assert [cache.find(book.id) for book in books] == [books[0], None, books[2]]


def test_the_cache_folder_follows_the_environment(monkeypatch):
    monkeypatch.setenv("BITRILL_CACHE_DIR", "/chosen")
    monkeypatch.setenv("XDG_CACHE_HOME", "/caches")
    assert default_cache_dir() == "/chosen"
    monkeypatch.delenv("BITRILL_CACHE_DIR")
    assert default_cache_dir() == "/caches/bitrill"


def test_export_and_import_keep_ids_versions_and_retirement(client, connect, own_server, book):
    path = own_server.folder / "registry.zip"
    client.codebooks.put(book)
    client.codebooks.train(book.name, LINES[:9])
    client.codebooks.retire(book)
    exported = client.codebooks.export_to(path)
    assert exported == client.codebooks.list(include_retired=True)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600

    copy = connect(own_server.address).codebooks
    assert copy.import_from(path) == copy.import_from(path) == exported
    assert copy.list(include_retired=True) == exported

    copy.train(book.name, LINES[:3])
    client.codebooks.train(book.name, LINES[:4])
    client.codebooks.export_to(path)
    with pytest.raises(CodebookConflictError, match=book.name):
        copy.import_from(path)


def test_a_failed_export_leaves_the_old_file(connect, proxy, book, tmp_path):
    client = connect(proxy.address, retry_for=0)
    client.codebooks.put(book)
    path = tmp_path / "registry.zip"
    path.write_text("old")
    proxy.break_when(lambda response: hasattr(response, "data"))
    with pytest.raises(UnavailableError):
        client.codebooks.export_to(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("index", [None, "{", "[]", '{"format": 2}', "missing member"])
def test_a_damaged_export_imports_nothing(connect, server, proxy, book, tmp_path, index):
    path = tmp_path / "registry.zip"
    path.write_text("not a zip file")
    if index == "missing member":
        client = connect(server.address)
        client.codebooks.put(book)
        client.codebooks.export_to(path)
        with zipfile.ZipFile(path) as archive:
            index = archive.read("registry.json")
    if index is not None:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("registry.json", index)
    with pytest.raises(bitrill.InvalidCodebookError, match="not a usable registry export"):
        connect(proxy.address).codebooks.import_from(path)
    assert proxy.calls == []
