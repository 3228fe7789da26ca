"""The speed of a following codec, beside a plain RecordCodec with the same codebook."""

import tempfile
import time
from collections import deque
from collections.abc import Callable
from statistics import geometric_mean

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from bitrill_client import Client
from tests.servers import Server, wait_for

_CODERS = ("mix", "mix-fast")
_SECONDS = 0.9


def _time(compress: Callable[[bytes], bytes], messages: list[bytes]) -> float:
    start = time.process_time()
    deque(map(compress, messages), maxlen=0)
    return time.process_time() - start


def _relative_speed(client: Client, name: str, coder: str, messages: list[bytes]) -> float:
    """By the CPU time of all threads. The first third is left out: it fills the first sample."""
    plain = bitrill.RecordCodec(client.codebooks.get(name), coder)
    plain.compress(messages[0])
    with client.codebooks.follow(name, coder=coder, learn=True) as learner:
        wait_for(lambda: learner.codebook)
        rounds, end = [], time.process_time() + _SECONDS
        while time.process_time() < end:
            rounds.append([_time(codec.compress, messages) for codec in (plain, learner)])
    plain_time, learner_time = map(sum, zip(*rounds[len(rounds) // 3 :], strict=True))
    return plain_time / learner_time


def section(corpus: Corpus) -> Section:
    rows, report = [], Section()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, learn="*", learn_stage=True) as server,
        Client(server.address, cache_dir=None) as client,
    ):
        later = {}
        for name, messages in corpus.streams.items():
            half = len(messages) // 2
            client.codebooks.train(name, messages[:half])
            later[name] = messages[half : half + 1000]
        for coder in _CODERS:
            speeds = {name: _relative_speed(client, name, coder, later[name]) for name in later}
            mean, worst = geometric_mean(speeds.values()), min(speeds, key=speeds.__getitem__)
            rows.append([f"`{coder}`", f"{mean:.2f}", f"{speeds[worst]:.2f} ({worst})"])
            report.at_least(f"a learning writer with {coder}, against a RecordCodec", 0.9, mean)
    columns = ["a learning writer's speed, relative to a `RecordCodec`", "mean", "worst"]
    report.text = table(columns, rows)
    return report
