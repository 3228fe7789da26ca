"""The files under data/. A list is a file of JSON lines, and only ever grows."""

import json
from base64 import b64decode, b64encode
from functools import cache
from pathlib import Path

import bitrill

DATA = Path(__file__).parent / "data"
SAMPLES = DATA / "samples"
DAMAGED = DATA / "damaged.jsonl"
DATABASE = DATA / "registry.db"
EXPORT = DATA / "registry.zip"
ROLLED_BACK_DATABASE = DATA / "rolled-back.db"
ROLLED_BACK_EXPORT = DATA / "rolled-back.zip"
PACKED = DATA / "orders-1.packed"


def codebook_path(name):
    return DATA / f"{name}.codebook"


@cache
def codebook(name):
    return bitrill.Codebook.load(codebook_path(name))


def read_list(path):
    entries = map(json.loads, path.read_bytes().splitlines() if path.exists() else [])
    return [
        entry | {"bytes": b64decode(entry["bytes"])} if "bytes" in entry else entry
        for entry in entries
    ]


def append(path, entry):
    line = json.dumps(entry, separators=(",", ":"), default=lambda data: b64encode(data).decode())
    with path.open("ab") as file:
        file.write(line.encode() + b"\n")


def samples():
    return [entry for path in sorted(SAMPLES.glob("*.jsonl")) for entry in read_list(path)]
