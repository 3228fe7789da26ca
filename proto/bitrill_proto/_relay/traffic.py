"""What both ends count for each route. They are plain numbers until Prometheus asks for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

_FRAMING = 9 + 5  # of HTTP/2 and of gRPC, for each message


@dataclass
class Traffic:
    requests: int = 0  # that have begun
    open_requests: int = 0
    failed_requests: int = 0  # that this end answered in the upstream's place
    received_bytes: int = 0  # of bodies, as the senders encoded them
    plain_bytes: int = 0  # of the same bodies, decompressed
    link_request_bytes: int = 0
    link_answer_bytes: int = 0
    links: int = 0  # that are open

    @property
    def link_bytes(self) -> int:
        return self.link_request_bytes + self.link_answer_bytes


def size_on_link(pieces: bytes) -> int:
    """Of the message that holds them, without TLS and TCP."""
    return _FRAMING + 1 + max((len(pieces).bit_length() + 6) // 7, 1) + len(pieces)


_FIGURES: list[tuple[type[CounterMetricFamily | GaugeMetricFamily], str, str]] = [
    (CounterMetricFamily, "requests", "Requests that have begun."),
    (CounterMetricFamily, "failed_requests", "Requests answered in the upstream's place."),
    (CounterMetricFamily, "received_bytes", "Request bodies, as the senders encoded them."),
    (CounterMetricFamily, "plain_bytes", "Request bodies, decompressed."),
    (GaugeMetricFamily, "open_requests", "Requests in flight."),
    (GaugeMetricFamily, "links", "Open links."),
]


class TrafficCollector(Collector):
    def __init__(self, by_route: Mapping[str, Traffic]) -> None:
        self._by_route = by_route

    def collect(self) -> Iterator[Metric]:
        """Runs on the thread of a scrape."""
        for kind, name, summary in _FIGURES:
            family = kind(f"bitrill_relay_{name}", summary, labels=["route"])
            for route, traffic in self._by_route.items():
                family.add_metric([route], getattr(traffic, name))
            yield family
        summary = "Bytes on the link, without TLS and TCP."
        link = CounterMetricFamily(
            "bitrill_relay_link_bytes", summary, labels=["route", "direction"]
        )
        for route, traffic in self._by_route.items():
            link.add_metric([route, "requests"], traffic.link_request_bytes)
            link.add_metric([route, "answers"], traffic.link_answer_bytes)
        yield link
