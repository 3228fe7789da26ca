"""Jobs that both libraries can do. A result is bytes, or the name of one of Python's errors."""

from base64 import b64decode, b64encode
from typing import NamedTuple
from unittest import mock

import bitrill
from bitrill._coders import table
from tests.golden import files
from tests.integration.programs import ROOT, run

JAR = ROOT / f"dist/bitrill-{bitrill.__version__}.jar"
CODERS = ("mix", "mix-fast")
CODEBOOKS = ("orders-1", "gauges-1")


class Job(NamedTuple):
    action: str
    data: list  # of messages; only "compress" takes more than one
    settings: dict  # Python's keywords, with a codebook by its name

    def __repr__(self):
        return f"{self.action} {self.settings} of {b''.join(self.data)[:200].hex()}"

    def line(self):
        settings = [str(word) for pair in self.settings.items() for word in pair]
        data = b",".join(map(b64encode, self.data)).decode()
        return " ".join([self.action, data, *settings]) + "\n"


def in_java(jobs, classes, path):
    """`classes` has Driver.class, and `path` is "native" or "pure"."""
    options = ["-ea", "-Xcheck:jni"] if path == "native" else ["-Dbitrill.native=false"]
    command = [*options, "-cp", f"{JAR}:{classes}", "Driver", *map(files.codebook_path, CODEBOOKS)]
    lines = "".join(job.line() for job in jobs).encode()
    used, *answers = run("java", *command, input=lines, timeout=600).decode().splitlines()
    assert used == path
    pairs = (answer.split(" ") for answer in answers)
    return [b64decode(value) if outcome == "ok" else value for outcome, value in pairs]


def in_python(job):
    """What Python would give if it had only Java's coders."""
    known = {coder.wire_id: coder for coder in map(table.coder_named, CODERS)}
    with mock.patch.object(table, "_BY_WIRE_ID", known):
        try:
            return _do(job.action, job.data, dict(job.settings))
        except bitrill.BitrillError as error:
            return type(error).__name__


def _do(action, data, settings):
    books = [files.codebook(name) for name in CODEBOOKS]
    if name := settings.get("codebook"):
        load = files.codebook if name in CODEBOOKS else bitrill.Codebook.builtin
        settings["codebook"] = load(name)
    match action:
        case "compress":
            compressor = bitrill.Compressor(**settings)
            packets = [compressor.compress(message, compressor.FLUSH_BLOCK) for message in data]
            return b"".join(packets) + compressor.flush()
        case "decompress" | "read":
            return bitrill.decompress(data[0], codebooks=books, **settings)
        case "compress-record" | "decompress-record":
            codec = bitrill.RecordCodec(**{"codebook": None} | settings, codebooks=books)
            return (codec.compress if action == "compress-record" else codec.decompress)(data[0])
        case "codebook-id":
            return bitrill.Codebook.from_bytes(data[0]).id.encode()
        case "pack":
            return settings["codebook"].to_bytes(packed=True)
    raise ValueError(action)
