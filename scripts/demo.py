"""Starts a server, streams a file through it and back with every coder, and checks the result.

It does so whole and line by line, with deflate and zstd beside ours.
"""

import argparse
import hashlib
import os
import re
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO

import bitrill
from bitrill._analysis.peers import peers
from bitrill_client import Client

DEFAULT_FILE = Path(__file__).resolve().parents[1] / "LICENSE"
CHUNK_SIZE = 1 << 18
MOST_BY_LINE = 1 << 20
HEADING = (
    "coder                 bytes   ratio  line by line  compress MB/s  expand MB/s  round trip"
)


@contextmanager
def running_server() -> Iterator[str]:
    """Yields the address of a new server on a free loopback port, with an empty registry."""
    program = Path(sysconfig.get_path("scripts"), "bitrill-server")
    settings = {key: value for key, value in os.environ.items() if not key.startswith("BITRILL_")}
    with TemporaryDirectory() as folder, open(Path(folder, "log"), "wb") as log:
        command = [str(program), "--listen=127.0.0.1:0", f"--registry={folder}/codebooks.db"]
        with subprocess.Popen(command, stderr=log, env=settings) as server:
            try:
                while not (ready := re.search(r"address=(\S+)\s", Path(log.name).read_text())):
                    if server.poll() is not None:
                        sys.exit(f"demo: the server did not start: {Path(log.name).read_text()}")
                    time.sleep(0.05)
                yield ready[1]
            finally:
                server.terminate()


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


def size_by_line(client: Client, coder: str, lines: list[bytes]) -> int:
    packets = list(client.compress(lines, coder))
    if b"".join(client.expand(packets)) != b"".join(lines):
        sys.exit(f"demo: {coder} did not restore the lines")
    return sum(map(len, packets))


def demonstrate(path: Path) -> None:
    with path.open("rb") as file:
        if not file.seekable():
            sys.exit(f"demo: {str(path)!r} is a pipe, and each coder must read it: give a file")
        digest = hashlib.file_digest(file, "sha256").digest()
        size = file.tell()
        if not size:
            sys.exit(f"demo: {str(path)!r} is empty")
        file.seek(0)
        lines = file.read(MOST_BY_LINE).splitlines(keepends=True)
        by_line: dict[str, int] = {}

        def show(name: str, whole: int, rest: str) -> None:
            line_ratio = by_line[name] / min(size, MOST_BY_LINE)
            print(f"{name:14}{whole:13,}{whole / size:8.1%}{line_ratio:14.1%}{rest}", flush=True)

        with running_server() as address, Client(address, cache_dir=None) as client:
            print(f"Streaming {path.name!r} ({size:,} bytes) through the server at {address}\n")
            print(HEADING)
            for coder in bitrill.coders():
                packed, compressing, expanding = round_trip(client, coder, file, digest)
                by_line[coder] = size_by_line(client, coder, lines)
                speeds = f"{size / 1e6 / compressing:15.1f}{size / 1e6 / expanding:13.1f}"
                show(coder, packed, f"{speeds}  verified")
        print("\nNot ours, coded in this process and flushed the same way:")
        for peer in peers():
            by_line[peer.name] = sum(map(len, peer.compress(lines, True)))
            show(peer.name, sum(map(len, peer.compress(chunks(file), False))), "")

    rival = min((peer.name for peer in peers()), key=by_line.__getitem__)
    extent = "the first MiB" if size > MOST_BY_LINE else "the file"
    print(
        f"\nWith a flush after each line of {extent}, as on a live link, mix sends"
        f" {by_line['mix'] / by_line[rival]:.2f} of {rival}'s bytes."
    )
    if size < CHUNK_SIZE:
        print("So small a file teaches a model little, and the calls set the speeds.")
        print("Try `make demo FILE=your.log`.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=DEFAULT_FILE)
    # Both end by an exception, so that the server is stopped.
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _frame: sys.exit(128 + number))
    try:
        demonstrate(parser.parse_args().file.expanduser())  # make leaves FILE=~/x as it is
    except OSError as error:
        sys.exit(
            f"demo: {error.filename}: {error.strerror}" if error.filename else f"demo: {error}"
        )
    except bitrill.BitrillError as error:
        sys.exit(f"demo: {error}")


if __name__ == "__main__":
    main()
