"""The soak's other traffic: a writer that learns, its reader, and senders through a relay."""

import gzip
import time
from collections import Counter
from itertools import count

from bitrill_client import Client, UnavailableError
from tests import samples

LEARNED_CLASS = "learned"
ROUTE = "ingest"
_FEEDS = samples.log_lines(2000), samples.json_events(2000)
_PAUSE = 0.1


def write_and_read_records(address, seconds, ending):
    """The data changes every sixth of the run, so the registry keeps learning."""
    totals, began = Counter(), time.monotonic()
    with (
        Client(address, cache_dir=None) as writing,
        Client(address, cache_dir=None) as reading,
        writing.codebooks.follow(LEARNED_CLASS, learn=True, refresh_interval=2) as writer,
        reading.codebooks.follow(LEARNED_CLASS, learn=True) as reader,
    ):
        versions, numbers = set(), count()
        while not ending.wait(_PAUSE):
            era = int(6 * (time.monotonic() - began) / seconds)
            feed = _FEEDS[era % len(_FEEDS)]
            for _ in range(10):
                message = feed[next(numbers) % len(feed)].translate(_shifted(era))
                record = writer.compress(message)
                assert _once_available(reader.decompress, record) == message
                totals["records compared"] += 1
            versions.add(writer.codebook and writer.codebook.id)
    return totals + Counter({"learned versions used": len(versions - {None})})


def _shifted(era):
    letters = b"abcdefghijklmnopqrstuvwxyz"
    return bytes.maketrans(letters, letters[era:] + letters[:era])


def _once_available(read, record):
    for _ in range(600):
        try:
            return read(record)
        except UnavailableError:
            time.sleep(0.5)
    raise TimeoutError("the reader never got its codebook")


def send_through_the_relay(relay, upstream, ending):
    """Each acknowledged request has arrived, once. Any other gets an answer that says to retry."""
    totals = Counter()
    for number in count():
        if ending.wait(_PAUSE):
            return totals
        body = b"%d\n" % number + b"".join(_FEEDS[0][number % 1900 :][:100])
        status = relay.ask(ROUTE, "/", gzip.compress(body), {"Content-Encoding": "gzip"}).status
        arrived = []
        while upstream.seen:
            arrived.append(gzip.decompress(upstream.seen.pop().body))
        if status == 200:
            assert arrived.count(body) == 1, f"request {number} was lost or repeated"
        else:
            assert status in (502, 503, 504), f"request {number} got status {status}"
        totals[f"relayed requests answered with {status}"] += 1
