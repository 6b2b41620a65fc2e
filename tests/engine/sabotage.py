"""Breaks the engine on purpose, one piece at a time, and fails unless a test notices each break.

Run it with `make sabotage`, or `ARGS="hub"` for the breaks whose names hold a word. It works on an
uncompiled copy, so it needs no rebuilds.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
REPAIR_EACH = "self._repair(edge, 2**60) for edge in self.network.pending[: self.network.pending_count]"

# For each module, and the tests that should notice: what breaks, the right text and the wrong text.
BREAKS = {
    ("scales/heavy_edges", "test_threshold_graph"): [
        ("the printed default cut-off", "cutoff = NO_CUTOFF", "cutoff = self._level_of(1.0)"),
        ("cut-offs never fall", "if cutoff != self.cutoff[vertex]:", "if cutoff > self.cutoff[vertex]:"),
        ("cut-offs never rise", "if cutoff != self.cutoff[vertex]:", "if cutoff < self.cutoff[vertex]:"),
    ],
    ("scales/heavy_edges", "chains_that_come_nearest"): [
        ("half the edges make a cut-off", "edges >= self.needed[level]", "2 * edges >= self.needed[level]"),
    ],
    ("scales/scale", "test_threshold_graph"): [
        ("no additive correction", "label * self.unit + self.additive", "label * self.unit"),
        ("leaving a hub costs", "add_arc(hub, vertex, 0.0)", "add_arc(hub, vertex, 1.0)"),
        ("hubs never split", "is not None:\n            old_hub", "and False:\n            old_hub"),
        ("hubs never merge", "is not None:\n            vertex", "and False:\n            vertex"),
        ("light edges not inserted", "elif weight <= self.tree.depth * self.unit:", "elif False:"),
    ],
    ("scales/connectivity", "test_connectivity"): [
        ("the larger side of a split moves", "(first) <= self.tours", "(first) >= self.tours"),
        ("no replacement edges", "if replacement >= 0:", "if False:"),
    ],
    ("scales/merges", "test_merges"): [
        ("the larger side of a merge moves", "]] > self.size", "]] < self.size")
    ],
    ("scales/rising_tree", "test_rising_tree"): [
        ("labels may fall", "if offer > self.label[node]:", "if True:"),
        ("every child gets notice", " and self.children.key[child] <= offer", ""),
        ("no child gets notice", "self.children.key[child] <= offer", "False"),
    ],
    ("scales/falling_tree", "test_falling_tree"): [
        ("a fall looks at no arc", "self.label[node] <= -self.notices.key[arc]", "False"),
        (
            "a fall's steps ignore the weight",
            "max(self.weight_share * weight, self.least_step)",
            "self.least_step",
        ),
        ("a fall's steps are too long", "self.weight_share * weight", "2 * self.weight_share * weight"),
    ],
    ("scales/accuracy", "test_threshold_graph"): [
        ("steps spend all of epsilon", "(1 + 0.6 * epsilon)", "(1 + epsilon)")
    ],
    ("scales/accuracy", "forced_at_every_scale"): [
        ("depth covers only d", "depth=(1 + weight_share) * (2 + rounding)", "depth=2"),
    ],
    ("scales/accuracy", "share_of_its_label"): [
        ("no label share", "label_share=floor / vertex_count", "label_share=0")
    ],
    ("scales/ladder", "forced_at_every_scale"): [
        ("homes chosen too high", "exponent_of(self.lower[vertex])", "exponent_of(4 * self.lower[vertex])"),
        ("falling vertices keep their homes", "<= self.home_floor[vertex]", "< 0"),
        ("what is reached again gets no home", "self._newly_reached(edge) if", "[] if"),
    ],
    ("scales/ladder", "built_only_twice"): [
        ("no dropped_once", " and exponent not in self.dropped_once", "")
    ],
    ("scales/ladder", "crowd_the_base_scale"): [
        ("falls may crowd the base", "<= self.most_heavy_in_base", ">= 0")
    ],
    ("scales/survey", "too_small_for_steps"): [("LEAST_WEIGHT ignored", "lightest >= LEAST_WEIGHT", "True")],
    ("scales/survey", "one_far_leaf"): [
        (
            "any scale's heavy edges count",
            "_has_enough_heavy(int(scales[scale]),",
            "_has_enough_heavy(int(scales[-1]),",
        ),
    ],
    ("scales/routes", "routes_stay_cheap"): [
        ("routes are never mended", "self._mend(vertex, longest)", "False")
    ],
    ("base_tree", "against_an_adversary"): [
        ("too much head start", "head_start * self.epsilon", "1.01 * self.epsilon")
    ],
    ("rise", "against_an_adversary"): [("raised labels never lowered", "self._lower()", "pass")],
    ("core", "leaves_slack"): [("no half head start", "0.5 if self.falls_cost_work else 1.0", "1.0")],
    ("core", "more_than_a_few_runs"): [
        ("steps never give up", "return self._repair_many()", f"return all({REPAIR_EACH})"),
    ],
    ("core", "after_an_interrupt"): [
        ("an interrupt is forgotten", "= not self.is_stale, True", "= not self.is_stale, False"),
    ],
    ("indexed", "second_thread"): [("no thread guard", "if not self._is_free:", "if False:")],
}


def tests_pass(copy, names):
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-x", "tests/engine", "-k", " or ".join(names)]
    status = subprocess.run(command, cwd=copy, capture_output=True, timeout=900, check=False).returncode
    if status > 1:
        sys.exit(f"pytest could not run: exit {status}")
    return status == 0


def main(word=""):
    chosen = [(*place, *one) for place, breaks in BREAKS.items() for one in breaks if word in one[0]]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("stream_dsssp", "tests", "deploy"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        for package in ("engine", "events", "processing"):
            for compiled in (copy / "stream_dsssp" / package).rglob("*.so"):
                compiled.unlink()
        if not tests_pass(copy, {tests for _, tests, *_ in chosen}):
            sys.exit("the unbroken copy already fails")
        missed = 0
        for module, tests, what, right, wrong in chosen:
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
    main(*sys.argv[1:])
