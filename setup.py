"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("codec/bitrill")
CORE = Path("codec/native/src")
BINDING = PACKAGE / "_coders/mixing/kernels.pyx"
# Python has frames and records of its own, so it takes only the core's models.
MODELS = sorted([CORE / "model.c", *CORE.glob("common/*.c"), *CORE.glob("mix*/*.c")])
FLAGS = os.environ.get("BITRILL_CFLAGS", "-O3 -g0").split()
JOBS = os.cpu_count() or 1


def extension(source: Path) -> Extension:
    binds_core = source.parent == BINDING.parent
    return Extension(
        ".".join(source.relative_to("codec").with_suffix("").parts),
        [str(path) for path in [source, *(MODELS if source == BINDING else [])]],
        include_dirs=[str(PACKAGE / "_coders/common"), str(CORE if binds_core else source.parent)],
        depends=sorted(map(str, (Path("codec") if binds_core else PACKAGE).rglob("*.h"))),
        # The core does not rely on signed sums wrapping, so let the sanitizers check that.
        extra_compile_args=["-fno-wrapv" if binds_core else "-fwrapv", *FLAGS],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(PACKAGE.rglob("*.pyx"))],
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
