"""Creates kernels (the compiled coders). Priming can take seconds, so primed ones are cached."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict
from collections.abc import Container, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

_SLICE_SIZE = 64 << 10
_MESSAGE_OVERHEAD = 32  # handling a message costs as much as learning this many bytes
_MOST_SPARES = 4
_SMALLEST_MODEL = 32 << 10  # a floor for the tables that copies share, which no coder counts


class PrimedModel:
    """A kernel that is primed slice by slice, by whoever needs it, and then only copied."""

    def __init__(self, coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> None:
        self.codebook_id = codebook.id
        self.size = max(coder.memory(options), _SMALLEST_MODEL)
        self.sample_size = codebook.sample_size if coder.primed_by == "sample" else 0
        self.coder = coder
        self.key: Hashable = _key(coder, options, codebook)
        self.spares: list[Kernel] = []  # copies that were used for records, and have been reset
        self._options = options
        self._codebook: Codebook | None = codebook  # None once priming has finished
        self._progress: tuple[Kernel, Iterator[bytes]] | None = None
        self._lock = threading.Lock()

    @property
    def is_ready(self) -> bool:
        return self._codebook is None

    @property
    def held(self) -> int:
        """The bytes that it keeps alive."""
        codebook = self._codebook
        return self.size * (1 + len(self.spares)) + (
            0 if codebook is None else codebook.sample_size
        )

    def advance(self, size: int) -> None:
        """Learn about `size` more bytes of the sample."""
        with self._lock:
            if (codebook := self._codebook) is None:
                return
            # If this slice is interrupted, the next one starts from the beginning.
            progress, self._progress = self._progress, None
            if progress is None:
                progress = self.coder.kernel_class()(**self._options), codebook.sample_messages()
            kernel, sample = progress
            if self.coder.primed_by != "sample":
                kernel.prime(codebook)
            elif (messages := _take(sample, size)) and kernel.learn_sample(messages):
                self._progress = progress
                return
            else:
                kernel.end_priming()
            self._kernel, self._codebook = kernel, None

    def copy(self) -> Kernel:
        while not self.is_ready:
            self.advance(_SLICE_SIZE)
        return self._kernel.copy()


class PrimedCache:
    """Caches the most recently used models, up to `limit` bytes, and finds any still in use."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._alive: WeakValueDictionary[Hashable, PrimedModel] = WeakValueDictionary()
        self._kept: OrderedDict[Hashable, tuple[PrimedModel, int]] = OrderedDict()
        self._lock = threading.Lock()

    def model(self, coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> PrimedModel:
        key = _key(coder, options, codebook)
        with self._lock:
            model = self._alive.get(key)
            if model is None:
                model = self._alive[key] = PrimedModel(coder, options, codebook)
            self._keep(model)
            return model

    def borrow(self, model: PrimedModel) -> Kernel:
        """A copy for records. Making one costs a hundred times what a short record does."""
        with self._lock:
            if model.spares:
                kernel = model.spares.pop()
                self._keep(model)
                return kernel
        return model.copy()

    def give_back(self, model: PrimedModel, kernel: Kernel) -> None:
        with self._lock:
            has_room = len(model.spares) < _MOST_SPARES and model.held + model.size <= self.limit
            if has_room and model.key in self._kept:
                model.spares.append(kernel)
                self._keep(model)

    def open(self, coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> Kernel:
        model = self.model(coder, options, codebook)
        if model.is_ready:
            return model.copy()
        kernel = model.copy()
        # Account for it again: it has freed its sample, so it is smaller.
        self.model(coder, options, codebook)
        return kernel

    def forget(self, codebook_ids: Container[str]) -> None:
        with self._lock:
            for key, model in list(self._alive.items()):
                if model.codebook_id in codebook_ids:
                    del self._alive[key]
                    self._drop(key)
                    model.spares.clear()

    def after_fork(self) -> None:
        """The threads that held a lock or were priming do not exist in a child."""
        self._lock = threading.Lock()
        self.forget({model.codebook_id for model in self._alive.values() if not model.is_ready})
        self.size = sum(size for _, size in self._kept.values())

    def _keep(self, model: PrimedModel) -> None:
        self._drop(model.key)
        if (size := model.held) <= self.limit:
            self._kept[model.key] = model, size
            self.size += size
        while self.size > self.limit:
            oldest, size = self._kept.popitem(last=False)[1]
            oldest.spares.clear()
            self.size -= size

    def _drop(self, key: Hashable) -> None:
        if key in self._kept:
            self.size -= self._kept.pop(key)[1]


primed_cache = PrimedCache(limit=160 << 20)
os.register_at_fork(after_in_child=primed_cache.after_fork)


def primes(coder: Coder, codebook: Codebook) -> bool:
    """Whether the codebook holds anything that this coder can learn."""
    return coder.primed_by != "sample" or codebook.sample_size > 0


def open_kernel(
    coder: Coder,
    options: Mapping[str, Value],
    codebook: Codebook | None,
    *,
    for_records: bool = False,
) -> Kernel:
    """Create a kernel, primed with the codebook if there is one.

    A kernel for records keeps the primed model alive, since it is reset from that after each
    record.
    """
    if codebook is None or not primes(coder, codebook):
        return coder.kernel_class()(**options)
    kernel = primed_cache.open(coder, options, codebook)
    if not for_records:
        kernel.detach()
    return kernel


def _key(coder: Coder, options: Mapping[str, Value], codebook: Codebook) -> Hashable:
    return coder.wire_id, *options.values(), codebook.id


def _take(sample: Iterator[bytes], size: int) -> list[bytes]:
    messages = []
    for message in sample:
        messages.append(message)
        size -= len(message) + _MESSAGE_OVERHEAD
        if size <= 0:
            break
    return messages
