"""Traffic by class and version, with a fixed limit on the number of series."""

from collections.abc import Iterator, Sequence
from operator import add

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from bitrill_server._telemetry.metrics import MOST_CLASSES

_MOST_VERSIONS = 4
_OTHER = "(other)"  # no class can have this name
_OLDER_VERSIONS = -1
_FAMILIES = {
    "bitrill_usage_messages": "Messages that writers reported or the server compressed.",
    "bitrill_usage_plain_bytes": "The size of those messages before compression.",
    "bitrill_usage_coded_bytes": "The size of those messages after compression.",
}


class UsageMetrics(Collector):
    """A class's newest versions have a series each. When one more comes, the oldest series ends."""

    def __init__(self) -> None:
        self._classes: dict[str, dict[int, tuple[int, ...]]] = {}

    def add(self, name: str, version: int, figures: Sequence[int]) -> None:
        if name not in self._classes and len(self._classes) >= MOST_CLASSES:
            name, version = _OTHER, _OLDER_VERSIONS
        versions = self._classes.setdefault(name, {})
        if version not in versions:
            shown = versions.keys() - {_OLDER_VERSIONS}
            if len(shown) >= _MOST_VERSIONS:
                if version < min(shown):
                    version = _OLDER_VERSIONS
                else:
                    del versions[min(shown)]
        versions[version] = tuple(map(add, versions.get(version, (0, 0, 0)), figures))

    def collect(self) -> Iterator[Metric]:
        """Runs on the thread of a scrape."""
        series = [
            ((name, _OTHER if version == _OLDER_VERSIONS else str(version)), figures)
            for name, versions in self._classes.copy().items()
            for version, figures in versions.copy().items()
        ]
        for index, (metric, summary) in enumerate(_FAMILIES.items()):
            family = CounterMetricFamily(metric, summary, labels=("codebook_class", "version"))
            for labels, figures in series:
                family.add_metric(labels, figures[index])
            yield family
