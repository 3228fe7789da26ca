"""`Client.codebooks`"""

from __future__ import annotations

import builtins
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from bitrill import Codebook
from bitrill._engine import DEFAULT_CODER, DEFAULT_SAMPLE_SIZE, MAX_CODE_LENGTH
from bitrill_client._codebooks import rollouts, uploads
from bitrill_client._codebooks.following.codec import (
    DEFAULT_REFRESH_INTERVAL,
    FollowingCodec,
    started,
)
from bitrill_client._codebooks.registry import Registry
from bitrill_client._replies import ClassEvent, ClassStatus, CodebookInfo, Usage
from bitrill_client._transport.link import complete
from bitrill_client._transport.outbox import Bytes

if TYPE_CHECKING:
    from _typeshed import StrPath


class Codebooks:
    """The server's registry, as `client.codebooks`. The library accepts it as `codebooks=`.

    A reference is a class (`logs`, which means its current version), a version (`logs@3`), or the
    first eight or more digits of an id.
    """

    def __init__(self, registry: Registry) -> None:
        self._blocking_registry = registry
        self._link = registry.link

    def put(self, codebook: Codebook, *, stage: bool = False) -> CodebookInfo:
        """Store it as the next version of its class, unless it is stored already.

        With `stage`, it can be fetched, but no writer uses it until it is promoted.
        """
        return complete(self._blocking_registry.put(codebook, stage))

    def train(
        self,
        name: str,
        samples: Iterable[Bytes],
        *,
        max_code_length: int = MAX_CODE_LENGTH,
        sample_size: int = DEFAULT_SAMPLE_SIZE,
        scrub: bool = False,
        optimize: bool = False,
        stage: bool = False,
    ) -> CodebookInfo:
        """Have the server train and store a codebook.

        It keeps up to `sample_size` bytes of the samples, and whoever may use it can read them.
        `scrub` replaces their rare values first, and `optimize` chooses them by measured gain.
        `stage` is as for `put`. A server that is too old for one of these stores nothing.
        """
        return complete(
            uploads.train(
                self._link, name, samples, max_code_length, sample_size, scrub, optimize, stage
            )
        )

    def get(self, reference: str) -> Codebook:
        """Fetch a codebook and verify it against its id. A cached id needs no server."""
        return complete(self._blocking_registry.get(reference))

    def find(self, id_prefix: str, /) -> Codebook | None:
        """Like `get` with an id, but return None if the registry has never had that codebook."""
        return complete(self._blocking_registry.find(id_prefix))

    def info(self, reference: Codebook | str) -> CodebookInfo:
        """The codebook's entry, without fetching its bytes."""
        return complete(self._blocking_registry.info(reference))

    def list(
        self,
        name: str | None = None,
        *,
        include_retired: bool = False,
        include_purged: bool = False,
    ) -> builtins.list[CodebookInfo]:
        """The entries of one class or of all, by class and then by version."""
        return complete(self._blocking_registry.list(name, include_retired, include_purged))

    def follow(
        self,
        name: str,
        *,
        coder: str = DEFAULT_CODER,
        checksum: bool = False,
        learn: bool = False,
        refresh_interval: float = DEFAULT_REFRESH_INTERVAL,
        max_output: int | None = None,
    ) -> FollowingCodec:
        """A record codec that writes with the class's current version, and reads any version.

        A thread polls the registry every `refresh_interval` seconds, and reports the codec's
        counts. With `learn`, the class need not exist yet, and a random part of the messages is
        sent to the registry to train on. The other arguments are those of `bitrill.RecordCodec`.
        """
        registry = self._blocking_registry
        return started(
            FollowingCodec(registry, name, coder, checksum, refresh_interval, learn, max_output)
        )

    def promote(self, reference: Codebook | str) -> CodebookInfo:
        """Make one version current. Every newer version becomes staged."""
        return complete(rollouts.promote(self._link, reference))

    def rollback(self, name: str) -> CodebookInfo:
        """Make the previous version current again, and return it. This pauses learning.

        Nothing is deleted or retired, and a second rollback undoes the first.
        """
        return complete(rollouts.rollback(self._link, name))

    def resume_learning(self, name: str) -> ClassStatus:
        """Resume learning after a rollback has paused it."""
        return complete(rollouts.resume_learning(self._link, name))

    def status(self, name: str) -> ClassStatus:
        """The class's current version, and whether the server learns it."""
        return complete(rollouts.status(self._link, name))

    def history(self, name: str) -> builtins.list[ClassEvent]:
        """Who changed the class and when, newest first."""
        return complete(rollouts.history(self._link, name))

    def usage(self, name: str, *, since: datetime | None = None) -> builtins.list[Usage]:
        """The class's messages and bytes, by hour and then by version."""
        return complete(rollouts.usage(self._link, name, since))

    def retire(self, reference: Codebook | str) -> CodebookInfo:
        """Permanently stop new streams and records from using a version. Its data still expands."""
        return complete(self._blocking_registry.retire(reference))

    def purge(self, reference: Codebook | str) -> CodebookInfo:
        """Permanently delete a retired version, from the registry and from this client's cache.

        Data that was compressed with it can no longer be expanded.
        """
        return complete(self._blocking_registry.purge(reference))

    def export_to(self, path: StrPath) -> builtins.list[CodebookInfo]:
        """Write the whole registry to one file, replacing any that is there."""
        return complete(self._blocking_registry.export_to(path))

    def import_from(self, path: StrPath) -> builtins.list[CodebookInfo]:
        """Import an export, keeping its version numbers and retirements. It is safe to repeat.

        A version that is purged, either in the export or in this registry, stays purged.
        """
        return complete(self._blocking_registry.import_from(path))
