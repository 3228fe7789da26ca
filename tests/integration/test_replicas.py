"""Two replicas over PostgreSQL, behind the Envoy configuration that we ship."""

import asyncio
import os
import shlex
from collections import Counter
from contextlib import ExitStack
from itertools import repeat
from typing import NamedTuple

import pytest

import bitrill
from bitrill_client import AccessError, AsyncClient, BusyError, Client
from tests import samples
from tests.client.feeds import answers, live
from tests.client.twins import BlockingAsyncClient
from tests.integration import traffic
from tests.integration.postgres import Postgres
from tests.integration.programs import Envoy, documented, run
from tests.integration.soak import soak
from tests.servers import Server, wait_for

TOKEN = "a-token-for-these-tests"


class Cluster(NamedTuple):
    envoy: Envoy
    replicas: list[Server]

    def connect(self, kind=Client, token=TOKEN):
        return kind(self.envoy.address, token=token, cache_dir=None)

    def wait_until_healthy(self, *replicas):
        wait_for(lambda: self.envoy.healthy_ports() == {replica.port for replica in replicas})

    def replace(self, replica):
        self.wait_until_healthy(*(other for other in self.replicas if other is not replica))
        replica.restart()
        self.wait_until_healthy(*self.replicas)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "tokens").write_text(TOKEN)
    with ExitStack() as stack:
        settings = {
            "registry": stack.enter_context(Postgres()).new_database(),
            "auth_file": folder / "tokens",
            "max_memory": "4GiB",
            "shutdown_delay": "4s",
            "shutdown_grace": "1s",
        }
        replicas = [stack.enter_context(Server(folder / name, **settings)) for name in "ab"]
        cluster = Cluster(Envoy(replica.port for replica in replicas), replicas)
        stack.enter_context(cluster.envoy.running(folder))
        cluster.wait_until_healthy(*replicas)
        yield cluster


def kill(replica, client):
    replica.kill()


def terminate(replica, client):
    """New calls do not notice, although this client never tries one again."""
    replica.terminate()
    while replica.process.poll() is None:
        assert bitrill.decompress(b"".join(client.compress(b"new call", "vitter"))) == b"new call"
    assert replica.wait() == 0
    (stopped,) = replica.events("stopped")
    assert stopped["interrupted_calls"] > 0


@pytest.mark.parametrize("end", [kill, terminate])
def test_streams_outlive_their_replicas(cluster, end):
    name = f"logs-{end.__name__}"
    codebook = bitrill.Codebook.train(name, samples.log_lines(300, seed=1))
    with (
        cluster.connect() as blocking,
        cluster.connect(BlockingAsyncClient) as asynchronous,
        Client(cluster.envoy.address, token=TOKEN, retry_for=0) as impatient,
    ):
        blocking.codebooks.put(codebook)
        streams = [
            kind(client, codebook)
            for client in (blocking, asynchronous)
            for kind in (traffic.FlushedCompress, traffic.BulkCompress, traffic.Expand)
        ]
        all_streams = Counter(stream.rpc for stream in streams)
        first, second = sorted(cluster.replicas, key=lambda replica: replica.port)
        with traffic.running(streams) as wait_for_progress:
            wait_for_progress()
            # A moved stream must keep its version, and `verify` knows no other.
            blocking.codebooks.train(name, samples.log_lines(300, seed=2))
            if not open_streams(first):
                first, second = second, first
            for victim, survivor in [(first, second), (second, first), (first, second)]:
                end(victim, impatient)
                # Before the victim is back, or a stream that is slow to move could return to it.
                wait_for(lambda survivor=survivor: open_streams(survivor) == all_streams)
                cluster.replace(victim)
                wait_for_progress()
                assert open_streams(survivor) == all_streams
    for stream in streams:
        stream.verify(moves=2)


def open_streams(replica):
    rpcs = ("Compress", "Expand")
    return +Counter({rpc: replica.metric("bitrill_open_calls", rpc=rpc) for rpc in rpcs})


def test_errors_keep_their_kind_through_envoy(cluster):
    with cluster.connect(token="not-the-right-token") as client, pytest.raises(AccessError):
        list(client.compress(b"data"))
    with cluster.connect() as client, pytest.raises(bitrill.UnknownFormatError):
        list(client.expand(repeat(b"junk" * 10_000)))


