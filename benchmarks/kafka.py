"""Bytes per record as a real producer sends them: Kafka's own zstd, Bitrill's records, and both."""

import argparse
import json
import tempfile
from pathlib import Path
from statistics import geometric_mean

from confluent_kafka import Producer

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import publish, table
from benchmarks.timing import verify
from tests.integration.kafka.apache import Broker, create_topic

BATCHES = (1, 10, 100, 1000)
TOPIC = "benchmark"


def bytes_per_record(broker: str, values: list[bytes], batch: int, compression: str) -> float:
    """From librdkafka's own statistics of the record batches that it sent."""
    windows = []
    settings = {
        "bootstrap.servers": broker,
        "compression.type": compression,
        "batch.num.messages": batch,
        "linger.ms": 60_000,
        "statistics.interval.ms": 20,
        "stats_cb": lambda report: windows.extend(json.loads(report)["topics"].values()),
    }

    def total(statistic: str, field: str) -> int:
        return sum(window[statistic][field] for window in windows)

    producer = Producer(settings)
    producer.list_topics(TOPIC, timeout=30)
    for value in values:
        producer.produce(TOPIC, value, partition=0, timestamp=1)
    if producer.flush(60):
        raise SystemExit("the broker did not take every record")
    while total("batchcnt", "sum") < len(values):
        producer.poll(0.02)
    if total("batchcnt", "cnt") != -(-len(values) // batch):
        raise SystemExit(f"the producer did not fill its batches of {batch}")
    return total("batchsize", "sum") / len(values)


def measure(broker: str, lines: list[bytes]) -> list[list[float]]:
    """For each batch size: no compression, zstd, Bitrill, and zstd over Bitrill."""
    messages = [line.removesuffix(b"\n") for line in lines]
    training, values = messages[: len(messages) // 2], messages[len(messages) // 2 :]
    codec = bitrill.RecordCodec(bitrill.Codebook.train("benchmark", training))
    records = [codec.compress(value) for value in values]
    verify("RecordCodec", [codec.decompress(record) for record in records], values)
    ways = [(values, "none"), (values, "zstd"), (records, "none"), (records, "zstd")]
    return [[bytes_per_record(broker, v, batch, c) for v, c in ways] for batch in BATCHES]


def report(results: dict[str, list[list[float]]]) -> str:
    def cell(sizes: list[float]) -> str:
        return " / ".join(f"**{s:.0f}**" if s == min(sizes) else f"{s:.0f}" for s in sizes)

    def against_zstd(batches: tuple[list[float], ...]) -> str:
        ratios = (geometric_mean(sizes[way] / sizes[1] for sizes in batches) for way in (1, 2, 3))
        return " / ".join(f"{ratio:.2f}" for ratio in ratios)

    rows = [
        [name, f"{batches[0][0]:.0f}", *(cell(sizes[1:]) for sizes in batches)]
        for name, batches in results.items()
    ]
    rows.append(
        ["of zstd, geometric mean", "", *map(against_zstd, zip(*results.values(), strict=True))]
    )
    return table(["file", "plain, batch of 1", *(f"batch of {n:,}" for n in BATCHES)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kafka", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder that holds calgary/ and messages/")
    parser.add_argument("--print", action="store_true", help="leave the docs as they are")
    arguments = parser.parse_args()
    messages = Corpus(arguments.corpus).messages
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        create_topic(broker.address, TOPIC)
        text = report({name: measure(broker.address, lines) for name, lines in messages.items()})
    print(text)
    if not arguments.print:
        publish("kafka", text)


if __name__ == "__main__":
    main()
