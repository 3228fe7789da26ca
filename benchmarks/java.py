"""The Java library under JMH, against the C core and two peers. `make java-bench` builds it."""

import json
import subprocess
import tempfile
from bisect import bisect
from itertools import accumulate
from pathlib import Path

import zstandard

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table

BUILD = Path(__file__).parents[1] / "build/java/benchmarks"
BYTES_OF_EACH_SET = 300_000  # half to train on, and half to code
ROUNDS = 3  # JMH runs one contender after another, and the machine's speed drifts meanwhile
JOBS = {
    "COMPRESS_STREAM": "compress stream",
    "EXPAND_STREAM": "expand stream",
    "COMPRESS_RECORDS": "compress records",
    "EXPAND_RECORDS": "expand records",
}
PATHS = {"c": "in C", "jni": "through JNI", "java": "in pure Java"}
TARGETS = {"jni mix": 0.8, "jni mix-fast": 0.8, "java mix": 0.3, "java mix-fast": 0.2}
PEERS = {"deflate": "`Deflater`, level 6", "zstd": "zstd-jni, level 3"}


def prepare(corpus: Corpus, folder: Path) -> int:
    """Write a folder for each data set, and return the size of all the messages to code."""
    total = 0
    for name, messages in corpus.streams.items():
        count = bisect(list(accumulate(map(len, messages))), BYTES_OF_EACH_SET)
        training, coded = messages[: count // 2], messages[count // 2 : count]
        files = {
            "messages": b"".join(len(each).to_bytes(4, "little") + each for each in coded),
            "codebook": bitrill.Codebook.train("sample", training).to_bytes(),
            "zstd-dictionary": zstandard.train_dictionary(64 << 10, [*training]).as_bytes(),
            "deflate-dictionary": b"".join(training)[-32 << 10 :],
        }
        (folder / name).mkdir(parents=True)
        for file, content in files.items():
            (folder / name / file).write_bytes(content)
        total += sum(map(len, coded))
    return total


def _run_jmh(data: Path, report: Path) -> dict[tuple[str, str], tuple[float, float]]:
    """The best time in seconds and the size of the output, by contender and job."""
    command: list[str | Path] = ["java", f"-Djava.library.path={BUILD}"]
    command += ["-cp", f"{BUILD}/classes:{BUILD}/dependency/*", "org.openjdk.jmh.Main"]
    command += ["-p", f"data={data}", "-foe", "true", "-rf", "json", "-rff", report]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)
    return {
        (result["params"]["contender"], result["params"]["job"]): (
            min(result["primaryMetric"]["rawData"][0]),
            result["secondaryMetrics"]["bytes"]["rawData"][0][0],
        )
        for result in json.loads(report.read_text())
    }


def section(corpus: Corpus) -> Section:
    if not (BUILD / "dependency").is_dir():
        raise SystemExit("the Java benchmark is not built: run `make java-bench`")
    with tempfile.TemporaryDirectory() as folder:
        size = prepare(corpus, Path(folder, "data"))
        runs = [_run_jmh(Path(folder, "data"), Path(folder, "report.json")) for _ in range(ROUNDS)]
    results = {key: min(run[key] for run in runs) for key in runs[0]}

    result, rows = Section(), []
    for contender in dict.fromkeys(contender for contender, _ in results):
        path, _, coder = contender.partition(" ")
        label = PEERS.get(contender) or f"`{coder}` {PATHS[path]}"
        cells = []
        for job, title in JOBS.items():
            seconds = results[contender, job][0]
            cells.append(speed(size / seconds))
            if contender in TARGETS:
                ratio = results[f"c {coder}", job][0] / seconds
                result.at_least(f"{label}, {title}, to C", TARGETS[contender], ratio)
                cells[-1] += f" ({ratio:.2f})"
        shares = [f"{results[contender, job][1] / size:.1%}" for job in list(JOBS)[::2]]
        rows.append([label, *cells, *shares])
    result.text = table(["MB/s", *JOBS.values(), "size of stream", "size of records"], rows)
    return result
