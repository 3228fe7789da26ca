"""Opens kernels. Priming one can take a second, so primed ones are kept and copied."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel


class _Entry:
    def __init__(self, size: int) -> None:
        self.size = size
        self.kernel: Kernel | None = None
        self.priming = threading.Lock()


class PrimedCache:
    """The most recently used primed kernels, up to `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def open(self, coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> Kernel:
        size = coder.memory(options)
        if size > self.limit:
            return _primed(coder, options, codebook)
        entry = self._entry(_key(coder, options, codebook), size)
        with entry.priming:
            if entry.kernel is None:
                entry.kernel = _primed(coder, options, codebook)
        return entry.kernel.copy()

    def holds(self, coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> bool:
        entry = self._entries.get(_key(coder, options, codebook))
        return entry is not None and entry.kernel is not None

    def _entry(self, key: Hashable, size: int) -> _Entry:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = _Entry(size)
                self.size += size
            self._entries.move_to_end(key)
            entry = self._entries[key]
            while self.size > self.limit:
                self.size -= self._entries.popitem(last=False)[1].size
            return entry


primed_cache = PrimedCache(limit=160 << 20)


def open_kernel(coder: Coder, options: Mapping[str, Value], codebook: Codebook | None) -> Kernel:
    if codebook is None or (coder.primed_by == "sample" and not codebook.sample_size):
        return coder.kernel_class()(**options)
    return primed_cache.open(coder, options, codebook)


def _key(coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> Hashable:
    return coder.wire_id, *options.values(), codebook.id


def _primed(coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> Kernel:
    kernel = coder.kernel_class()(**options)
    kernel.prime(codebook)
    return kernel
