"""Whether a candidate is good enough, and storing that decision."""

from itertools import takewhile

import sqlalchemy as sa

from bitrill import Codebook
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._registry import history, rollouts
from bitrill_server._registry.entries import Placement, Selector
from bitrill_server._registry.rollouts import ClassState
from bitrill_server._registry.rows import find, now
from bitrill_server._registry.store import Store
from bitrill_server._settings.settings import Settings

LEARNER = "learner"
_LEAST_SAVING_PERCENT, _LARGE_SAVING_PERCENT = 5, 25
# Timestamps and counters move even in steady data, and give a small saving in every interval. So
# after 0, 1 or more such versions in a row, the next one waits for this many intervals.
_INTERVALS_AFTER_SMALL_SAVINGS = (0, 2, 4)
# A pattern in --learn allows endless names, and --max-codebooks bounds only those with a version.
_MOST_REJECTIONS_FOR_NEW_CLASSES = 10_000


class Decision:
    """Decides about one candidate. `seen` is the class's state before the candidate was trained."""

    def __init__(
        self, settings: Settings, store: Store, name: str, seen: ClassState, score: pb.Score
    ) -> None:
        self._settings = settings
        self._store = store
        self._name = name
        self._seen = seen
        self._event = pb.ClassEvent(actor=LEARNER, score=score, reason=_comparison(score))

    def judge(self, connection: sa.Connection) -> bool:
        """Whether the score earns a new version."""
        event = self._event
        if not _saves(event.score, _LEAST_SAVING_PERCENT):
            event.reason += f"; a new version must save {_LEAST_SAVING_PERCENT}%"
            return False
        if _is_small_saving(event):
            longest = len(_INTERVALS_AFTER_SMALL_SAVINGS) - 1
            changes = history.latest_changes(connection, self._name, longest)
            streak = list(takewhile(_is_small_saving, changes))
            intervals = _INTERVALS_AFTER_SMALL_SAVINGS[len(streak)]
            wait = intervals * self._settings.learn_interval * 1e6
            if streak and now() < streak[0].time.ToMicroseconds() + wait:
                event.reason += (
                    f"; the last version also saved under {_LARGE_SAVING_PERCENT}%,"
                    f" so the next such version waits until that one is {intervals} intervals old"
                )
                return False
        return True

    def store(self, connection: sa.Connection, winner: Codebook | None) -> pb.ClassEvent:
        """Store the winner only if the class has not changed, and record the outcome.

        Replicas need no leader: if several train at once, the first to get here wins.
        """
        event = self._event
        if winner is not None:
            if rollouts.state_of(connection, self._name) != self._seen:
                event.reason += ", but the class changed during training"
            elif twin := find(connection, Selector(id=naming.id_prefix(winner.id))):
                event.reason += f", but the codebook's id is already that of {twin}"
            else:
                if stage := self._settings.learn_stage:
                    event.reason += "; --learn-stage leaves promotion to a person"
                self._store.put_within(connection, winner, Placement(stage), event)
                return event
        event.action = pb.CLASS_ACTION_REJECT
        if self._seen.newest or history.rejections(connection) < _MOST_REJECTIONS_FOR_NEW_CLASSES:
            with history.recording(connection, self._name, event):
                pass
        return event


def _saves(score: pb.Score, percent: int) -> bool:
    return 100 * score.candidate_bytes <= (100 - percent) * score.baseline_bytes


def _is_small_saving(event: pb.ClassEvent) -> bool:
    return event.HasField("score") and not _saves(event.score, _LARGE_SAVING_PERCENT)


def _comparison(score: pb.Score) -> str:
    # Rounded down, so that a saving of 4.96% is not shown as 5.0%.
    per_mille = 1000 * abs(score.baseline_bytes - score.candidate_bytes) // score.baseline_bytes
    direction = "smaller" if score.candidate_bytes <= score.baseline_bytes else "larger"
    baseline = f"version {score.baseline_version}" if score.baseline_version else "no version"
    return f"records were {per_mille / 10}% {direction} than with {baseline}"
