"""Purging and scrubbing, as a client sees them."""

import gc
import json
import zipfile

import pytest

import bitrill
from bitrill import Codebook, PurgedCodebookError
from bitrill._codebooks.priming import primed_cache
from bitrill_client import CodebookConflictError, ServiceError
from tests import samples

LINES = samples.log_lines(100)


def put(client, name):
    """Returns the entry, a frame and a record, and keeps no Codebook."""
    book = Codebook.train(name, LINES)
    frame = bitrill.compress(LINES[0], codebook=book)
    return client.codebooks.put(book), frame, bitrill.RecordCodec(book).compress(LINES[0])


def purge(client, entry):
    client.codebooks.retire(entry.id)
    return client.codebooks.purge(f"{entry.name}@{entry.version}")


def test_nothing_of_a_purged_codebook_stays_with_the_client(connect, server, name, tmp_path):
    client = connect(server.address, cache_dir=tmp_path)
    entry, frame, record = put(client, name)
    reader = bitrill.RecordCodec(None, codebooks=client.codebooks)
    assert reader.decompress(record) == LINES[0]
    (tmp_path / "codebooks/.bitrill-of-a-dead-writer.tmp").write_bytes(LINES[0])
    with pytest.raises(ServiceError, match="retire"):
        client.codebooks.purge(entry.id)
    assert client.codebooks.find(entry.id[:8])

    gone = purge(client, entry)
    assert (gone.id, gone.size, gone.retired) == (entry.id, 0, True)
    assert gone.purged >= gone.created
    assert client.codebooks.purge(entry.id) == gone
    assert client.codebooks.list(name, include_retired=True) == []
    assert client.codebooks.list(name, include_purged=True) == [gone]

    assert not list((tmp_path / "codebooks").iterdir())
    assert entry.id not in {model.codebook_id for model in primed_cache._alive.values()}
    gc.collect()
    assert not [each for each in gc.get_objects() if type(each) is Codebook and each.name == name]
    with pytest.raises(PurgedCodebookError, match=f"{name}@1"):
        bitrill.decompress(frame, codebooks=client.codebooks)
    with pytest.raises(PurgedCodebookError):
        reader.decompress(record)


@pytest.mark.parametrize("way", ["list", "info", "compress", "expand", "records", "put"])
def test_another_client_drops_its_copy_when_it_hears(client, connect, server, name, tmp_path, way):
    entry, frame, record = put(client, name)
    other = connect(server.address, cache_dir=tmp_path)
    book = other.codebooks.get(name)
    purge(client, entry)
    assert other.codebooks.find(entry.id[:8]) == book

    if way == "list":
        assert other.codebooks.list(name) == []
    elif way == "records":
        assert isinstance(other.expand_records([record])[0], PurgedCodebookError)
    else:
        call = {
            "info": lambda: other.codebooks.info(f"{name}@1"),
            "compress": lambda: list(other.compress(LINES, codebook=entry.id)),
            "expand": lambda: list(other.expand(frame)),
            "put": lambda: other.codebooks.put(book),
        }[way]
        with pytest.raises(PurgedCodebookError):
            call()
    assert not list((tmp_path / "codebooks").iterdir())
    with pytest.raises(PurgedCodebookError):
        other.codebooks.find(entry.id[:8])


def test_backups_keep_a_purged_version_purged(connect, own_server, server, name, tmp_path):
    source, copy = connect(own_server.address), connect(server.address)
    kept = source.codebooks.train(name, LINES[:5])
    entry, _, _ = put(source, name)
    source.codebooks.export_to(tmp_path / "before.zip")
    gone = purge(source, entry)
    assert source.codebooks.import_from(tmp_path / "before.zip") == [kept, gone]

    assert source.codebooks.export_to(tmp_path / "after.zip") == [kept, gone]
    with zipfile.ZipFile(tmp_path / "after.zip") as archive:
        assert archive.namelist() == ["registry.json", f"{kept.id}.codebook"]
        (fields,) = json.loads(archive.read("registry.json"))["codebooks"]
    assert "purged" not in fields  # the first release refuses a field that it does not know
    for _ in range(2):
        assert copy.codebooks.import_from(tmp_path / "after.zip") == [kept, gone]
    assert copy.codebooks.train(name, LINES[:6]).version == 3
    with pytest.raises(PurgedCodebookError):
        put(copy, name)

    purge(source, kept)
    source.codebooks.export_to(tmp_path / "last.zip")
    with pytest.raises(CodebookConflictError, match="purge it too"):
        copy.codebooks.import_from(tmp_path / "last.zip")
    assert copy.codebooks.info(kept.id) == kept


def test_the_server_scrubs_as_the_library_does(client, name):
    secret = b"4929183746501937"
    lines = [*LINES[:50], b"card=" + secret + b"\n", *LINES[50:]]
    entry = client.codebooks.train(name, lines, scrub=True)
    assert entry.id == Codebook.train(name, lines, scrub=True).id
    assert secret not in client.codebooks.get(name).to_bytes()


def test_a_server_that_cannot_scrub_stores_nothing(connect, proxy, name):
    def as_the_first_release_reads_it(request):
        if hasattr(request, "start") and request.HasField("start"):
            request.start.ClearField("scrub")
            request.start.ClearField("scrub_name")

    proxy.request_hook = as_the_first_release_reads_it
    client = connect(proxy.address)
    with pytest.raises(ServiceError, match="too old to scrub"):
        client.codebooks.train(name, LINES, scrub=True)
    assert client.codebooks.list(name) == []
