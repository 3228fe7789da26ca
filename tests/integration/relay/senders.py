"""The OpenTelemetry SDK's own exporters, with gzip on. Each export carries one marked item."""

import itertools
import threading
from importlib import import_module

import grpc
from opentelemetry.exporter.otlp.proto.http import Compression
from opentelemetry.sdk.logs import LoggerProvider
from opentelemetry.sdk.logs.export import InMemoryLogRecordExporter, SimpleLogRecordProcessor
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from opentelemetry.sdk.trace import TracerProvider

_EXPORTERS = {
    "traces": ("trace_exporter", "OTLPSpanExporter"),
    "metrics": ("metric_exporter", "OTLPMetricExporter"),
    "logs": ("log_exporter", "OTLPLogExporter"),
}


def exporter(protocol, signal, port, timeout=120):
    module, name = _EXPORTERS[signal]
    kind = getattr(import_module(f"opentelemetry.exporter.otlp.proto.{protocol}.{module}"), name)
    if protocol == "http":
        url = f"http://127.0.0.1:{port}/v1/{signal}"
        return kind(url, timeout=timeout, compression=Compression.Gzip)
    gzip = grpc.Compression.Gzip
    return kind(f"127.0.0.1:{port}", insecure=True, timeout=timeout, compression=gzip)


def item(signal, mark):
    if signal == "traces":
        span = TracerProvider(shutdown_on_exit=False).get_tracer("tests").start_span(mark)
        span.end()
        return [span]
    if signal == "metrics":
        reader = InMemoryMetricReader()
        provider = MeterProvider([reader], shutdown_on_exit=False)
        provider.get_meter("tests").create_counter("orders").add(1, {"mark": mark})
        return reader.get_metrics_data()
    records, provider = InMemoryLogRecordExporter(), LoggerProvider(shutdown_on_exit=False)
    provider.add_log_record_processor(SimpleLogRecordProcessor(records))
    provider.get_logger("tests").emit(body=mark)
    return records.get_finished_logs()


class Sender(threading.Thread):
    """Exports until it is told to stop, and remembers which marks were acknowledged."""

    def __init__(self, name, signal, exporter):
        super().__init__(name=name, daemon=True)
        self.acknowledged, self.failed = [], []
        self.stopping = threading.Event()
        self._signal, self._exporter = signal, exporter

    def run(self):
        for number in itertools.count():
            mark = f"<<{self.name} {number}>>"
            result = self._exporter.export(item(self._signal, mark))
            (self.acknowledged if result.name == "SUCCESS" else self.failed).append(mark)
            if self.stopping.wait(0.1):
                return self._exporter.shutdown()
