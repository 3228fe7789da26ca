"""Counts the bytes behind the built-in codebooks, from Debian 12 packages.

    python scripts/count_builtins.py > codec/bitrill/_codebooks/builtin/tables.json

The released tables never change, since stored data depends on them. Run this to check them, or
for a new class. It needs apt-get and dpkg-deb, but not root.
"""

import gzip
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bitrill import Codebook
from bitrill._codebooks.references import BUILTIN_CLASSES

# No one file may speak for its class.
MOST_PER_FILE = 1 << 18

SOURCES = {
    "english": {"dict-devil": "*.dict.dz", "fortunes": "*.u8", "jargon-text": "jargon.txt.gz"},
    "python": {"libpython3.11-stdlib": "*.py", "python3-django": "*.py", "python3-tornado": "*.py"},
    "c": {"libc6-dev": "*.h", "libstb-dev": "*.h", "zlib1g-dev": "*.c"},
    "javascript": {"node-express": "*.js", "node-lodash": "_*.js", "node-undici": "*.js"},
    "json": {
        "iso-codes": "iso_*.json",
        "python3-botocore": "examples-1.json",
        "node-caniuse-db": "region-usage-json/[A-C]*.json",
    },
    "csv": {"ieee-data": "*.csv", "python3-sklearn": "*.csv", "python3-statsmodels": "*.csv"},
    "logs": {"fail2ban": "logs/*"},
}


def unpack(package: str, folder: Path) -> str:
    """Download and unpack a package, and return its version."""
    subprocess.run(["apt-get", "download", package], cwd=folder, check=True, capture_output=True)
    (archive,) = folder.glob("*.deb")
    subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True)
    return subprocess.check_output(["dpkg-deb", "--field", archive, "Version"], text=True).strip()


def samples(name: str, folder: Path, pattern: str) -> Iterator[bytes]:
    for path in sorted(folder.rglob(pattern)):
        if not path.is_file():
            continue
        data = path.read_bytes()
        if path.suffix in (".gz", ".dz"):
            data = gzip.decompress(data)
        if name == "logs":  # leave out the comments between the log lines
            data = b"".join(line for line in data.splitlines(True) if line[:1] not in b"#\n")
        yield data[:MOST_PER_FILE]
        if name == "json":  # messages are written without spaces, files mostly with
            compact = json.dumps(json.loads(data), separators=(",", ":"), ensure_ascii=False)
            yield from [compact.encode()[:MOST_PER_FILE] + b"\n"] * 3


def main() -> None:
    books: dict[str, Codebook] = {}
    sources: dict[str, list[str]] = {"all": ["the other classes, in equal shares"]}
    for name, packages in SOURCES.items():
        parts = []
        for package, pattern in packages.items():
            with tempfile.TemporaryDirectory() as folder:
                version = unpack(package, Path(folder))
                part = Codebook.train(name, samples(name, Path(folder), pattern), sample_size=0)
            parts.append((part, 1))
            sources.setdefault(name, []).append(
                f"{package} {version}, {pattern}, {sum(part.counts)} bytes"
            )
        books[name] = Codebook.merge(name, parts)
    books["all"] = Codebook.merge("all", [(book, 1) for book in books.values()])

    entries = [
        f'  "{name}": {{\n'
        f'    "sources": {json.dumps(sources[name])},\n'
        f'    "counts": {json.dumps(books[name].counts)},\n'
        f'    "code_lengths": {list(books[name].code_lengths)}\n  }}'
        for name in BUILTIN_CLASSES
    ]
    print("{\n" + ",\n".join(entries) + "\n}")


if __name__ == "__main__":
    main()
