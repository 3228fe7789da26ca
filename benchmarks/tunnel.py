"""The tunnel between real sockets: bytes on the link, added latency, and memory in a crowd."""

import resource
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from statistics import geometric_mean, median

import psutil

from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import verify
from bitrill._analysis.peers import peers
from tests.servers import wait_for
from tests.tunnels import End, tunnel_to

CONNECTIONS = 1000
MESSAGES_IN_A_CROWD = 20
ROUND_TRIPS = 200
DEFAULT_MAX_MEMORY = 1 << 30

Pair = tuple[socket.socket, socket.socket]


@contextmanager
def _connected(port: int, target: socket.socket) -> Iterator[Pair]:
    with socket.create_connection(("127.0.0.1", port)) as client, target.accept()[0] as server:
        for side in (client, server):
            side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield client, server


def _round_trip(pair: Pair, message: bytes) -> float:
    """There and back in lock step. Returns the seconds."""
    start = time.perf_counter()
    for sender, receiver in (pair, pair[::-1]):
        sender.sendall(message)
        verify("the tunnel", receiver.recv(len(message), socket.MSG_WAITALL), message)
    return time.perf_counter() - start


def _in_lock_step(
    corpus: Corpus, target: socket.socket, folder: str, **settings: str
) -> tuple[float, float]:
    """The link's bytes over deflate's, and the seconds that the tunnel adds to a round trip."""
    port, ratios, through, direct = target.getsockname()[1], [], [], []
    with tunnel_to(port, folder, **settings) as (entry, _), _connected(port, target) as bare:
        for messages in corpus.messages.values():
            before = entry.metric("bitrill_tunnel_link_bytes_total")
            with _connected(entry.port, target) as tunnelled:
                for message in messages:
                    through.append(_round_trip(tunnelled, message))
                    direct.append(_round_trip(bare, message))
            wait_for(lambda: not entry.metric("bitrill_tunnel_open_connections"))
            each_way = (entry.metric("bitrill_tunnel_link_bytes_total") - before) / 2
            ratios.append(each_way / sum(map(len, peers()[0].compress(messages, True))))
    return geometric_mean(ratios), median(through) - median(direct)


def _crowd(corpus: Corpus, target: socket.socket, folder: str) -> tuple[int, int]:
    """The larger end's resident memory when idle, and with every connection in use."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(4 * CONNECTIONS, hard), hard))
    messages = [message for each in corpus.messages.values() for message in each]
    with tunnel_to(target.getsockname()[1], folder) as ends, ExitStack() as stack:

        def resident() -> int:
            return max(psutil.Process(end.process.pid).memory_info().rss for end in ends)

        idle = resident()
        pairs = [stack.enter_context(_connected(ends[0].port, target)) for _ in range(CONNECTIONS)]
        for number, pair in enumerate(pairs):
            start = number * len(messages) // CONNECTIONS
            _round_trip(pair, b"".join(messages[start : start + MESSAGES_IN_A_CROWD]))
        return idle, resident()


def _beside_mix_max(corpus: Corpus, target: socket.socket, folder: str) -> tuple[float, float]:
    """The median round trip through an exit: alone, and while `mix-max` uploads through it."""
    messages = next(iter(corpus.messages.values()))[:ROUND_TRIPS]
    bulk = b"".join(message for each in corpus.messages.values() for message in each)

    def keep_calling(action: Callable[[], object]) -> None:
        with suppress(OSError):
            while action() != b"":
                pass

    with (
        tunnel_to(target.getsockname()[1], folder) as (entry, exit),
        End(f"{folder}/slow", "entry", exit.port, coder="mix-max") as slow,
        _connected(entry.port, target) as pair,
        _connected(slow.port, target) as (client, server),
        ThreadPoolExecutor() as pool,
    ):
        alone = median(_round_trip(pair, message) for message in messages)
        pool.submit(keep_calling, lambda: client.sendall(bulk))
        server.recv(1)
        pool.submit(keep_calling, lambda: server.recv(1 << 16))
        try:
            return alone, median(_round_trip(pair, message) for message in messages)
        finally:
            slow.kill()


def section(corpus: Corpus) -> Section:
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as target:
        results = {
            "the defaults": _in_lock_step(corpus, target, folder),
            "`--check block`": _in_lock_step(corpus, target, folder, check="block"),
            "`-O memory=256k`": _in_lock_step(corpus, target, folder, option="memory=256k"),
        }
        idle, crowded = _crowd(corpus, target, folder)
        alone, beside = _beside_mix_max(corpus, target, folder)

    rows = [(how, f"{size:.3f}", f"{1e3 * added:.2f} ms") for how, (size, added) in results.items()]
    report = Section(
        table(["tunnel", "bytes relative to deflate 9's", "added to a round trip"], rows)
        + f"\n\nWith {CONNECTIONS:,} connections in use at the defaults, an end holds"
        f" {crowded >> 20:,} MiB, of which {idle >> 20} MiB with no connections."
        f" A round trip takes {1e3 * alone:.2f} ms through an idle exit, and {1e3 * beside:.2f} ms"
        " while another entry uploads through it with `mix-max`."
    )
    size, added = results["the defaults"]
    report.at_most("bytes on the link relative to deflate 9's", 0.40, size)
    report.at_most("added to a round trip", 1, 1e3 * added, "{:.2f} ms")
    report.at_most("a round trip beside mix-max", 5, 1e3 * beside, "{:.2f} ms")
    report.at_most(
        f"memory for {CONNECTIONS:,} connections",
        DEFAULT_MAX_MEMORY >> 20,
        (crowded - idle) >> 20,
        "{:,} MiB",
    )
    return report
