from datetime import UTC, datetime, timedelta

import pytest

import bitrill
from bitrill_client import Client, CodebookConflictError
from bitrill_proto.v1 import classes_pb2
from tests import samples

EVENTS = samples.json_events(100)


def test_a_version_is_staged_promoted_and_rolled_back(client, name):
    registry = client.codebooks
    first = registry.train(name, EVENTS)
    second = registry.train(name, EVENTS[1:], stage=True)
    third = registry.put(bitrill.Codebook.train(name, EVENTS[2:]), stage=True)
    assert (first.staged, second.staged, third.staged) == (False, True, True)
    assert registry.info(name) == first
    assert registry.get(f"{name}@2").id == second.id

    assert registry.promote(f"{name}@2").id == second.id
    status = registry.status(name)
    assert (status.current.id, status.rollback_version, status.learning) == (second.id, 1, "off")
    assert [registry.rollback(name).version for _ in range(2)] == [1, 2]
    assert registry.resume_learning(name) == status

    events = registry.history(name)[::-1][:6]
    assert [(each.action, each.version, each.current_after) for each in events] == [
        ("store", 1, 1),
        ("stage", 2, 1),
        ("stage", 3, 1),
        ("promote", 2, 2),
        ("rollback", 1, 1),
        ("rollback", 2, 2),
    ]
    assert abs(events[0].time - datetime.now(UTC)) < timedelta(hours=1)
    assert events[0].actor
    assert events[0].score is None


def test_a_retried_rollback_does_not_undo_itself(connect, proxy, name):
    registry = connect(proxy.address).codebooks
    registry.train(name, EVENTS)
    registry.train(name, EVENTS[1:])
    proxy.break_when(lambda response: isinstance(response, classes_pb2.RollbackResponse))
    assert registry.rollback(name).version == 1
    assert (proxy.breaks, registry.info(name).version) == (1, 1)


def test_a_rollback_gives_way_to_another_change(server, proxy, name):
    with (
        Client(server.address, cache_dir=None) as other,
        Client(proxy.address, cache_dir=None) as client,
    ):
        other.codebooks.train(name, EVENTS)
        other.codebooks.train(name, EVENTS[1:])

        def overtake(request):
            if isinstance(request, classes_pb2.RollbackRequest):
                other.codebooks.train(name, EVENTS[2:])

        proxy.request_hook = overtake
        with pytest.raises(CodebookConflictError):
            client.codebooks.rollback(name)
        assert other.codebooks.info(name).version == 3


def test_the_server_optimizes_as_the_library_does(client, name):
    entry = client.codebooks.train(name, EVENTS, sample_size=1024, optimize=True)
    assert entry.id == bitrill.Codebook.train(name, EVENTS, sample_size=1024, optimize=True).id


def test_usage_can_start_at_a_time(client, name):
    client.codebooks.train(name, EVENTS)
    with client.codebooks.follow(name) as codec:
        codec.compress(EVENTS[0])
    (row,) = client.codebooks.usage(name, since=datetime.now() - timedelta(hours=2))
    assert (row.hour.minute, row.version, row.plain_bytes) == (0, 1, len(EVENTS[0]))
    assert client.codebooks.usage(name, since=row.hour + timedelta(hours=2)) == []


def test_calls_about_a_class_refuse_a_version_and_an_unknown_class(client, name):
    for method in ("rollback", "resume_learning", "status", "history", "usage"):
        with pytest.raises(bitrill.OptionError, match="needs a class"):
            getattr(client.codebooks, method)(f"{name}@1")
        with pytest.raises(bitrill.UnknownCodebookError, match=name):
            getattr(client.codebooks, method)(name)


def test_an_export_keeps_staged_versions_staged(connect, server, own_server, name):
    source, target = connect(own_server.address).codebooks, connect(server.address).codebooks
    for start in range(3):
        source.train(name, EVENTS[start:], stage=start == 2)
    source.rollback(name)
    exported = source.export_to(own_server.folder / "registry.zip")
    assert target.import_from(own_server.folder / "registry.zip") == exported
    assert [entry.staged for entry in target.list(name)] == [False, True, True]
