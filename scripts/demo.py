"""Starts a server, and sends a feed through it one message at a time, beside deflate and zstd.

Then it streams the whole feed through every coder and back, and checks the result.
"""

import argparse
import hashlib
import io
import itertools
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from showcase import ending_cleanly, orders, running_server

import bitrill
from bitrill._analysis.peers import peers
from bitrill_client import Client

FEED_MESSAGES = 3000
CHUNK_SIZE = 1 << 18
MOST_BY_LINE = 1 << 20
SHORT_STREAM = 5


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK_SIZE), b"")


def round_trip(
    client: Client, coder: str, file: IO[bytes], digest: bytes
) -> tuple[int, float, float]:
    """The compressed size, and the seconds that Compress and Expand took."""
    # The server loads a coder on first use, which is no part of its speed.
    list(client.expand(client.compress(b"warm", coder)))
    restored = hashlib.sha256()
    with TemporaryFile() as packed:
        started = time.perf_counter()
        packed.writelines(client.compress(chunks(file), coder, bulk=True))
        size, compressed = packed.tell(), time.perf_counter()
        for piece in client.expand(chunks(packed)):
            restored.update(piece)
        expanded = time.perf_counter()
    if restored.digest() != digest:
        sys.exit(f"demo: {coder} did not restore the file")
    return size, compressed - started, expanded - compressed


def size_by_line(
    client: Client, coder: str, lines: list[bytes], codebook: str | None = None
) -> int:
    packets = list(client.compress(lines, coder, codebook=codebook))
    if b"".join(client.expand(packets)) != b"".join(lines):
        sys.exit(f"demo: {coder} did not restore the messages")
    return sum(map(len, packets))


def compare(title: str, lines: list[bytes], ours: dict[str, int]) -> None:
    theirs = {peer.name: sum(map(len, peer.compress(lines, True))) for peer in peers()}
    print(f"{title}\n\n{'':22}{'bytes a message':>17}{'relative to deflate':>22}")
    for name, size in ({"no compression": sum(map(len, lines))} | theirs | ours).items():
        print(f"  {name:20}{size / len(lines):17,.1f}{size / theirs['deflate-9']:22.2f}")
    print()


def show_messages(client: Client, lines: list[bytes]) -> None:
    sizes = {coder: size_by_line(client, coder, lines) for coder in ("mix-fast", "mix")}
    compare(f"{len(lines):,} messages on one stream, each sent at once:", lines, sizes)
    if len(lines) < 20 * SHORT_STREAM:
        return
    client.codebooks.train("demo", lines[: len(lines) // 2])
    short = lines[-SHORT_STREAM:]
    sizes = {
        "mix": size_by_line(client, "mix", short),
        "mix with a codebook": size_by_line(client, "mix", short, "demo"),
    }
    title = (
        f"A short stream needs a codebook. The last {SHORT_STREAM} messages alone, with one that"
        "\nwas trained on the first half (the others have no dictionary):"
    )
    compare(title, short, sizes)


def show_every_coder(client: Client, file: IO[bytes]) -> None:
    digest = hashlib.sha256()
    for chunk in chunks(file):
        digest.update(chunk)
    size = file.tell()
    print(f"All {size:,} bytes as one piece, through the server and back:\n")
    print(f"  {'coder':14}{'bytes':>13}{'ratio':>8}{'compress MB/s':>15}{'expand MB/s':>13}")
    for coder in bitrill.coders():
        packed, compressing, expanding = round_trip(client, coder, file, digest.digest())
        speeds = f"{size / 1e6 / compressing:15.1f}{size / 1e6 / expanding:13.1f}"
        print(f"  {coder:14}{packed:13,}{packed / size:8.1%}{speeds}  verified", flush=True)
    for peer in peers():
        packed = sum(map(len, peer.compress(chunks(file), False)))
        print(f"  {peer.name:14}{packed:13,}{packed / size:8.1%}")


def demonstrate(file: IO[bytes], name: str) -> None:
    if not file.seekable():
        sys.exit(f"demo: {name} is a pipe, and each coder must read it: give a file")
    if not (lines := file.read(MOST_BY_LINE).splitlines(keepends=True)):
        sys.exit(f"demo: {name} is empty")
    extent = "the first MiB of " if file.read(1) else ""
    with running_server() as server, Client(server["address"], cache_dir=None) as client:
        print(f"Sending {extent}{name} through a server at {server['address']}.\n")
        show_messages(client, lines)
        show_every_coder(client, file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="one message on each line")
    path = parser.parse_args().file
    with ending_cleanly("demo"):
        if path:
            with path.expanduser().open("rb") as file:  # make leaves FILE=~/x as it is
                demonstrate(file, repr(str(path)))
        else:
            feed = io.BytesIO(b"".join(itertools.islice(orders(), FEED_MESSAGES)))
            demonstrate(feed, "a made-up feed of orders")
            print("\nReal data differs: try `make demo FILE=your.log`. Then see `make tour`.")


if __name__ == "__main__":
    main()
