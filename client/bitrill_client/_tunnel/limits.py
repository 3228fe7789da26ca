"""Admits connections within a count and a budget of memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from bitrill import LimitError
from bitrill._engine import format_size, links
from bitrill_client._tunnel.metrics import Metrics

# For each connection: a block on its way in each direction, coded and plain, and the state of TLS.
BUFFERS = 256 << 10
SMALL_MODEL = 256 << 10
# Models of the default size stop here, which leaves room for many more small ones.
_SHARE_OF_LARGE_MODELS = 1 / 6


def model_size(header: links.Header) -> int:
    return header.coder.memory(header.options)


class Limits:
    def __init__(self, max_connections: int, max_memory: int, metrics: Metrics) -> None:
        self._max_connections, self._max_memory = max_connections, max_memory
        self._metrics = metrics

    @contextmanager
    def connection(self) -> Iterator[None]:
        if self._metrics.open_connections >= self._max_connections:
            raise LimitError(f"--max-connections is {self._max_connections:,}")
        with self.memory(BUFFERS):
            self._metrics.open_connections += 1
            try:
                yield
            finally:
                self._metrics.open_connections -= 1

    @contextmanager
    def memory(self, size: int) -> Iterator[None]:
        if self._metrics.memory + size > self._max_memory:
            raise LimitError(
                f"it needs {format_size(size)} more, and {format_size(self._metrics.memory)} of"
                f" --max-memory {format_size(self._max_memory)} is in use"
            )
        self._metrics.memory += size
        try:
            yield
        finally:
            self._metrics.memory -= size

    def fitted(self, header: links.Header) -> links.Header:
        """The header, or the same with a small model if the tunnel is crowded."""
        is_alone = self._metrics.open_connections == 1
        room = self._max_memory * (1 if is_alone else _SHARE_OF_LARGE_MODELS)
        fits = self._metrics.memory + 2 * model_size(header) <= room
        return header if fits else with_small_model(header)

    def answer_to(self, theirs: links.Header) -> links.Header:
        """The entry's own model, or a small one if that is the default and we are crowded."""
        is_default = theirs.options.get("memory") == theirs.coder.settle({}).get("memory")
        return self.fitted(theirs) if is_default else theirs


def with_small_model(header: links.Header) -> links.Header:
    if int(header.options.get("memory", 0)) <= SMALL_MODEL:
        return header
    return header._replace(options=header.options | {"memory": SMALL_MODEL})
