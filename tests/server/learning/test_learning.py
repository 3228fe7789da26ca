"""The learner, as a writer in any language meets it."""

import hashlib
import random

import pytest

import bitrill
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._settings.class_patterns import ClassPatterns
from tests import samples
from tests.server.registry.cases import book
from tests.server.registry.class_calls import (
    current,
    get_class,
    history,
    list_classes,
    promote,
    report,
    resume,
    rollback,
    usage,
)
from tests.server.registry.purge_cases import every_row, purge
from tests.server.wire import Wire, refused
from tests.servers import Server, wait_for

LOGS, EVENTS = samples.log_lines(300), samples.json_events(300)
STEADY = random.Random(0).sample(samples.log_lines(1400), 1400)
RARE = b"k9Xw27QzLm41"
TOKENS = {
    "read": "Rq7Rk2mVx9LpZ4tWc8Hn",
    "read,learn": "Lm3Tf8bNc5WxQ2vKj7Gd",
    "read,write": "Wz6Hp4sJy1DkB9nRt3Fc",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learner")
    with Server(folder, learn="app-*", learn_interval="200ms", max_memory="1GiB") as server:
        yield server
        assert not server.events("fault") + server.events("learning-failed")


def judged(wire, name, messages, **fields):
    """Offer these messages, and return the event of the candidate that they lead to."""
    before = len(get_class(wire, name).history)
    report(wire, name, learn=True, messages=messages, **fields)
    return wait_for(lambda: get_class(wire, name).history[: -before or None])[-1]


def test_a_class_is_learned_and_follows_its_data(wire):
    first = report(wire, "app-moving", (0, 5, 500, 400), learn=True)
    assert (first.id, first.offer_bytes, first.next_report_seconds) == ("", 1 << 20, 2)
    assert usage(wire, "app-moving") == {0: (5, 500, 400)}
    assert "app-moving" in [info.name for info in list_classes(wire).classes]

    event = judged(wire, "app-moving", LOGS)
    assert (event.actor, event.action, event.current_after) == ("learner", pb.CLASS_ACTION_STORE, 1)
    assert (event.score.messages, event.score.plain_bytes) == (75, len(b"".join(LOGS[-75:])))
    later = report(wire, "app-moving", learn=True)
    assert later.id == bitrill.Codebook.train("app-moving", LOGS, scrub=True).id
    assert 0 < later.offer_bytes_per_second < first.offer_bytes_per_second
    assert later.next_report_seconds == 0

    event = judged(wire, "app-moving", EVENTS, coder="mix-fast")
    assert (event.version, event.score.baseline_version) == (2, 1)
    codec = bitrill.RecordCodec(
        bitrill.Codebook.from_bytes(wire.get("app-moving@1")[1]), "mix-fast"
    )
    assert event.score.baseline_bytes == sum(len(codec.compress(each)) for each in EVENTS[-75:])
    assert wire.versions("app-moving") == [1, 2]


def test_a_change_late_in_an_interval_is_learned_even_if_the_writer_then_stops(wire):
    judged(wire, "app-late", STEADY[:1000])
    assert not judged(wire, "app-late", STEADY[1000:] + EVENTS).version
    wait_for(lambda: current(wire, "app-late") == 2)


def test_steady_data_gets_no_new_version(wire):
    judged(wire, "app-steady", STEADY[:1000])
    for start in (1000, 1200):
        event = judged(wire, "app-steady", STEADY[start : start + 200])
        assert event.action == pb.CLASS_ACTION_REJECT
        assert "must save 5%" in event.reason
    assert wire.versions("app-steady") == [1]


def test_noise_gets_no_version_and_is_then_asked_for_little(wire):
    event = judged(wire, "app-noise", [samples.noise(50, seed) for seed in range(200)])
    assert event.action == pb.CLASS_ACTION_REJECT
    wait_for(lambda: report(wire, "app-noise", learn=True).next_report_seconds == 0)


def test_a_rollback_pauses_learning_until_it_is_resumed(wire):
    judged(wire, "app-paused", LOGS)
    judged(wire, "app-paused", EVENTS)
    assert rollback(wire, "app-paused").learning == pb.LEARNING_STATE_PAUSED
    answer = report(wire, "app-paused", learn=True, messages=EVENTS)
    assert (answer.version, answer.offer_bytes) == (1, 0)
    assert "paused" in answer.not_learning
    assert resume(wire, "app-paused").learning == pb.LEARNING_STATE_ON
    assert judged(wire, "app-paused", samples.json_events(300, seed=1)).version == 3
    assert [action for action, *_ in history(wire, "app-paused")][2:4] == ["rollback", "resume"]
    assert promote(wire, "app-paused@1").learning == pb.LEARNING_STATE_PAUSED


def test_rare_values_reach_neither_the_database_nor_the_log(server, wire):
    judged(wire, "app-private", [*LOGS[:100], b"INFO key " + RARE, *LOGS[100:]])
    assert b"INFO http" in wire.get("app-private")[1]
    assert RARE not in every_row(server.settings["registry"]) + server.log().encode()


def test_a_purged_sample_is_not_learned_again(wire):
    judged(wire, "app-purged", LOGS)
    purge(wire, "app-purged@1")

    def offer_until_learned():
        report(wire, "app-purged", learn=True, messages=EVENTS)
        return current(wire, "app-purged")

    wait_for(offer_until_learned)
    assert b"INFO http" not in wire.get("app-purged")[1]


@pytest.mark.parametrize(
    ("name", "coder", "reason"),
    [("other", "", "--learn"), ("app-x", "huffman", "coder"), ("app-x", "future", "coder")],
)
def test_a_writer_is_told_why_its_messages_are_not_wanted(wire, name, coder, reason):
    answer = report(wire, name, learn=True, messages=LOGS, coder=coder)
    assert answer.offer_bytes == answer.offer_bytes_per_second == answer.next_report_seconds == 0
    assert reason in answer.not_learning


def test_staging_unscrubbed_with_tokens(tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_text("".join(f"{token} {scopes}\n" for scopes, token in TOKENS.items()))
    flags = {"learn_interval": "200ms", "learn_stage": True, "learn_unscrubbed": True}
    with (
        Server(tmp_path, auth_file=tokens, learn="app", **flags) as server,
        Wire(server, TOKENS["read"]) as reader,
        Wire(server, TOKENS["read,learn"]) as writer,
        Wire(server, TOKENS["read,write"]) as operator,
    ):
        assert "scope 'learn'" in report(reader, "app", learn=True).not_learning
        with refused("PERMISSION_DENIED", saying="'learn'"):
            report(operator, "app", messages=LOGS)

        assert judged(writer, "app", [RARE, *STEADY[:1200]]).action == pb.CLASS_ACTION_STAGE
        assert report(writer, "app", learn=True).id == ""
        assert RARE in reader.get("app@1")[1]
        again = judged(writer, "app", STEADY[1200:])
        assert (again.action, again.score.baseline_version) == (pb.CLASS_ACTION_REJECT, 1)

        for call, reference in ((promote, "app@1"), (rollback, "app"), (resume, "app")):
            with refused("PERMISSION_DENIED", saying="'write'"):
                call(writer, reference)
        assert promote(operator, "app@1").learning == pb.LEARNING_STATE_STAGING
        fingerprint = hashlib.sha256(TOKENS["read,write"].encode()).hexdigest()[:8]
        assert get_class(reader, "app").history[0].actor == f"token {fingerprint}"


def test_only_a_first_version_comes_within_the_interval_even_in_little_memory(tmp_path):
    with Server(tmp_path, learn="*", max_memory="32MiB") as server, Wire(server) as wire:
        wire.put(book("by-hand"))
        assert report(wire, "by-hand", learn=True, messages=EVENTS).offer_bytes_per_second == 291
        # Classes are taken in the order of their first offers, so the one above has had its turn.
        assert judged(wire, "new", samples.log_lines(1500)).version == 1
        assert history(wire, "by-hand") == [("store", 1, 1)]


def test_patterns_match_whole_names():
    patterns = ClassPatterns("orders, logs-*")
    names = ["orders", "logs-", "logs-eu", "orders2", "Orders", "my-logs-eu"]
    assert [name for name in names if name in patterns] == names[:3]
    for bad in (",", "a/b", "orders@1", "[a]"):
        with pytest.raises(ValueError, match="not a class name or a pattern"):
            ClassPatterns(bad)
