"""Compiles every module that has a .pxd beside it. The metadata is in pyproject.toml."""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# The modules with the inner loops. The others mostly call Python, gain nothing from -O2, and build twice as
# fast without it.
INNER_LOOPS = {"base_tree", "heap", "rise", "spans", "adjacency", "elimination", "routing_graph"}
INNER_LOOPS |= {"ids", "scanner", "plain_events", "rising_tree", "falling_tree", "pairing_heaps"}
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    # These two only add code. `engine.py` turns `binding` on again, so that `help` shows its signatures.
    "auto_pickle": False,
    "binding": False,
}
# One copy of Cython's memoryview support instead of one per module, which halves the build.
SHARED_SUPPORT = "stream_dsssp._cython_support"


def compiler_flags(module: str) -> list[str]:
    """No fused multiply-add: the same events must give the same distances on every machine."""
    level = "-O2" if module in INNER_LOOPS else "-O1"
    return [] if os.name == "nt" else [level, "-g0", "-w", "-ffp-contract=off"]


# The largest first, so that no core waits at the end for another to finish a long one.
sources = [declarations.with_suffix(".py") for declarations in Path("stream_dsssp").rglob("*.pxd")]
sources.sort(key=lambda source: (-source.stat().st_size, source))
extensions = [Extension(SHARED_SUPPORT, [], extra_compile_args=compiler_flags(SHARED_SUPPORT))]
extensions += [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        extra_compile_args=compiler_flags(source.stem),
    )
    for source in sources
]

# What an earlier build left in a checkout would hide a module that is no longer compiled.
for built in [*Path("stream_dsssp").rglob("*.so"), *Path("stream_dsssp").rglob("*.pyd")]:
    module = built.with_name(built.name.partition(".")[0])
    if module.with_suffix(".py") not in sources and ".".join(module.parts) != SHARED_SUPPORT:
        built.unlink()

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
