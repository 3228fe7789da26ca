"""What a tunnel counts. They are plain numbers until Prometheus asks for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

if TYPE_CHECKING:
    from prometheus_client import Metric

    from bitrill_daemon.addresses import Address

Outcome = Literal["finished", "reset", "refused", "probe"]


@dataclass
class Traffic:
    read: int = 0
    written: int = 0


class Metrics:
    def __init__(self) -> None:
        self.plain, self.link = Traffic(), Traffic()
        self.outcomes: dict[Outcome, int] = dict.fromkeys(get_args(Outcome), 0)
        self.open_connections = self.memory = self.small_models = 0

    def serve(self, address: "Address") -> "Address":
        from prometheus_client import CollectorRegistry, ProcessCollector

        from bitrill_daemon.metrics import serve_metrics

        registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        return serve_metrics(address, registry)

    def collect(self) -> Iterator["Metric"]:
        """Runs on the thread of a scrape."""
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        plain = {"sent": self.plain.read, "received": self.plain.written}
        link = {"sent": self.link.written, "received": self.link.read}
        saved = {direction: plain[direction] - link[direction] for direction in plain}
        counter, gauge = CounterMetricFamily, GaugeMetricFamily
        for kind, name, summary, label, values in (
            (counter, "plain_bytes", "The applications' bytes.", "direction", plain),
            (counter, "link_bytes", "Bytes on the link, TLS included.", "direction", link),
            (gauge, "saved_bytes", "Plain bytes minus link bytes.", "direction", saved),
            (counter, "connections", "Connections that have ended.", "outcome", self.outcomes),
        ):
            family = kind(f"bitrill_tunnel_{name}", summary, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            yield family
        for kind, name, summary, value in (
            (gauge, "open_connections", "Connections being carried.", self.open_connections),
            (gauge, "memory_bytes", "The part of --max-memory in use.", self.memory),
            (counter, "small_models", "Connections given a small model.", self.small_models),
        ):
            yield kind(f"bitrill_tunnel_{name}", summary, value=value)
