"""The npm package in Node.js, against the same C core as Python binds it. `make js` builds it."""

import json
import subprocess
from base64 import b64encode
from pathlib import Path

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from benchmarks.timing import best_times

ROOT = Path(__file__).parents[1]
MESSAGES_OF_EACH_SET = {"mix-fast": 2000, "mix": 1000, "mix-max": 100}
JOBS = ("compress whole", "expand whole", "compress messages", "expand messages")


def _in_node(coder: str, messages: list[bytes]) -> list[float]:
    request = {"coder": coder, "messages": [b64encode(message).decode() for message in messages]}
    command = ["node", ROOT / "client/js/test/speed.js"]
    seconds: list[float] = json.loads(
        subprocess.check_output(command, input=json.dumps(request), text=True)
    )
    return seconds


def _native(coder: str, messages: list[bytes]) -> list[float]:
    def send() -> list[bytes]:
        compressor = bitrill.Compressor(coder)
        return [compressor.compress(message, compressor.FLUSH_BLOCK) for message in messages]

    whole = b"".join(messages)
    packed, packets = bitrill.compress(whole, coder), send()
    jobs = [
        lambda: bitrill.compress(whole, coder),
        lambda: bitrill.decompress(packed),
        send,
        lambda: list(map(bitrill.Decompressor().decompress, packets)),
    ]
    return list(best_times(dict(enumerate(jobs)), patience=2).values())


def _pauses(result: Section) -> str:
    """A `ws` server's longest pause at its defaults, while one client sends costly messages."""
    command = ["node", ROOT / "client/js/test/pauses.js"]
    loads: dict[str, dict[str, float]] = json.loads(subprocess.check_output(command))
    worst = max(max(pauses.values()) / pauses["deflate"] for pauses in loads.values())
    result.at_most("a Node.js server's longest pause, relative to deflate", 20, worst, "{:.1f}x")
    coders = list(MESSAGES_OF_EACH_SET)
    rows = [
        [load, *(f"{pauses[name]:.1f}" for name in ["deflate", *coders])]
        for load, pauses in loads.items()
    ]
    heading = "a WebSocket server's longest pause in ms (median of 3)"
    return table([heading, "deflate", *(f"`{coder}`" for coder in coders)], rows)


def section(corpus: Corpus) -> Section:
    tarball = ROOT / f"dist/bitrill-{bitrill.__version__}.tgz"
    if not tarball.exists():
        raise SystemExit("the JavaScript package is not built: run `make js`")
    result, rows = Section(), []
    for coder, count in MESSAGES_OF_EACH_SET.items():
        messages = [message for each in corpus.messages.values() for message in each[:count]]
        size = sum(map(len, messages))
        times = list(zip(_in_node(coder, messages), _native(coder, messages), strict=True))
        rows.append([f"`{coder}`", *(f"{speed(size / js)} ({c / js:.2f})" for js, c in times)])
        for job, (js, c) in zip(JOBS[:2], times, strict=False):
            result.at_least(f"`{coder}`, {job}, to native", 0.5, c / js)
    kilobytes = tarball.stat().st_size / 1000
    result.at_most("the packed package, KB", 80, kilobytes, "{:.1f}")
    speeds = table(["MB/s in Node.js", *JOBS], rows)
    result.text = f"{speeds}\n\n{_pauses(result)}\n\nThe packed package takes {kilobytes:.0f} KB."
    return result
