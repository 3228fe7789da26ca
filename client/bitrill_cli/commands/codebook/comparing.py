"""Warns when a new version would code its class's data worse than the current version does."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bitrill import Codebook, UnknownCodebookError
from bitrill._engine import MAX_CODE_LENGTH, scoring, training
from bitrill_cli.arguments.connection import Connection
from bitrill_cli.console.terminal import note

_MOST_HELD_BACK = 32 << 10
_LONGEST_MESSAGE = 1 << 10  # a file is tested in pieces of this size

# Data drifts, so a good new version may be much worse on the current version's own data.
_WORSE_ON_NEW_DATA = 1.1
_WORSE_ON_EARLIER_DATA = 2.0


def warn_if_worse(
    new: Codebook, connection: Connection, recent: Sequence[bytes] | None = None
) -> bool:
    """Return whether it warned. `recent` is the end of the training data, if that is available."""
    if (current := _current_version(new, connection)) is None:
        return False
    version, codebook = current
    tests = (
        (recent or new.sample_messages(), _WORSE_ON_NEW_DATA, "the new data"),
        (codebook.sample_messages(), _WORSE_ON_EARLIER_DATA, f"the data of {version}"),
    )
    for messages, limit, source in tests:
        if not (held := _last_tenth(messages)):
            continue
        ours, theirs = (
            scoring.record_bytes(_without(held, each), held) for each in (new, codebook)
        )
        if ours > limit * theirs:
            note(
                f"Warning: this codebook is worse than the current version, {version}, on messages"
                f" held out from {source}: {ours / len(held):,.1f} bytes a record against"
                f" {theirs / len(held):,.1f}."
            )
            return True
    return False


def _current_version(new: Codebook, connection: Connection) -> tuple[str, Codebook] | None:
    from bitrill_client import AccessError

    registry = connection.client.codebooks
    # The class may be new, and a token that may store versions may not be allowed to read them.
    with suppress(UnknownCodebookError, AccessError):
        entry = registry.info(new.name)
        if entry.id != new.id and entry.version:
            return f"{entry.name}@{entry.version}", registry.get(entry.id)
    return None


def _last_tenth(messages: Iterable[bytes]) -> list[bytes]:
    pieces = [
        message[at : at + _LONGEST_MESSAGE]
        for message in messages
        for at in range(0, len(message), _LONGEST_MESSAGE)
    ]
    room, held = min(sum(map(len, pieces)) // 10, _MOST_HELD_BACK), []
    while room > 0:
        held.append(pieces.pop())
        room -= len(held[-1])
    return held[::-1]


def _without(held: list[bytes], codebook: Codebook) -> Codebook:
    """Remove the test messages from the codebook's sample, so that it has no unfair advantage."""
    text, sample = b"".join(held), []
    for message in codebook.sample_messages():
        if message in text:
            continue
        rest = message
        if len(message) > _LONGEST_MESSAGE:
            for piece in held:
                rest = rest.replace(piece, b"")
        if rest:
            sample.append(rest)
    return training.build_codebook(codebook.name, codebook.counts, MAX_CODE_LENGTH, sample)
