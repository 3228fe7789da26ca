"""The jar's C core with another C library, and on another processor."""

import re
import subprocess
import zipfile
from pathlib import Path

import pytest

import bitrill
from bitrill._coders.table import coder_named
from tests.golden.inputs import log_lines
from tests.integration.java.jobs import CODERS, JAR
from tests.integration.programs import run


def jni_includes():
    settings = subprocess.getoutput("java -XshowSettings:properties -version")
    home = re.search(r"java\.home = (.*)", settings)[1]
    return [f"-I{home}/include", f"-I{home}/include/linux"]


@pytest.mark.parametrize(
    ("processor", "compiler", "launcher"),
    [
        ("x86_64", "musl-gcc", ["env"]),
        ("aarch64", "aarch64-linux-gnu-gcc", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]),
    ],
    ids=["musl", "aarch64"],
)
def test_the_c_core_loads_and_writes_pythons_bytes(processor, compiler, launcher, tmp_path):
    with zipfile.ZipFile(JAR) as jar:
        library = jar.extract(f"bitrill/internal/libbitrill-{processor}.so", tmp_path)
    listing = run("readelf", "--wide", "--dynamic", "--dyn-syms", library).decode()
    assert "NEEDED" not in listing
    imports = set(re.findall(r"UND (\S+)", listing))
    assert {"malloc"} <= imports <= {"malloc", "calloc", "free", "memcpy", "memmove", "memset"}

    host, block = tmp_path / "host", b"".join(log_lines(500, 1))
    run(compiler, *jni_includes(), Path(__file__).parent / "host.c", "-o", host)
    for coder in map(coder_named, CODERS):
        arguments = [library, str(coder.wire_id), str(coder.settle({})["memory"])]
        payload = run(*launcher, host, *arguments, input=block)
        assert payload == bitrill.RecordCodec("all", coder.name).compress(block)[2:]
