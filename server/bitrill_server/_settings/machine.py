"""The memory and the cores that this process may use, within its cgroup and all above it."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_SELF = Path("/proc/self")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")


def usable_memory(process: Path = _SELF) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _cgroups(process, "memory"):
        for name in _MEMORY_LIMITS:
            with suppress(ValueError):  # no such file, or "max"
                limits.append(int(_read(folder / name)))
    return min(limits)


def usable_cores(process: Path = _SELF) -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in _cgroups(process, "cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        with suppress(ValueError):
            quota, period = map(int, " ".join(_read(folder / name) for name in names).split())
            if quota > 0:
                limits.append(math.ceil(quota / period))
    return min(limits)


def _cgroups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's cgroup and of those above it, in either version."""
    for line in _read(process / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for root, mount in _mounts(process, controller if controllers else None):
            # A container may be shown only a part of the tree, which then starts at the mount.
            group = PurePosixPath(path)
            inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (mount / each for each in (inner, *inner.parents))


def _mounts(process: Path, controller: str | None) -> Iterator[tuple[str, Path]]:
    """Yield each cgroup mount's root and path, for a version 1 controller or (None) version 2."""
    for line in _read(process / "mountinfo").splitlines():
        fields, _, filesystem = line.partition(" - ")
        kind, options = filesystem.split()[0], filesystem.split()[-1].split(",")
        if kind == "cgroup2" if controller is None else kind == "cgroup" and controller in options:
            root, mount = map(_unescape, fields.split()[3:5])
            yield root, Path(mount)


def _unescape(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
