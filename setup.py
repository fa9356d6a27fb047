"""Compiles every .pyx file of the three packages. All else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# A fused multiply-add rounds differently, and results must not depend on the processor.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-wrapv", "-std=c++17", "-ffp-contract=off"]

# While working on one kernel, BUILD_ONLY=tracker/amsc builds just the files under that path.
only = os.environ.get("BUILD_ONLY", "")
sources = sorted(
    path
    for package in ("tracker", "replay_data", "consumers")
    for path in Path(package).rglob("*.pyx")
    if path.as_posix().startswith(only)
)

setup(
    ext_modules=cythonize(
        [
            Extension(
                ".".join(path.with_suffix("").parts),
                [path.as_posix()],
                language="c++",
                include_dirs=[path.parent.as_posix()],
                extra_compile_args=FLAGS,
            )
            for path in sources
        ],
        nthreads=os.cpu_count() if __name__ == "__main__" and sys.platform == "linux" else 0,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
