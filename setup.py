"""Compiles every module that has a .pxd beside it. The metadata is in pyproject.toml."""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# No fused multiply-add: the same events must give the same distances on every machine.
COMPILER_FLAGS = [] if os.name == "nt" else ["-O2", "-g0", "-ffp-contract=off"]
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        ".".join(declarations.with_suffix("").parts),
        [declarations.with_suffix(".py").as_posix()],
        extra_compile_args=COMPILER_FLAGS,
    )
    for declarations in sorted(Path("stream_dsssp").rglob("*.pxd"))
]
# One copy of Cython's memoryview support instead of one per module, which halves the build.
SHARED_SUPPORT = "stream_dsssp._cython_support"
extensions.append(Extension(SHARED_SUPPORT, [], extra_compile_args=COMPILER_FLAGS))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        quiet=True,
        # Workers that are not forked would run this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_SUPPORT,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
