"""Staging, promotion and rollback, for any database. See cases.py for the fixtures."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import bitrill
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._registry import history as history_rows
from bitrill_server._registry.database import Database
from tests.server.registry.cases import LINES, book
from tests.server.registry.class_calls import (
    current,
    get_class,
    history,
    list_classes,
    promote,
    resume,
    rollback,
    stage,
    train,
)
from tests.server.registry.purge_cases import purge
from tests.server.wire import refused


def put_versions(wire, name, count):
    return [wire.put(book(name, number)) for number in range(1, count + 1)]


def staged_versions(wire, name):
    return [info.version for info in wire.page(name=name).codebooks if info.staged]


class RolloutCases:
    def test_a_staged_version_is_fetchable_but_unused_until_promoted(self, wire, other):
        wire.put(book("staging", 1))
        assert stage(wire, book("staging", 2)).staged
        assert other.codebook_used("staging") == "staging@1"
        assert other.codebook_used("staging@2") == "staging@2"
        assert other.get("staging@2")[1] == book("staging", 2).to_bytes()
        assert promote(other, "staging@2").current == wire.get("staging")[0]
        assert wire.codebook_used("staging") == "staging@2"
        assert staged_versions(wire, "staging") == []

    def test_a_class_with_only_a_staged_version_has_no_current_one(self, wire):
        text = [b"QZQZXQ" * 50]
        info = train(wire, "unborn", text, stage=True)
        with refused("NOT_FOUND", "UNKNOWN_CODEBOOK", "staged"):
            wire.get("unborn")
        assert not get_class(wire, "unborn").info.HasField("current")
        assert wire.codebook_used("auto", text[0]) != "unborn@1"
        promote(wire, f"#{info.id}")
        assert wire.codebook_used("auto", text[0]) == "unborn@1"

    def test_training_can_optimize(self, wire):
        info = train(wire, "optimized", LINES, sample_size=512, optimize=True)
        assert (
            info.id == bitrill.Codebook.train("optimized", LINES, sample_size=512, optimize=True).id
        )

    def test_a_rollback_retires_nothing_and_can_be_undone(self, wire, other):
        put_versions(wire, "undo", 3)
        assert rollback(wire, "undo").current.version == 2
        assert other.codebook_used("undo") == "undo@2"
        assert wire.versions("undo") == [1, 2, 3]
        assert rollback(other, "undo").current.version == 3
        assert promote(wire, "undo@1").rollback_version == 3
        assert staged_versions(wire, "undo") == [2, 3]
        assert promote(wire, "undo@3").rollback_version == 1

    def test_a_plain_put_takes_effect_after_a_rollback_and_a_staging(self, wire):
        put_versions(wire, "plain", 2)
        rollback(wire, "plain")
        stage(wire, book("plain", 3))
        assert wire.put(book("plain", 4)).version == current(wire, "plain") == 4
        assert rollback(wire, "plain").current.version == 1

    def test_putting_stored_bytes_moves_the_class_only_forward_and_only_if_plain(self, wire):
        wire.put(book("repeated", 1))
        assert not stage(wire, book("repeated", 1)).staged
        for number in (2, 3):
            stage(wire, book("repeated", number))
        assert stage(wire, book("repeated", 3)).staged
        assert wire.put(book("repeated", 3), version=3).staged
        assert not wire.put(book("repeated", 3)).staged
        assert wire.put(book("repeated", 2)).staged
        assert current(wire, "repeated") == 3

    def test_retiring_the_current_version_never_makes_a_staged_one_current(self, wire):
        wire.put(book("fall", 1))
        stage(wire, book("fall", 2))
        wire.put(book("fall", 3))
        wire.retire("fall@3")
        assert wire.codebook_used("fall") == "fall@1"
        with refused("NOT_FOUND", saying="no earlier version"):
            rollback(wire, "fall")
        assert not wire.retire("fall@2").staged

    def test_a_rollback_passes_over_retired_and_purged_versions(self, wire):
        put_versions(wire, "gaps", 4)
        wire.retire("gaps@3")
        purge(wire, "gaps@2")
        with refused("FAILED_PRECONDITION", "RETIRED_CODEBOOK"):
            promote(wire, "gaps@3")
        with refused("NOT_FOUND", "PURGED_CODEBOOK"):
            promote(wire, "gaps@2")
        assert rollback(wire, "gaps").current.version == 1

    def test_a_built_in_class_rolls_back_to_its_built_in_codebook(self, wire):
        wire.put(book("javascript"))
        rollback(wire, "javascript")
        assert wire.codebook_used("javascript") == "javascript@0"
        assert rollback(wire, "javascript").current.version == 1
        promote(wire, "javascript@0")
        assert wire.codebook_used("javascript") == "javascript@0"

    def test_of_rollbacks_that_expect_one_version_exactly_one_succeeds(self, wire, other):
        put_versions(wire, "race", 3)

        def attempt(connection):
            try:
                return rollback(connection, "race", expected_version=3).current.version
            except grpc.RpcError as error:
                return error.code().name

        with ThreadPoolExecutor(6) as pool:
            outcomes = list(pool.map(attempt, [wire, other] * 3))
        assert sorted(outcomes, key=str) == [2] + ["ALREADY_EXISTS"] * 5
        with refused("ALREADY_EXISTS", "CODEBOOK_CONFLICT", "is 2, not 3"):
            promote(wire, "race@1", expected_version=3)

    def test_the_history_says_who_changed_what_and_when(self, wire, other):
        began = time.time()
        wire.put(book("story", 1))
        stage(wire, book("story", 2))
        for change in (promote, promote):
            change(wire, "story@2")
        for change in (rollback, resume, resume):
            change(other, "story")
        purge(wire, "story@2")
        assert history(other, "story") == [
            ("store", 1, 1),
            ("stage", 2, 1),
            ("promote", 2, 2),
            ("rollback", 1, 1),
            ("resume", 0, 1),
            ("retire", 2, 1),
            ("purge", 2, 1),
        ]
        for event in get_class(wire, "story").history:
            assert re.fullmatch(r"address \S*127\.0\.0\.1\]?", event.actor)
            assert began <= event.time.ToMicroseconds() / 1e6 <= time.time()

    def test_the_history_is_bounded_and_rejections_push_out_no_change(self, databases, monkeypatch):
        monkeypatch.setattr(history_rows, "_MOST_CHANGES", 3)
        monkeypatch.setattr(history_rows, "_MOST_REJECTIONS", 2)
        database = Database(str(databases.new()))
        database.migrate()
        actions = [pb.CLASS_ACTION_STORE] * 5 + [pb.CLASS_ACTION_REJECT] * 5
        with database.writing() as connection:
            for number, action in enumerate(actions):
                event = pb.ClassEvent(action=action, version=number)
                with history_rows.recording(connection, "long", event):
                    pass
            kept = history_rows.events_of(connection, "long")
        database.close()
        assert [event.version for event in kept] == [9, 8, 4, 3, 2]

    def test_an_import_keeps_what_is_staged_and_what_is_current(self, wire):
        stage(wire, book("imported", 3), version=3)
        wire.put(book("imported", 2), version=2)
        stage(wire, book("imported", 4), version=4, retired=True)
        assert (current(wire, "imported"), staged_versions(wire, "imported")) == (2, [3])

    def test_classes_are_listed_in_pages(self, wire):
        for name in ("page-b", "Page-c", "page-a"):
            wire.put(book(name))
        names, token = [], ""
        while token or not names:
            page = list_classes(wire, page_size=2, page_token=token)
            names += [info.name for info in page.classes]
            token = page.next_page_token
        assert names == sorted(set(names))
        assert {"page-b", "Page-c", "page-a"} <= set(names)

    @pytest.mark.parametrize("call", [get_class, rollback, resume])
    def test_a_bad_or_unknown_class_is_refused(self, wire, call):
        with refused("NOT_FOUND", "UNKNOWN_CODEBOOK", "no class nowhere"):
            call(wire, "nowhere")
        with refused("INVALID_ARGUMENT", saying="bad class name"):
            call(wire, "no\0where")

    def test_a_promotion_needs_a_version(self, wire):
        with refused("INVALID_ARGUMENT", saying="say which version"):
            promote(wire, "logs")
        with refused("NOT_FOUND"):
            promote(wire, "logs@99")
