from itertools import count

import pytest

from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._learning import decisions
from bitrill_server._registry import history, rollouts
from bitrill_server._registry.database import Database
from bitrill_server._registry.entries import Placement
from bitrill_server._registry.store import Store
from bitrill_server._settings.settings import load_settings
from tests.server.registry.cases import book

HOUR = 3600 * 10**6


class Class:
    def __init__(self, folder):
        self.store = Store(Database(str(folder / "codebooks.db")), max_codebooks=99)
        self.store.database.migrate()
        self._numbers = count(1)

    def judge(self, candidate_bytes):
        """The decision on a candidate against 1,000 bytes, and its codebook if it won."""
        score = pb.Score(candidate_bytes=candidate_bytes, baseline_bytes=1000)
        with self.store.database.reading() as connection:
            state = rollouts.state_of(connection, "app")
            decision = decisions.Decision(load_settings({}, {}), self.store, "app", state, score)
            return decision, book("app", next(self._numbers)) if decision.judge(
                connection
            ) else None

    def finish(self, decision, winner):
        with self.store.database.writing() as connection:
            return decision.store(connection, winner)

    def learn(self, candidate_bytes):
        return self.finish(*self.judge(candidate_bytes))


@pytest.fixture
def app(tmp_path):
    return Class(tmp_path)


def test_a_version_must_save_five_percent(app):
    assert "4.9% smaller than with no version; a new version must" in app.learn(951).reason
    assert "20.0% larger" in app.learn(1200).reason
    assert app.learn(950).version == 1


def test_small_savings_are_spaced_out_and_large_ones_are_not(app, monkeypatch):
    stored = []
    for hour, size in enumerate([300, *[900] * 9, 700, 700, 900]):
        for module in (decisions, history):
            monkeypatch.setattr(module, "now", lambda hour=hour: hour * HOUR)
        stored.append("V" if app.learn(size).version else ".")
    assert "".join(stored) == "VV.V...V..VVV"


def test_of_two_replicas_that_train_at_once_only_the_first_stores(app):
    first, second = app.judge(300), app.judge(200)
    assert app.finish(*first).version == 1
    lost = app.finish(*second)
    assert lost.action == pb.CLASS_ACTION_REJECT
    assert "changed during training" in lost.reason


def test_a_rollback_during_training_wins(app):
    for number in (-1, -2):
        app.store.put(book("app", number), Placement(), "test")
    candidate = app.judge(300)
    with app.store.database.writing() as connection:
        rollouts.roll_back(connection, "app", None, "test")
    event = app.finish(*candidate)
    assert (event.action, event.current_after) == (pb.CLASS_ACTION_REJECT, 1)


def test_a_staged_version_is_not_promoted_by_being_learned_again(app):
    app.store.put(book("app", 1), Placement(stage=True), "test")
    event = app.learn(300)
    assert (event.action, event.current_after) == (pb.CLASS_ACTION_REJECT, 0)
