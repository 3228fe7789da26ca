"""`--rm`: removes each converted input, once nothing else in the run needs that file."""

import os
from collections import defaultdict
from contextlib import suppress

from bitrill_cli.console.failures import Failure, blaming, for_each
from bitrill_cli.files import needed


class Removal:
    def __init__(self) -> None:
        # A later input may be a link to an earlier one, so all names of a file are removed
        # together.
        self._waiting: defaultdict[needed.Identity, dict[str, os.stat_result]] = defaultdict(dict)

    def add(self, name: str, status: os.stat_result) -> None:
        """`status` is from before the file was read."""
        self._waiting[needed.identity(status)][name] = status
        if needed.need_of(status):
            return
        names = self._waiting.pop(needed.identity(status))
        for each, then in names.items():
            _check_unchanged(each, then)
        for each in names:
            # Two of the names may be one entry, reached through a link to its folder.
            with blaming(each, OSError), suppress(FileNotFoundError):
                os.unlink(each)

    def report_kept(self) -> int:
        """Returns the exit status."""
        kept = {name: status for names in self._waiting.values() for name, status in names.items()}

        def refuse(name: str) -> None:
            need = needed.need_of(kept[name])
            reason = f"it is {need.role}" if need else "another of its names was kept"
            raise Failure(f"{name}: kept, since {reason}")

        return for_each(list(kept), refuse)


def _check_unchanged(name: str, then: os.stat_result) -> None:
    with blaming(name, OSError):
        now = os.stat(name)
    unchanged = (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns)
    if not (unchanged and os.path.samestat(now, then)):
        raise Failure(f"{name}: kept, since it changed while it was being read")
