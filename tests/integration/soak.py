"""Keeps thousands of streams open through Envoy, while replicas die and PostgreSQL restarts.

    python -m tests.integration.soak [--minutes 20] [--streams 10000]

Each pair of streams compresses numbered messages and expands them again, and every byte is
compared. Pairs end and others take their place, so that what a call leaves behind adds up. Replicas
are killed only in the first half, since a restart would hide a leak. Meanwhile the registry learns
a class, and a relay carries requests.
"""

import argparse
import asyncio
import random
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import count, product
from pathlib import Path

import psutil

from bitrill_client import AsyncClient, UnavailableError
from tests import samples
from tests.integration import soak_extras
from tests.integration.postgres import Postgres
from tests.integration.programs import Envoy
from tests.relays import HttpUpstream, Relay
from tests.servers import Server, wait_for

LINES = samples.log_lines(2000)
BURSTS_PER_SECOND = 80  # of all pairs together
MOST_GROWTH = 1.1  # from the third quarter to the last
PATIENCE = 300  # one replica takes up thousands of streams at once, on a core that it shares

# When, as a part of the run, and what happens.
EVENTS = [
    (0.12, "kill", 0),
    (0.18, "restart_postgres"),
    (0.24, "kill", 1),
    (0.36, "kill", 0),
    (0.37, "restart_postgres"),
    (0.46, "kill", 1),
    (0.70, "restart_postgres"),
]


class Traffic:
    def __init__(self, client, coders, pairs, seconds):
        self.totals = Counter()
        self.ending = threading.Event()
        self._client = client
        self._coders = coders
        # Large models get few streams, so that the run fits in a few GiB.
        self._weights = [1 / max(coder.memory, 512 << 10) ** 1.5 for coder in coders]
        self._pause = pairs / BURSTS_PER_SECOND
        self._lifetime = seconds / 4
        self._ramp = seconds / 25

    async def keep_a_pair_open(self, seat):
        rng = random.Random(seat)
        # A seat keeps its coder, so that the memory in use has no reason to move.
        (coder,) = rng.choices(self._coders, self._weights)
        coder = self._coders[seat] if seat < len(self._coders) else coder
        await asyncio.sleep(rng.uniform(0, self._ramp))
        for turn in count():
            if self.ending.is_set():
                return
            await self._pair(rng, coder, b"%d.%d" % (seat, turn))

    async def _pair(self, rng, coder, name):
        owed = bytearray()
        is_answered = False
        end = time.monotonic() + rng.uniform(0.5, 1.5) * self._lifetime

        async def messages():
            numbers = count()
            while time.monotonic() < end and not self.ending.is_set():
                for line in rng.sample(LINES, rng.randint(1, 8)):
                    message = b"%s %d %s" % (name, next(numbers), line)
                    owed.extend(message)
                    self.totals["messages"] += 1
                    yield message
                await asyncio.sleep(min(rng.uniform(0, 2 * self._pause), end - time.monotonic()))

        codebook = "soak" if coder.takes_codebook and rng.random() < 0.5 else None
        packed = self._client.compress(
            messages(), coder.name, codebook=codebook, bulk=rng.random() < 0.1, frame_size=64 << 10
        )
        try:
            async for item in self._client.expand(packed):
                assert owed.startswith(item), f"pair {name} of {coder.name} got wrong bytes"
                del owed[: len(item)]
                is_answered = True
                self.totals["bytes compared"] += len(item)
        except UnavailableError as error:
            # A stream that no server ever took up gives up after a second, and says so.
            if is_answered or "gave up" in str(error):
                raise
            self.totals[f"openings refused ({error})"] += 1
            await asyncio.sleep(1)
            return
        assert not owed, f"pair {name} of {coder.name} lost {len(owed)} bytes"
        self.totals[f"pairs of {coder.name}"] += 1


