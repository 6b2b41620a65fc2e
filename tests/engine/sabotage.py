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
NO_WORK_LIMIT = "self.work_limit = 2**60\n        self._is_hopeless = lambda done: False\n        if True:"
ONE_SEARCH = "self.searches[:1]:\n            if not search.is_stale:"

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
    ("base_tree", "against_an_adversary"): [("too much head start", "else 1.0) * self", "else 1.01) * self")],
    ("base_tree", "leaves_slack"): [("no half head start", "0.5 if self.falls_cost_work else 1.0", "1.0")],
    ("rise", "against_an_adversary"): [("raised labels never lowered", "self._lower()", "pass")],
    ("solver", "more_than_a_few_runs"): [("steps never give up", "if count <= FEW_CHANGES:", NO_WORK_LIMIT)],
    ("core", "after_an_interrupt"): [
        ("an interrupt is forgotten", "= self.is_intact, False, True", "= self.is_intact, True, False"),
    ],
    ("spans", "inserts_and_sources_may_lie_inside"): [
        ("a change climbs the wrong way", "(arc ^ is_turned)", "arc"),
        (
            "a parallel street is forgotten",
            "= min(least, self._way_through(node, arc))",
            "= self._way_through(node, arc)",
        ),
        (
            "an unfolded node joins another span",
            "self._way_through(node, arc) + barrier",
            "self._way_through(node, arc)",
        ),
        ("a span gets an edge that it lacks", " + self.barrier[edge == NONE]", ""),
        ("a folded node has one anchor", "min(other_offset, offset +", "max(other_offset, offset +"),
    ],
    ("folding", "inserts_and_sources_may_lie_inside"): [
        ("an insert beside a chain is lost", "self.spans.own_edge[arc] = edge", "pass"),
        ("routes may double back", "route = _without_loops(route)", "pass"),
    ],
    ("folding", "nearest_node"): [
        ("only one arc follows its edge", ".get(edge, ()):", ".get(edge, ())[:1]:")
    ],
    ("core", "watches_and_pairs"): [
        (
            "only one search follows a change",
            "self.searches:\n            if not search.is_stale:",
            ONE_SEARCH,
        ),
        ("a disabled source goes unnoticed", "search.check(vertex)", "pass"),
    ],
    ("search", "watches_and_pairs"): [
        ("folding again ends the watches", "tripwires.arm(junction, low, high)", "pass")
    ],
    ("tree", "watches_and_pairs"): [
        ("trees read each other's routes", "measures.trees += 1", "measures.trees = 1")
    ],
    ("trials", "every_worst_case"): [
        ("a trial is not undone", "range(repair.cut_off_count)", "range(0)"),
        ("unlike trials share an answer", "(edge, routing.weight[edge]) for", "edge for"),
    ],
    ("indexed", "second_thread"): [("no thread guard", "if not self._is_free:", "if False:")],
}


def tests_pass(copy, names):
    folders = ["tests/engine", "tests/processing/alerting", "tests/processing/questions"]
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-x", *folders, "-k", " or ".join(names)]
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
