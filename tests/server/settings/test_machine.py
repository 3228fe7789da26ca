"""`auto` follows the process's own cgroup, as the kernel shows it in /proc/self."""

import os

import pytest

from bitrill_server._settings.machine import usable_cores, usable_memory

MIB = 1 << 20
V2 = "30 25 0:26 {root} {mount} rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 25 0:27 {root} {mount}/memory rw - cgroup cgroup rw,memory\n"
    "32 25 0:28 {root} {mount}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
    "33 25 0:29 {root} {mount}/cpuset rw - cgroup cgroup rw,cpuset\n"
)
V1_GROUPS = "5:memory:/a/b\n4:cpu,cpuacct:/a/b\n3:cpuset:/\n0::/\n"

# fmt: off
CASES = {
    "a systemd unit": (V2, "/", "0::/system.slice/our.service", {
        "system.slice/memory.max": "max", "system.slice/cpu.max": "max 100000",
        "system.slice/our.service/memory.max": 64 * MIB,
        "system.slice/our.service/cpu.max": "250000 100000",
        "system.slice/other.service/memory.max": MIB}),
    "a lower limit above": (V2, "/", "0::/pod/container", {
        "pod/memory.high": 64 * MIB, "pod/cpu.max": "150000 50000",
        "pod/container/memory.max": 128 * MIB, "pod/container/cpu.max": "800000 100000"}),
    "a container's namespace": (V2, "/", "0::/", {
        "memory.max": 64 * MIB, "cpu.max": "300000 100000"}),
    "version 1": (V1, "/", V1_GROUPS, {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/a/memory.limit_in_bytes": 64 * MIB,
        "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000,
        "cpu/a/b/cpu.cfs_quota_us": 300000, "cpu/a/b/cpu.cfs_period_us": 100000}),
    "version 1 in a container": (V1, "/a/b", V1_GROUPS, {
        "memory/memory.limit_in_bytes": 64 * MIB,
        "cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000}),
}
# fmt: on


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)


@pytest.mark.parametrize("case", CASES)
def test_the_lowest_limit_on_the_way_to_the_root_holds(tmp_path, case):
    mounts, root, groups, files = CASES[case]
    mount = tmp_path / "c group"
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        + mounts.format(root=root, mount=str(mount).replace(" ", r"\040"))
    )
    for name, value in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{value}\n")
    assert (usable_memory(tmp_path), usable_cores(tmp_path)) == (64 * MIB, 3)


def test_without_cgroups_the_whole_machine_counts(tmp_path):
    assert usable_cores(tmp_path) == 16
    assert usable_memory(tmp_path) >= usable_memory() > 64 * MIB
