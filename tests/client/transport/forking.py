"""Forks while a client is in some state, and prints what became of each child.

python forking.py ADDRESS STATE
"""

import asyncio
import gc
import itertools
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

import grpc

from bitrill import UnknownCodebookError
from bitrill_client import AsyncClient, Client, ServiceError

ADDRESS, STATE = sys.argv[1:]
ROUNDS = int(os.environ.get("ROUNDS", "2"))
client = Client(ADDRESS, cache_dir=None)
async_client = AsyncClient(ADDRESS, cache_dir=None)
after_the_forks = ExitStack()


def round_trip(client):
    assert list(client.expand(client.compress(b"hello", "lzw"))) == [b"hello"]


async def async_round_trip(client):
    assert [item async for item in client.expand(client.compress(b"hello", "lzw"))] == [b"hello"]


async def use_and_close(client):
    async with client:
        await async_round_trip(client)
        with suppress(UnknownCodebookError):
            await client.codebooks.get("missing")


def in_background(work):
    def repeat():
        while True:
            work()
            begun.set()

    begun = threading.Event()
    threading.Thread(target=repeat, daemon=True).start()
    begun.wait()


def lock_the_call():
    """As the thread that sends a stream's requests does, for a moment at a time."""
    [call] = (each for each in gc.get_objects() if isinstance(each, grpc.Call))
    lock, thread = call._state.condition, ThreadPoolExecutor(1)
    thread.submit(lock.acquire).result()
    after_the_forks.callback(thread.submit, lock.release)


def stacks_of_new_threads():
    """A thread's identifier is an address in its stack."""
    threads = [threading.Thread(target=threading.Event().wait, daemon=True) for _ in range(16)]
    for thread in threads:
        thread.start()
    return {thread.ident for thread in threads}


def keep_off(stacks):
    assert not stacks & stacks_of_new_threads()


def end_a_thread():
    """Then glibc frees the stacks that it has to spare."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(int)
    time.sleep(0.05)


def outcome(work):
    if (child := os.fork()) == 0:
        signal.alarm(30)
        try:
            work()
        except ServiceError as error:
            sys.exit(2 if "'spawn'" in str(error) or "parent" in str(error) else 1)
        finally:
            client.close()
        sys.exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return {0: "works", 2: "refused"}.get(status, f"status {status}")


works = [
    lambda: round_trip(client),
    lambda: round_trip(Client(ADDRESS)),
    lambda: asyncio.run(use_and_close(AsyncClient(ADDRESS))),
]
match STATE:
    case "idle":
        round_trip(client)
    case "closed":
        with Client(ADDRESS, cache_dir=None) as other:
            round_trip(other)
        del other
    case "calling":
        in_background(client.healthy)
    case "streaming":
        stream = client.compress(itertools.repeat(b"hello"), "rle")
        next(stream)
        works.append(lambda: list(stream))
    case "sending":
        stream = client.compress(itertools.repeat(b"hello"), "rle")
        next(stream)
        lock_the_call()
    case "asyncio-closed":
        asyncio.run(use_and_close(async_client))
    case "asyncio-open":
        loop = asyncio.new_event_loop()
        loop.run_until_complete(async_round_trip(async_client))
        works.append(lambda: asyncio.run(async_round_trip(async_client)))
    case "asyncio-streaming" | "asyncio-among-threads":
        loop = asyncio.new_event_loop()
        stream = async_client.compress(itertools.repeat(b"hello"), "rle")
        loop.run_until_complete(anext(stream))
        if STATE == "asyncio-among-threads":
            works = [partial(keep_off, stacks_of_new_threads()), end_a_thread]

print(*{outcome(work) for work in works * ROUNDS}, flush=True)
after_the_forks.close()
round_trip(client)
os._exit(0)
