"""Breaks the engine on purpose, one piece at a time, and fails unless a test notices each break.

Run it with `make sabotage`. It works on an uncompiled copy, so it needs no rebuilds.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
THRESHOLD, PROMISE, TREE = "test_threshold_graph.py", "test_promise.py", "test_notice_tree.py"

# What breaks, the module, the right text, the wrong text, and the tests that should notice.
BREAKS = [
    (
        "the printed default cut-off",
        "heavy_edges",
        "cutoff = NO_CUTOFF",
        "cutoff = self._level_of(1.0)",
        THRESHOLD,
    ),
    ("cut-offs never fall", "heavy_edges", "if cutoff < self.cutoff[vertex]:", "if False:", THRESHOLD),
    ("no additive correction", "scale", "label * self.unit + self.additive", "label * self.unit", THRESHOLD),
    ("leaving a hub costs", "scale", "add_arc(hub, vertex, 0.0)", "add_arc(hub, vertex, 1.0)", THRESHOLD),
    ("hubs never split", "scale", "if smaller_side is not None:", "if False:", THRESHOLD),
    (
        "light edges not inserted",
        "scale",
        "if weight <= self.tree.depth * self.unit:",
        "if False:",
        THRESHOLD,
    ),
    (
        "the larger side moves",
        "connectivity",
        "(first) <= self.tours",
        "(first) >= self.tours",
        "test_connectivity.py",
    ),
    ("no replacement edges", "connectivity", "if replacement >= 0:", "if False:", "test_connectivity.py"),
    ("labels may fall", "notice_tree", "if offer > self.label[node]:", "if True:", TREE),
    ("every child gets notice", "notice_tree", " and self.children.key[child] <= offer", "", TREE),
    ("no child gets notice", "notice_tree", "self.children.key[child] <= offer", "False", TREE),
    ("steps spend all of epsilon", "accuracy", "(1 + 0.6 * epsilon)", "(1 + epsilon)", THRESHOLD),
    ("depth covers only d", "accuracy", "depth=(1 + weight_share) * (2 + rounding)", "depth=2", PROMISE),
    (
        "homes chosen too high",
        "ladder",
        "exponent_of(self.lower[vertex])",
        "exponent_of(4 * self.lower[vertex])",
        PROMISE,
    ),
    ("too much head start", "base_tree", "head_start * self.epsilon", "1.01 * self.epsilon", PROMISE),
    ("raised labels never lowered", "rise", "self._lower()", "pass", PROMISE),
]


def tests_pass(copy, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-x", *(f"tests/engine/{name}" for name in tests)]
    status = subprocess.run(command, cwd=copy, capture_output=True, timeout=900, check=False).returncode
    if status > 1:
        sys.exit(f"pytest could not run: exit {status}")
    return status == 0


def main():
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("stream_dsssp", "tests", "deploy"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        for compiled in copy.glob("stream_dsssp/*/*.so"):
            if compiled.parent.name != "graph":
                compiled.unlink()
        if not tests_pass(copy, {tests for *_, tests in BREAKS}):
            sys.exit("the unbroken copy already fails")
        missed = 0
        for what, module, right, wrong, tests in BREAKS:
            path = copy / "stream_dsssp" / "engine" / f"{module}.py"
            source = path.read_text()
            if right not in source:
                sys.exit(f"{module}.py no longer holds {right!r}")
            path.write_text(source.replace(right, wrong))
            unnoticed = tests_pass(copy, [tests])
            path.write_text(source)
            missed += unnoticed
            print("MISSED" if unnoticed else "caught", what, flush=True)
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
