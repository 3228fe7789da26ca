"""Whether a candidate is good enough, and storing that decision."""

import sqlalchemy as sa

from bitrill import Codebook
from bitrill._engine import naming
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._registry import history, rollouts
from bitrill_server._registry.entries import Placement, Selector
from bitrill_server._registry.rollouts import ClassState
from bitrill_server._registry.rows import find
from bitrill_server._registry.store import Store

LEARNER = "learner"
_LEAST_SAVING_PERCENT = 5
# A pattern in --learn allows endless names, and --max-codebooks bounds only those with a version.
_MOST_REJECTIONS_FOR_NEW_CLASSES = 10_000


def is_better(score: pb.Score) -> bool:
    return 100 * score.candidate_bytes <= (100 - _LEAST_SAVING_PERCENT) * score.baseline_bytes


def decide(
    connection: sa.Connection,
    store: Store,
    name: str,
    seen: ClassState,
    score: pb.Score,
    winner: Codebook | None,
    *,
    stage: bool,
) -> pb.ClassEvent:
    """Store the winner only if the class is still as it was `seen` before training.

    Replicas need no leader: of those that train at once, the first to get here wins.
    """
    event = pb.ClassEvent(actor=LEARNER, score=score, reason=_comparison(score))
    if winner is None:
        event.reason += f"; a new version must save {_LEAST_SAVING_PERCENT}%"
    elif rollouts.state_of(connection, name) != seen:
        event.reason += ", but the class changed during training"
    elif twin := find(connection, Selector(id=naming.id_prefix(winner.id))):
        event.reason += f", but the codebook's id is already that of {twin}"
    else:
        event.reason += "; --learn-stage leaves promotion to a person" if stage else ""
        store.put_within(connection, winner, Placement(stage), event)
        return event
    event.action = pb.CLASS_ACTION_REJECT
    if seen.newest or history.count_rejections(connection) < _MOST_REJECTIONS_FOR_NEW_CLASSES:
        with history.recording(connection, name, event):
            pass
    return event


def _comparison(score: pb.Score) -> str:
    # Rounded down, so that a saving of 4.96% is not shown as 5.0%.
    per_mille = 1000 * abs(score.baseline_bytes - score.candidate_bytes) // score.baseline_bytes
    direction = "smaller" if score.candidate_bytes <= score.baseline_bytes else "larger"
    baseline = f"version {score.baseline_version}" if score.baseline_version else "no version"
    return f"records were {per_mille / 10}% {direction} than with {baseline}"
