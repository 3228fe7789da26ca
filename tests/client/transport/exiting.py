"""python exiting.py ADDRESS STATE: exits while a thread that will never run again holds the locks.

Python stops daemon threads wherever they are, and gRPC's threads are daemons. That rarely catches
one with a lock, so this program takes every condition's lock in their place.
"""

import atexit
import gc
import itertools
import sys
import threading
from contextlib import suppress

ADDRESS, STATE = sys.argv[1:]


def take_every_lock():
    for each in gc.get_objects():
        if type(each) is threading.Condition:
            each.acquire(timeout=0.1)
    taken.release()


@atexit.register  # before the client is imported, so it runs after the client's own handlers
def last_handler():
    if STATE == "refused-in-a-handler":
        be_refused()
    threading.Thread(target=take_every_lock, daemon=True).start()
    taken.acquire()
    print("exiting")


def be_refused():
    with suppress(bitrill.BitrillError):
        list(client.expand([b"not a frame"]))


def stream_with_its_own_client():
    with Client(ADDRESS, cache_dir=None) as own:
        yield from own.compress(itertools.repeat(b"message"))


gc.disable()  # a failed call is in a reference cycle, which only the exit is to collect
taken = threading.Lock()
taken.acquire()

import bitrill  # noqa: E402
from bitrill_client import Client  # noqa: E402

client = Client(ADDRESS, cache_dir=None)
if STATE == "refused":
    be_refused()
    client.close()
elif STATE == "unknown-codebook":
    with suppress(bitrill.BitrillError):
        list(client.compress([b"message"], codebook="unknown"))
elif STATE == "streaming":
    stream = client.compress(itertools.repeat(b"message"))
    next(stream)
elif STATE == "streaming-in-a-with-block":
    stream = stream_with_its_own_client()
    next(stream)
