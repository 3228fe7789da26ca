"""A project outside this one finds the C library through CMake and through pkg-config."""

import os
import shutil
import subprocess

import pytest

import bitrill
from tests.native import core

PROJECT = """\
cmake_minimum_required(VERSION 3.16)
project(outside C)
find_package(rill 1.0 REQUIRED)
add_executable(app app.c)
target_link_libraries(app rill::rill)
"""


def run(*command, **options):
    return subprocess.check_output(command, **options)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation, which has moved since it was made."""
    work = tmp_path_factory.mktemp("rill")
    options = ["-DBUILD_SHARED_LIBS=ON", "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_INSTALL_LIBDIR=lib"]
    run("cmake", "-S", core.ROOT / "codec/native", "-B", work / "build", *options)
    run("cmake", "--build", work / "build")
    run("cmake", "--install", work / "build", "--prefix", work / "first")
    return (work / "first").rename(work / "second")


@pytest.fixture
def project(tmp_path):
    shutil.copy(core.ROOT / "codec/native/example/rill.c", tmp_path / "app.c")
    return tmp_path


def compresses(program):
    return run(program, "-c", "mix", input=b"hello\n" * 9) == bitrill.compress(b"hello\n" * 9)


def test_find_package(prefix, project):
    (project / "CMakeLists.txt").write_text(PROJECT)
    run("cmake", "-S", project, "-B", project / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", project / "build")
    assert compresses(project / "build/app")


@pytest.mark.parametrize("made_by", ["cmake", "make"])
def test_pkg_config(prefix, project, made_by):
    core.library()
    libdir = prefix / "lib" if made_by == "cmake" else core.BUILD
    options = {
        "env": os.environ | {"PKG_CONFIG_PATH": f"{libdir}/pkgconfig:{libdir}"},
        "text": True,
    }
    assert run("pkg-config", "--modversion", "rill", **options).strip() == bitrill.__version__
    flags = run("pkg-config", "--cflags", "--libs", "rill", **options).split()
    run("cc", "app.c", *flags, f"-Wl,-rpath,{libdir}", "-o", "app", cwd=project)
    assert compresses(project / "app")
