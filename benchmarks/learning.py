"""How close a registry that learns comes to training by hand, and how it delays other calls."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from bitrill_client import Client, FollowingCodec
from tests.servers import Server, wait_for

INTERVAL = 5
REFRESH_INTERVAL = 0.25


def section(corpus: Corpus) -> Section:
    result, rows = Section(), []

    def row(what: str, figure: str) -> None:
        rows.append((what, figure))

    with _serving("1h") as client:
        sizes, light_calls = _first_versions(client, corpus)
    worst = max(sizes, key=sizes.__getitem__)
    what = "record size relative to a codebook trained by hand"
    row(f"{what}, mean of the sets", f"{statistics.geometric_mean(sizes.values()):.2f}")
    row(f"{what}, worst set", f"{sizes[worst]:.2f}")
    result.at_most(f"{what}, worst set", 1.10, sizes[worst])

    with _serving(f"{INTERVAL}s") as client:
        recovered = max(_after_a_change(client, corpus, index) for index in (0, 1))
    what = "the same, two intervals after the data changed, worse of two changes"
    row(what, f"{recovered:.2f}")
    result.at_most(what, 1.10, recovered)

    p99 = statistics.quantiles(light_calls, n=100)[-1] * 1e3
    row("a light call during training, p99", f"{p99:.1f} ms")
    result.at_most("a light call during training: p99", 25, p99, "{:.1f} ms")
    result.text = table(["", "measured"], rows)
    return result


@contextmanager
def _serving(interval: str) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, learn="*", learn_interval=interval, max_memory="2GiB") as server,
        Client(server.address, cache_dir=None) as client,
    ):
        yield client


def _follow(client: Client, name: str) -> FollowingCodec:
    return client.codebooks.follow(name, learn=True, refresh_interval=REFRESH_INTERVAL)


def _halves(messages: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    return messages[: len(messages) // 2], messages[len(messages) // 2 :]


def _relative_size(learned: bitrill.Codebook, messages: list[bytes]) -> float:
    """On the second half, to a scrubbed codebook that was trained on the first."""
    first, second = _halves(messages)
    by_hand = bitrill.Codebook.train("bench", first, scrub=True)
    sizes = [
        sum(map(len, map(bitrill.RecordCodec(book).compress, second)))
        for book in (learned, by_hand)
    ]
    return sizes[0] / sizes[1]


def _first_versions(client: Client, corpus: Corpus) -> tuple[dict[str, float], list[float]]:
    """Each set's relative size, and the times of light calls while the server trained them."""
    lines = next(iter(corpus.messages.values()))
    client.codebooks.train("light", lines)
    light_call = partial(client.compress_records, lines[:1], codebook="light")
    light_call()

    writers = {name: _follow(client, name) for name in corpus.streams}
    for name, writer in writers.items():
        _send(writer, _halves(corpus.streams[name])[0], 0)
    # Once one class has its version, the server trains the others one after another.
    wait_for(lambda: any(writer.codebook for writer in writers.values()))
    for writer in writers.values():
        writer.close()  # or they would prime each new version here, beside the timed calls
    names, times = set(writers), []
    deadline = time.monotonic() + 300
    while not names <= {entry.name for entry in client.codebooks.list()}:
        if time.monotonic() > deadline:
            raise SystemExit("the server did not learn every class")
        for _ in range(50):
            began = time.perf_counter()
            light_call()
            times.append(time.perf_counter() - began)
            time.sleep(0.001)
    books = {name: client.codebooks.get(name) for name in names}
    return {name: _relative_size(books[name], corpus.streams[name]) for name in names}, times


def _after_a_change(client: Client, corpus: Corpus, index: int) -> float:
    """The change comes at the worst moment: just too late for the next candidate to learn of it."""
    sets, name = list(corpus.streams.values()), f"changing-{index}"
    old, new = sets[index], sets[-2 - index]
    with _follow(client, name) as writer:
        _send(writer, _halves(old)[0], 0)
        wait_for(lambda: writer.codebook)
        _send(writer, _halves(old)[1], 0.55 * INTERVAL)
        changed = time.monotonic()
        _send(writer, _halves(new)[0], INTERVAL)
        time.sleep(max(changed + 2 * INTERVAL - time.monotonic(), 0))
        return _relative_size(client.codebooks.get(name), new)


def _send(writer: FollowingCodec, messages: list[bytes], seconds: float) -> None:
    """Spread evenly over this time."""
    began = time.monotonic()
    for number, message in enumerate(messages):
        if (early := began + seconds * number / len(messages) - time.monotonic()) > 0:
            time.sleep(early)
        writer.compress(message)
