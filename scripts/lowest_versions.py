"""Prints the lowest version of each build and run-time dependency, as constraints for pip."""

import re
import tomllib
from pathlib import Path

RUN_TIME_EXTRAS = "kafka", "plot", "postgres", "websocket"


def main() -> None:
    pyproject = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    project = pyproject["project"]
    extras = [each for extra in RUN_TIME_EXTRAS for each in project["optional-dependencies"][extra]]
    for requirement in [*pyproject["build-system"]["requires"], *project["dependencies"], *extras]:
        match = re.match(r"([\w.-]+)(?:\[\w+\])?>=([\w.]+)", requirement)
        if not match:
            raise SystemExit(f"{requirement} states no lowest version")
        print(f"{match[1]}=={match[2]}")


if __name__ == "__main__":
    main()
