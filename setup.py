"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("codec/bitrill/_coders")
HEADERS = sorted(map(str, KERNELS.rglob("*.h")))
FLAGS = os.environ.get("BITRILL_CFLAGS", "-O3 -g0").split()
JOBS = os.cpu_count() or 1

extensions = [
    Extension(
        ".".join(source.relative_to("codec").with_suffix("").parts),
        [str(source)],
        include_dirs=[str(KERNELS / "common"), str(source.parent)],
        depends=HEADERS,
        extra_compile_args=["-fwrapv", *FLAGS],
    )
    for source in sorted(KERNELS.parent.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        include_path=["codec"],
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "boundscheck": False,
            "cdivision": True,
            "wraparound": False,
        },
    ),
    options={"build_ext": {"parallel": JOBS}},
)
