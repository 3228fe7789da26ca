"""python -m tests.fuzz SECONDS [TARGET...]: shares the time between the targets and the cores."""

import contextlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bitrill", "bitrill_proto"], enable_loader_override=False):
    import bitrill
    from tests.fuzz.targets import TARGETS

WORK = Path("build/fuzz")


def fuzz(name, seconds):
    target, corpus = TARGETS[name], WORK / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)

    def run(data):
        with contextlib.suppress(bitrill.BitrillError):
            target.run(data)

    flags = [f"-max_total_time={seconds}", "-timeout=60", "-rss_limit_mb=4096", "-max_len=6000"]
    atheris.Setup(
        [
            name,
            str(corpus),
            "-entropic_scale_per_exec_time=1",
            f"-artifact_prefix={WORK}/{name}-",
            *flags,
        ],
        run,
    )
    atheris.Fuzz()


def fuzz_in_a_process(seconds, name):
    log = WORK / f"{name}.log"
    with log.open("wb") as output:
        command = [sys.executable, "-m", "tests.fuzz", str(seconds), name]
        status = subprocess.run(command, stdout=output, stderr=output, check=False).returncode
    last_line = log.read_text(errors="replace").splitlines()[-1]
    print(f"{name}: {f'FAILED, see {log}' if status else last_line}", flush=True)
    return status


def main():
    seconds, names = int(sys.argv[1]), sys.argv[2:] or list(TARGETS)
    WORK.mkdir(parents=True, exist_ok=True)
    if len(names) == 1:
        fuzz(names[0], seconds)
    each = -(-seconds // len(names))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(any(list(pool.map(partial(fuzz_in_a_process, each), names))))


main()
