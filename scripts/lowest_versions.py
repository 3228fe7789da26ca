"""Prints the lowest version of each build and run-time dependency, as constraints for pip."""

import argparse
import re
import tomllib
from pathlib import Path

RUN_TIME_EXTRAS = "kafka", "plot", "postgres", "websocket"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--undo", action="store_true", help="print what to upgrade afterwards")
    pyproject = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    extras = pyproject["project"]["optional-dependencies"]
    run_time = pyproject["project"]["dependencies"]
    run_time += [requirement for extra in RUN_TIME_EXTRAS for requirement in extras[extra]]
    if parser.parse_args().undo:
        print(*run_time, sep="\n")
        return
    for requirement in [*pyproject["build-system"]["requires"], *run_time]:
        if not (match := re.match(r"([\w.-]+)(?:\[\w+\])?>=([\w.]+)", requirement)):
            raise SystemExit(f"{requirement} states no lowest version")
        print(f"{match[1]}=={match[2]}")


if __name__ == "__main__":
    main()