async def test_envoy_spreads_and_moves_more_streams_than_its_defaults_allow(cluster):
    ending = asyncio.Event()

    async def one_message():
        yield b"hello"
        await ending.wait()

    # Past 1,024 on one connection to Envoy, and on each of Envoy's to a replica.
    async with cluster.connect(AsyncClient) as client:
        streams = [client.compress(one_message(), "rle") for _ in range(2200)]
        firsts = await asyncio.gather(*map(anext, streams))
        shares = [open_streams(replica)["Compress"] for replica in cluster.replicas]
        victim, survivor = cluster.replicas
        cancelled = survivor.metric("bitrill_calls_total", status="CANCELLED")
        victim.kill()
        await asyncio.to_thread(cluster.replace, victim)
        ending.set()
        for first, stream in zip(firsts, streams, strict=True):
            assert bitrill.decompress(first + b"".join([item async for item in stream])) == b"hello"
    assert survivor.metric("bitrill_calls_total", status="CANCELLED") == cancelled
    assert sum(shares) == len(streams)
    assert min(shares) > len(streams) / 3


def test_envoy_takes_what_a_full_replica_refuses_to_another(lone_server, tmp_path):
    """With `retry_for=0` the client tries nothing again, like those of other languages."""
    with Server(tmp_path, max_streams=1) as full, Client(full.address) as holder:
        envoy = Envoy([full.port, lone_server.port])
        with (
            live(holder.compress) as held,
            envoy.running(tmp_path),
            Client(envoy.address, retry_for=0, cache_dir=None) as client,
        ):
            answers(*held, [b"held"])
            wait_for(lambda: len(envoy.healthy_ports()) == 2)
            for _ in range(20):
                assert list(client.expand(list(client.compress(b"a stream")))) == [b"a stream"]
                records = client.compress_records([b"a record"], codebook="logs")
                assert client.expand_records(records) == [b"a record"]
            for rpc in ("Compress", "Expand", "CompressRecords", "ExpandRecords"):
                assert full.metric("bitrill_calls_total", rpc=rpc, status="RESOURCE_EXHAUSTED")


def test_when_every_replica_is_full_envoy_passes_busy_on(tmp_path):
    with Server(tmp_path, max_streams=1) as full:
        envoy = Envoy([full.port])
        with (
            envoy.running(tmp_path),
            Client(envoy.address) as client,
            live(client.compress) as held,
        ):
            wait_for(envoy.healthy_ports)
            answers(*held, [b"held"])
            with pytest.raises(BusyError, match="--max-streams"):
                list(client.compress(b"one too many"))


def test_a_short_soak_loses_nothing():
    totals, _ = soak(streams=60, seconds=15)
    assert all(totals[f"pairs of {coder}"] for coder in bitrill.coders())
    assert totals["records compared"]
    assert totals["relayed requests answered with 200"]


def test_stalled_readers_do_not_hold_up_other_streams(cluster):
    endless = bitrill.compress(bytes(1 << 24), "rle") * 100
    data = samples.noise(4 << 20)
    with cluster.connect() as stalled, cluster.connect() as client:
        streams = [stalled.expand(endless) for _ in range(8)]
        for stream in streams:
            next(stream)
        for _ in range(4):
            packed = client.compress(data, "huffman", bulk=True, timeout=60)
            assert b"".join(client.expand(packed, timeout=60)) == data
        assert sum(open_streams(replica)["Expand"] for replica in cluster.replicas) >= len(streams)


def test_the_documented_backup_moves_a_registry_to_postgresql(cluster, tmp_path):
    lines = samples.log_lines(200)
    export, restore = documented("sh", "codebook export").splitlines()
    with Server(tmp_path) as old, Client(old.address, cache_dir=None) as client:
        versions = [client.codebooks.train("moved", lines[start:]) for start in (0, 1)]
        packed = b"".join(client.compress(lines, codebook="moved@1"))
        run(*shlex.split(export.replace("127.0.0.1:50051", old.address)), cwd=tmp_path)
    restore = restore.replace("127.0.0.1:50051", cluster.envoy.address)
    run(*shlex.split(restore), cwd=tmp_path, env=os.environ | {"BITRILL_TOKEN": TOKEN})
    with cluster.connect() as client:
        assert client.codebooks.list("moved") == versions
        assert b"".join(client.expand(packed)) == b"".join(lines)
