"""Replays a feed to a registry that starts empty, so that you can watch it learn on the console."""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from showcase import ending_cleanly, orders, running_server

from bitrill_client import Client

CLASS = "orders"
MESSAGES_A_SECOND = 200
CHANGE_AT_SECOND = 25
LEARN_INTERVAL = "10s"


def changing_feed() -> Iterator[bytes]:
    yield from itertools.islice(orders(schema=1), CHANGE_AT_SECOND * MESSAGES_A_SECOND)
    print("       The feed now changes its format, so the codebook no longer fits.")
    yield from orders(schema=2)


def replayed(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        if not file.seekable() or not file.read(1):
            sys.exit(f"tour: {str(path)!r} must be a file with one message on each line")
        while True:
            file.seek(0)
            yield from file
            print("       The file has ended, and starts again.")


def tour(name: str, feed: Iterator[bytes]) -> None:
    flags = "--http-listen=0", f"--learn={name}", f"--learn-interval={LEARN_INTERVAL}"
    feed = itertools.chain([next(feed)], feed)  # a bad file fails before the server starts
    with (
        running_server(*flags) as server,
        Client(server["address"], cache_dir=None) as client,
        client.codebooks.follow(name, learn=True, refresh_interval=1) as codec,
    ):
        print(f"The console is at http://{server['http']}/")
        print(f"Watch the class learn at http://{server['http']}/classes/{name}?live")
        print("Press Ctrl-C to stop.\n")
        for second in itertools.count(1):
            plain = coded = 0
            for message in itertools.islice(feed, MESSAGES_A_SECOND):
                record = codec.compress(message)
                if codec.decompress(record) != message:
                    sys.exit("tour: a record did not expand to its message")
                plain, coded = plain + len(message), coded + len(record)
            if second == 1 or (second < 90 and second % 5 == 0):
                current = client.codebooks.status(name).current
                print(
                    f"{second:3} s  {plain / MESSAGES_A_SECOND:,.0f} bytes a message,"
                    f" {coded / MESSAGES_A_SECOND:,.1f} a record; the registry has",
                    f"version {current.version}" if current else "no codebook yet",
                )
            time.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="one message on each line")
    file = parser.parse_args().file
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    with ending_cleanly("tour"):
        if file:
            tour("feed", replayed(file.expanduser()))  # make leaves FILE=~/x as it is
        else:
            tour(CLASS, changing_feed())


if __name__ == "__main__":
    main()
