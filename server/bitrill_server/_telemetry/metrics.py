"""Prometheus metrics. No label takes more than a fixed number of values."""

from collections.abc import Callable, Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Metric,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from bitrill._engine import naming
from bitrill_daemon.logs import dropped_lines

MOST_CLASSES = 100
_OTHER_CLASSES = "(other)"  # no class can have this name
_RATIO_WINDOW = 1 << 20
_CODING = ("direction", "coder", "codebook_class")
_METERED: list[tuple[type[CounterMetricFamily | GaugeMetricFamily], str, str, str]] = [
    (CounterMetricFamily, "input_bytes", "Bytes given to coders.", "taken"),
    (CounterMetricFamily, "output_bytes", "Bytes that coders gave.", "given"),
    (CounterMetricFamily, "coding_seconds", "CPU time spent in coders.", "seconds"),
    (GaugeMetricFamily, "compression_ratio", "Recent original over compressed size.", "ratio"),
]


class Metrics(Collector):
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.open_calls = self._gauge("open_calls", "Streams and other calls in progress.", "rpc")
        self.calls = self._counter("calls", "Calls that have ended.", "rpc", "status")
        self.busy = self._counter("busy", "Calls refused because a limit was reached.", "limit")
        for limit in ("max-streams", "max-memory", "max-caller-share"):
            self.busy.labels(limit)
        self.failed_records = self._counter("failed_records", "Records that failed.", "status")
        self.memory = self._gauge("memory_bytes", "The memory budget in use.", "use")
        self._meters: dict[tuple[str, str, str], Meter] = {}
        self._classes = {"", *naming.BUILTIN_CLASSES}
        self._most_classes = len(self._classes) + MOST_CLASSES
        self.registry.register(self)

    def watch(self, name: str, summary: str, value: Callable[[], float]) -> None:
        self._gauge(name, summary).set_function(value)

    def meter(self, direction: str, coder: str, codebook_class: str) -> "Meter":
        if len(self._classes) < self._most_classes:
            self._classes.add(codebook_class)
        shown_class = codebook_class if codebook_class in self._classes else _OTHER_CLASSES
        labels = direction, coder, shown_class
        if labels not in self._meters:
            self._meters[labels] = Meter(expands=direction == "expand")
        return self._meters[labels]

    def collect(self) -> Iterator[Metric]:
        """Runs on the thread of a scrape."""
        meters = self._meters.copy()
        for kind, name, summary, figure in _METERED:
            family = kind(f"bitrill_{name}", summary, labels=_CODING)
            for labels, meter in meters.items():
                family.add_metric(labels, getattr(meter, figure))
            yield family
        yield CounterMetricFamily(
            "bitrill_dropped_log_lines", "Lines that the log did not take.", dropped_lines()
        )

    def _counter(self, name: str, summary: str, *labels: str) -> Counter:
        return Counter(name, summary, labels, "bitrill", registry=self.registry)

    def _gauge(self, name: str, summary: str, *labels: str) -> Gauge:
        return Gauge(name, summary, labels, "bitrill", registry=self.registry)


class Meter:
    """The figures of one direction, coder and class.

    They are plain numbers until a scrape, since prometheus_client would take a lock for each of
    them on every message.
    """

    def __init__(self, *, expands: bool) -> None:
        self.taken = self.given = 0
        self.seconds = 0.0
        self._expands = expands
        self._recent_original = self._recent_compressed = 0.0

    def add(self, taken: int, given: int, seconds: float) -> None:
        self.taken += taken
        self.given += given
        self.seconds += seconds
        original, compressed = (given, taken) if self._expands else (taken, given)
        kept = 0.5 ** (original / _RATIO_WINDOW)
        self._recent_original = self._recent_original * kept + original
        self._recent_compressed = self._recent_compressed * kept + compressed

    @property
    def ratio(self) -> float:
        compressed = self._recent_compressed
        return self._recent_original / compressed if compressed else float("nan")
