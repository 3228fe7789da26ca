"""Builds the container image, runs it as the README says, and streams a file through it."""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from image_engines import ROOT, Buildah, Docker, Engine, output_of

COMPILERS = "cc gcc g++ clang as ld cython"
WRITABLE_FOLDERS = "find / -xdev -type d -writable -not -path '/data*' 2>/dev/null; true"
BITRILL = shutil.which("bitrill", path=Path(sys.executable).parent) or "bitrill"


def documented_run_flags() -> list[str]:
    """What stands between `docker run` and the image's name."""
    lines = (ROOT / "docs/guides/deployment.md").read_text().replace("\\\n", " ").splitlines()
    return shlex.split(next(line for line in lines if line.startswith("docker run ")))[2:-1]


def check(claim: str, holds: object, evidence: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}\n{evidence}")
    print(f"ok: {claim}", flush=True)


def eventually(condition: Callable[[], bool], seconds: float = 60) -> bool:
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.5)
    return met


def check_image(engine: Engine) -> None:
    def inside(script: str) -> str:
        return output_of(engine.inside("sh", "-c", script)).decode().strip()

    def outside(*arguments: str, data: bytes = b"") -> bytes:
        command = engine.outside(BITRILL, *arguments, "--server", "127.0.0.1:50051")
        return output_of(command, data)

    config = engine.image_config()
    health_check = config["Healthcheck"]["Test"][1:]

    def healthy() -> bool:
        return subprocess.run(engine.inside(*health_check), capture_output=True).returncode == 0

    flags = documented_run_flags()
    original = b"".join(path.read_bytes() for path in sorted(ROOT.glob("codec/**/*.py")))
    check("the registry's folder is a volume", "/data" in config["Volumes"], config)

    engine.start([flag.replace("INSECURE=true", "INSECURE=false") for flag in flags])
    status, log = engine.wait()
    check(
        "it will not serve without authentication unless told to", status and "insecure" in log, log
    )

    engine.start(flags)
    check("the health check passes", eventually(healthy), engine.log())
    check("it runs without root", inside("id -u") != "0")
    found = inside(f"for name in {COMPILERS}; do command -v $name; done; true")
    check("it holds no compiler", not found, found)
    writable = inside(WRITABLE_FOLDERS)
    check("it can write nowhere but in the volume", not writable, writable)
    check("it has the driver for PostgreSQL", inside("python -c 'import psycopg; print(1)'"))
    outside("codebook", "train", "source", "--lines", "--quiet", data=original[:50_000])
    packed = outside("compress", "--lines", "--codebook", "source", data=original)
    sizes = f"{len(original):,} bytes to {len(packed):,} and back"
    check(f"a file goes through it: {sizes}", outside("expand", data=packed) == original)
    engine.terminate()
    status, log = engine.wait()
    check("SIGTERM stops it with status 0", status == 0, log)

    engine.start([*flags, "-e", "BITRILL_LOG_FORMAT=json"])
    check("it starts again", eventually(healthy), engine.log())
    check("the volume kept the codebook", outside("expand", data=packed) == original)
    engine.terminate()
    _, log = engine.wait()
    check("settings come from the environment", json.loads(log.splitlines()[0]), log)


def docker_is_running() -> bool:
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--engine", choices=("docker", "buildah"), help="default: Docker if its engine answers"
    )
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bitrill-image"
    parser.add_argument(
        "--cache", type=Path, default=cache, help="where buildah's base images and wheels are kept"
    )
    arguments = parser.parse_args()
    use_docker = arguments.engine == "docker" if arguments.engine else docker_is_running()
    with ExitStack() as cleanup:
        engine = Docker(cleanup) if use_docker else Buildah(cleanup, arguments.cache.resolve())
        engine.build()
        check_image(engine)


if __name__ == "__main__":
    main()
