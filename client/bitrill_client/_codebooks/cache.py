"""Codebooks by id, in memory and on disk. Loads no gRPC, so the command can use it alone."""

from __future__ import annotations

import os
import re
import threading
from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol
from weakref import WeakSet

from bitrill import BitrillError, Codebook, PurgedCodebookError
from bitrill._engine import forget_codebooks, naming

if TYPE_CHECKING:
    from _typeshed import StrPath

_MEMORY_LIMIT = 64 << 20
_SUFFIX = ".codebook"

# All caches share one lock, which a fork acquires first. Otherwise a child could inherit a lock
# that is held for ever.
_lock = threading.RLock()
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


class Watcher(Protocol):
    def on_retired(self, prefix: str) -> None:
        """The codebook whose id starts with these eight digits is retired, and perhaps purged."""


def default_cache_dir() -> str | None:
    if chosen := os.environ.get("BITRILL_CACHE_DIR"):
        return os.path.expanduser(chosen)
    root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(root, "bitrill") if os.path.isabs(root) else None


class CodebookCache:
    """Checks each file against its hash, and works even if the disk cannot be written."""

    def __init__(self, directory: StrPath | None) -> None:
        self.directory = None if directory is None else os.path.abspath(directory)
        self._folder = self.directory and os.path.join(self.directory, "codebooks")
        self._recent: OrderedDict[str, Codebook] = OrderedDict()
        self._recent_size = 0
        self._purged: set[str] = set()
        self.watchers: WeakSet[Watcher] = WeakSet()

    def find(self, digits: str, /) -> Codebook | None:
        """The codebook whose id starts with these eight or more digits."""
        key = naming.id_prefix(digits)
        with _lock:
            codebook = self._recent.get(key)
            if codebook is not None and codebook.id.startswith(digits):
                self._recent.move_to_end(key)
                return codebook
        codebook = self._load(digits)
        if codebook is not None:
            self._remember(codebook)
        return codebook

    def add(self, codebook: Codebook) -> None:
        self._remember(codebook)
        if self._folder is not None and self._load(codebook.id) is None:
            with suppress(OSError):
                # Private, since a sample holds users' data.
                os.makedirs(self._folder, mode=0o700, exist_ok=True)
                codebook.save(os.path.join(self._folder, codebook.id + _SUFFIX))
        if naming.id_prefix(codebook.id) in self._purged:  # it was purged while being fetched
            with suppress(OSError):
                self.erase([codebook.id])

    def note_retired(self, codebook_id: str) -> None:
        for watcher in list(self.watchers):
            watcher.on_retired(naming.id_prefix(codebook_id))

    def learn_from(self, error: BitrillError | None) -> None:
        if isinstance(error, PurgedCodebookError):
            with suppress(OSError):
                self.erase(re.findall(r"\(([0-9a-f]{8})\) was purged", str(error)))

    def erase(self, ids: Iterable[str]) -> None:
        """Drop every copy of purged codebooks. Raises OSError if a file cannot be deleted."""
        prefixes = set(map(naming.id_prefix, ids))
        with _lock:
            self._purged |= prefixes
            for key in prefixes & self._recent.keys():
                self._recent_size -= len(self._recent.pop(key).to_bytes())
        for prefix in prefixes:
            self.note_retired(prefix)
        forget_codebooks(_StartingWith(prefixes))
        if prefixes and self._folder is not None and os.path.isdir(self._folder):
            for name in os.listdir(self._folder):
                # A writer that died may have left a copy under a temporary name.
                if naming.id_prefix(name) in prefixes or name.endswith(".tmp"):
                    with suppress(FileNotFoundError):
                        os.unlink(os.path.join(self._folder, name))

    def _load(self, digits: str) -> Codebook | None:
        if self._folder is None:
            return None
        with suppress(OSError, BitrillError):
            names = os.listdir(self._folder)
            matches = [name for name in names if name.startswith(digits) and name.endswith(_SUFFIX)]
            # Codebooks from different registries may share a prefix. Only a server can then say
            # which one is meant.
            if len(matches) == 1:
                codebook = Codebook.load(os.path.join(self._folder, matches[0]))
                if codebook.id + _SUFFIX == matches[0]:
                    return codebook
        return None

    def _remember(self, codebook: Codebook) -> None:
        key = naming.id_prefix(codebook.id)
        with _lock:
            if key in self._purged:
                return
            if replaced := self._recent.pop(key, None):
                self._recent_size -= len(replaced.to_bytes())
            self._recent[key] = codebook
            self._recent_size += len(codebook.to_bytes())
            while self._recent_size > _MEMORY_LIMIT and len(self._recent) > 1:
                _, oldest = self._recent.popitem(last=False)
                self._recent_size -= len(oldest.to_bytes())


class _StartingWith(frozenset[str]):
    def __contains__(self, codebook_id: object) -> bool:
        return super().__contains__(naming.id_prefix(str(codebook_id)))


def cache_in(cache_dir: StrPath | bool | None) -> CodebookCache:
    """The cache that a client's `cache_dir` asks for."""
    return CodebookCache(default_cache_dir() if cache_dir is True else cache_dir or None)
