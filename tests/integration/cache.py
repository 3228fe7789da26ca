"""Programs that take long to build are built once, outside the checkout.

They are kept in `$BITRILL_TEST_CACHE`, or else in `~/.cache/bitrill-tests`.
"""

import fcntl
import os
import shutil
from pathlib import Path

CACHE = Path(os.environ.get("BITRILL_TEST_CACHE") or Path.home() / ".cache/bitrill-tests")


def built_once(name, build):
    """The folder that `build(folder)` has filled. `name` must change whenever the result would."""
    CACHE.mkdir(parents=True, exist_ok=True)
    folder, finished = CACHE / name, CACHE / f"{name}.finished"
    with open(CACHE / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            finished.touch()
    return folder
