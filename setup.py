"""Compiles every .pyx file of the three packages. All else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# A fused multiply-add rounds differently, and results must not depend on the processor.
KERNEL_FLAGS = ["-O2", "-g0", "-fno-wrapv", "-std=c++17", "-ffp-contract=off"]
TAKES_FLAGS = sys.platform != "win32"

# Cython's own helpers, above all for memoryviews, are most of what it generates. They are compiled once, into this.
utilities = Extension("tracker._cython_utilities", [], extra_compile_args=["-O1", "-g0"] if TAKES_FLAGS else [])

# While working on one kernel, BUILD_ONLY=tracker/amsc builds just the files under that path.
only = os.environ.get("BUILD_ONLY", "")
kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        language="c++",
        include_dirs=[path.parent.as_posix()],
        extra_compile_args=KERNEL_FLAGS if TAKES_FLAGS else [],
    )
    for package in ("tracker", "replay_data", "consumers")
    for path in sorted(Path(package).rglob("*.pyx"))
    if path.as_posix().startswith(only)
]

setup(
    ext_modules=cythonize(
        kernels and [utilities, *kernels],
        nthreads=os.cpu_count() if __name__ == "__main__" and sys.platform == "linux" else 0,
        build_dir="build/cython",
        shared_utility_qualified_name=utilities.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
