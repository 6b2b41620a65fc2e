"""Compiles every module that has a .pxd beside it. The metadata is in pyproject.toml."""

import gc
import multiprocessing
import os
import re
import zlib
from pathlib import Path

import Cython
from Cython.Compiler import Options
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Every typed buffer is flat, and Cython keeps room for 8 dimensions in each. It reads this on import.
Options.buffer_max_dims = 2
from Cython.Build import cythonize  # noqa: E402

# The modules with the inner loops get -O2. The others mostly call Python, and gain nothing beyond -O1.
INNER_LOOPS = {"base_tree", "heap", "rise", "spans", "adjacency", "elimination", "routing_graph"}
INNER_LOOPS |= {"ids", "scanner", "plain_events", "rising_tree", "falling_tree", "pairing_heaps"}
# Half of the C code runs rarely, and leaving it unoptimised halves the build. That is each module's set-up,
# and the functions that its .pxd does not declare. A name that stops matching only makes the build slower.
SET_UP = (
    r"__pyx_pymod_|__Pyx_(modinit|Init|Import|AddTraceback|GetBuiltin|\w+_MEMVIEW|\w+_to_MemoryviewSlice)"
)
UNDECLARED = r"__pyx_(pw|pf|gb|tp|getprop|setprop)_"
# Python calls into these modules for every event, so their undeclared functions are optimised too.
CALLED_FROM_PYTHON = {"engine", "event"}
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "show_performance_hints": False,
    "emit_code_comments": False,
    # These only add code. `engine.py` turns `binding` on again, so that `help` shows its signatures.
    "auto_pickle": False,
    "binding": False,
    "optimize.unpack_method_calls": False,
}
# One copy of Cython's memoryview support instead of one per module, which shortens the build.
SHARED_SUPPORT = "stream_dsssp._cython_support"
# Modules made with different settings do not fit together, and Cython would not notice the change.
SETTINGS = zlib.crc32(Path(__file__).read_bytes() + Cython.__version__.encode())


class QuickBuild(build_ext):
    def run(self) -> None:
        self.parallel = os.cpu_count()
        super().run()

    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            module = extension.name.rpartition(".")[2]
            level = "-O2" if module in INNER_LOOPS else "-O1"
            # No fused multiply-add: the same events must give the same distances on every machine.
            extension.extra_compile_args = [level, "-g0", "-w", "-ffp-contract=off", "-pipe"]
            # gcc is quicker if it collects its own garbage less often.
            extension.extra_compile_args.append("--param=ggc-min-heapsize=500000")
            rare = SET_UP if module in CALLED_FROM_PYTHON else f"{SET_UP}|{UNDECLARED}"
            leave_unoptimised(Path(extension.sources[0]), rare)
        super().build_extension(extension)


def leave_unoptimised(c_file: Path, names: str) -> None:
    declaration = rf"^static (?=[\w *]*\b({names})\w*\()"
    code, count = re.subn(
        declaration, '__attribute__((optimize("O0"))) static ', c_file.read_text(), flags=re.M
    )
    if count:
        c_file.write_text(code)


gc.set_threshold(100_000)  # Cython makes many objects, so collect garbage less often

# The largest first, so that no core waits at the end for another to finish a long one.
sources = [declarations.with_suffix(".py") for declarations in Path("stream_dsssp").rglob("*.pxd")]
sources.sort(key=lambda source: (-source.stat().st_size, source))
extensions = [Extension(".".join(source.with_suffix("").parts), [source.as_posix()]) for source in sources]
extensions.insert(0, Extension(SHARED_SUPPORT, []))

# What an earlier build left in a checkout would hide a module that is no longer compiled.
for built in [*Path("stream_dsssp").rglob("*.so"), *Path("stream_dsssp").rglob("*.pyd")]:
    module = built.with_name(built.name.partition(".")[0])
    if module.with_suffix(".py") not in sources and ".".join(module.parts) != SHARED_SUPPORT:
        built.unlink()

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=f"build/cython-{SETTINGS:08x}",
        quiet=True,
        # Workers that are not forked would run this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_SUPPORT,
    ),
    cmdclass={"build_ext": QuickBuild},
)