class Cluster:
    def __init__(self, stack, folder, streams, seconds):
        self.postgres = stack.enter_context(Postgres())
        self.upstream = stack.enter_context(HttpUpstream())
        settings = {
            "registry": self.postgres.new_database(),
            "learn": soak_extras.LEARNED_CLASS,
            "learn_interval": f"{seconds / 20}s",
            "route": f"{soak_extras.ROUTE}={self.upstream.url}",
            # Either replica must have room for all.
            "max_streams": 2 * streams,
            "max_memory": f"{2048 + 4 * streams}MiB",
        }
        self.replicas = [stack.enter_context(Server(folder / name, **settings)) for name in "ab"]
        self.envoy = Envoy(replica.port for replica in self.replicas)
        self._envoy_process = stack.enter_context(self.envoy.running(folder))
        wait_for(lambda: len(self.envoy.healthy_ports()) == len(self.replicas))
        relay = Relay(folder / "relay", self.envoy.address, [soak_extras.ROUTE], timeout="30s")
        self.relay = stack.enter_context(relay)

    def kill(self, number):
        replica = self.replicas[number]
        carried = replica.metric("bitrill_open_calls")
        replica.restart()
        return f"replica {number} was killed with {carried:.0f} streams, and is back"

    def restart_postgres(self):
        self.postgres.stop()
        time.sleep(3)
        self.postgres.start()
        return "PostgreSQL was stopped without warning, and is back"

    def measure(self):
        """Open streams, and the resident MiB of each part."""
        parts = {
            "replicas": [replica.process.pid for replica in self.replicas],
            "envoy": [self._envoy_process.pid],
            "relay": [self.relay.process.pid],
            "client": [None],
        }
        figures = {
            name: sum(psutil.Process(pid).memory_info().rss for pid in pids) >> 20
            for name, pids in parts.items()
        }
        for name, replica in zip("ab", self.replicas, strict=True):
            maps = psutil.Process(replica.process.pid).memory_maps()
            resident = {each.path: each.rss >> 20 for each in maps}
            figures[f"{name} streams"] = replica.metric("bitrill_open_calls")
            figures[f"{name} heap"] = resident.get("[heap]", 0)
            figures[f"{name} mapped"] = resident.get("[anon]", 0)  # models, and Python's objects
        return {"streams": figures["a streams"] + figures["b streams"], **figures}


def disturb_and_measure(cluster, seconds, ending):
    """Returns each quarter's measurements."""
    began, events, quarters = time.monotonic(), list(EVENTS), [[], [], [], []]

    def say(text):
        print(f"{time.monotonic() - began:6.0f} s  {text}", flush=True)

    while not ending.is_set() and ((part := (time.monotonic() - began) / seconds) < 1 or events):
        if events and part >= events[0][0]:
            _, action, *arguments = events.pop(0)
            say(getattr(cluster, action)(*arguments))
        with suppress(TimeoutError):
            quarters[min(int(4 * part), 3)].append(figures := cluster.measure())
            say(", ".join(f"{name} {value:.0f}" for name, value in figures.items()))
        time.sleep(seconds / 60)
    return quarters


async def run(cluster, streams, seconds):
    async with AsyncClient(cluster.envoy.address, retry_for=PATIENCE, cache_dir=None) as client:
        await client.codebooks.train("soak", samples.log_lines(500, seed=1))
        traffic = Traffic(client, (await client.capabilities()).coders, streams // 2, seconds)
        async with asyncio.timeout(seconds + 2 * PATIENCE), asyncio.TaskGroup() as pairs:
            for seat in range(streams // 2):
                pairs.create_task(traffic.keep_a_pair_open(seat))
            extras = [
                (soak_extras.write_and_read_records, cluster.envoy.address, seconds),
                (soak_extras.send_through_the_relay, cluster.relay, cluster.upstream),
            ]
            others = [pairs.create_task(asyncio.to_thread(*e, traffic.ending)) for e in extras]
            try:
                quarters = await asyncio.to_thread(
                    disturb_and_measure, cluster, seconds, traffic.ending
                )
            finally:
                traffic.ending.set()
    return sum((other.result() for other in others), traffic.totals), quarters


def soak(streams, seconds):
    """Raises if a byte was lost or repeated. Returns the totals, and each quarter's figures."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        return asyncio.run(run(Cluster(stack, Path(folder), streams, seconds), streams, seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--streams", type=int, default=10_000)
    arguments = parser.parse_args()
    totals, quarters = soak(arguments.streams, 60 * arguments.minutes)

    print("\nNothing was lost or repeated.")
    for name, total in sorted(totals.items()):
        print(f"{name}: {total:,}")

    def by_quarter(name, summary):
        values = [summary(figures[name] for figures in quarter) for quarter in quarters]
        print(f"{name:9}", *(f"{value:8,.0f}" for value in values))
        return values

    # Peaks, since the models of moved streams take minutes to touch their pages again.
    print("\nBy quarter: the median of open streams, peak MiB, and each replica's medians")
    streams = by_quarter("streams", statistics.median)
    peaks = {name: by_quarter(name, max) for name in ("replicas", "envoy", "relay", "client")}
    for replica, figure in product("ab", ("streams", "heap", "mapped")):
        by_quarter(f"{replica} {figure}", statistics.median)
    if streams[-1] < 0.98 * arguments.streams:
        sys.exit("too few streams were open")
    if grown := [name for name, (*_, third, last) in peaks.items() if last > MOST_GROWTH * third]:
        sys.exit(f"memory is not flat: {', '.join(grown)}")


if __name__ == "__main__":
    main()
