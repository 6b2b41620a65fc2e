"""The weight-sensitive tree's invariants under rises, on its own."""

import math
from itertools import permutations

import numpy as np
import pytest

from stream_dsssp.engine.scales.accuracy import ScalePlan, plan_base_scale
from stream_dsssp.engine.scales.rising_tree import RisingTree
from tests.support.model import at_most, dijkstra, seeded

SHARE = 0.1


def build(arcs, nodes, depth, refreshes):
    # A refresh costs a look at every node, so with enough unused ones it is never worth it.
    tree = RisingTree(nodes if refreshes else 300_000, ScalePlan(depth, SHARE, 0.0, 1.0))
    for arc in arcs:
        tree.add_arc(*arc)
    tree.start(np.zeros(1, np.int32))
    return tree


def with_step(weight):
    return weight + max(SHARE * weight, 1.0)


@pytest.mark.parametrize("refreshes", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_labels_stay_supported_approximate_and_monotone_under_rises_and_insertions(seed, refreshes):
    rng = seeded("tree", seed)
    nodes, depth = 20, 500
    arcs = [
        [u, v, float(rng.choice([0, 1, 7, 40, 150]))]
        for u, v in permutations(range(nodes), 2)
        if rng.random() < 0.25
    ]
    tree = build(arcs, nodes, depth, refreshes)
    kept_by_monotone_rule = 0
    for step in range(900):
        before = list(tree.label[:nodes])
        u, v = rng.sample(range(nodes), 2)
        stepped = dijkstra([(u, v, with_step(w)) for u, v, w in arcs], [0])
        if step < 200 and rng.random() < 0.3 and u in stepped and v in stepped:
            # The lightest new arc that shortens no distance.
            arcs.append([u, v, float(math.ceil(max(stepped[v] - stepped[u], 0)))])
            tree.add_arc(*arcs[-1])
        else:
            arc = rng.randrange(len(arcs))
            arcs[arc][2] += rng.choice([1, 5, 60, math.inf])
            tree.set_arc(arc, arcs[arc][2])
        tree.repair()

        stepped = dijkstra([(u, v, with_step(w)) for u, v, w in arcs], [0])
        for node in range(1, nodes):
            label, parent = tree.label[node], tree.parent[node]
            assert label >= before[node]
            assert at_most(label, stepped[node]) if stepped.get(node, math.inf) <= depth else True
            if label < math.inf:
                assert label <= depth
                assert [parent, node, tree.parent_weight[node]] in arcs
                assert at_most(tree.label[parent] + tree.parent_weight[node], label)
        kept_by_monotone_rule += any(
            tree.label[u] + with_step(w) < tree.label[v] < math.inf for u, v, w in arcs
        )
    assert kept_by_monotone_rule > 0 or refreshes  # refreshed labels are tight, which leaves it no case
    assert math.inf in list(tree.label[:nodes])
    assert (tree.refreshes > 0) == refreshes


def test_a_rise_visits_only_the_arcs_that_are_due():
    """One near child and 500 far ones: the far ones are due once per 1,000 that their parent rises."""
    far = [(1, leaf, 10_000.0) for leaf in range(3, 503)]
    tree = build([(0, 1, 1.0), (1, 2, 1.0), *far, *((v, u, w) for u, v, w in far)], 503, 1e9, False)
    start = tree.work
    for weight in range(2, 900):
        tree.set_arc(0, float(weight))
        tree.repair()
    assert tree.label[2] > 900
    assert tree.work - start < len(far)
    tree.set_arc(0, 1100.0)
    tree.repair()
    assert tree.work - start > 2 * len(far)


@pytest.mark.parametrize("seed", range(3))
def test_an_arc_is_charged_only_when_its_tail_and_weight_rise_by_a_step(seed):
    rng = seeded("update time", seed)
    nodes, depth = 25, 3000
    arcs = [[u, v, float(2 ** rng.randint(2, 9))] for u, v in permutations(range(nodes), 2)]
    tree = build(arcs, nodes, depth, False)
    allowed = sum(depth / max(SHARE * weight, 1.0) for _, _, weight in arcs)
    start, updates = tree.work, 0
    while min(tree.label[1:nodes]) < math.inf:
        arc = rng.randrange(nodes - 1)  # one that leaves the source
        arcs[arc][2] += 25
        offers = np.array(tree.notices.key[: len(arcs)])
        tree.set_arc(arc, arcs[arc][2])
        tree.repair()
        updates += 1
        for renewed in np.flatnonzero(offers != tree.notices.key[: len(arcs)]):
            tail, _, weight = arcs[renewed]
            assert tree.label[tail] + weight >= offers[renewed]
    assert tree.work - start <= 2 * (allowed + updates)


def test_a_light_arc_far_from_the_source_is_looked_at_by_a_share_of_its_label():
    """The base scale's floor under its steps: without it, each of these rises would reach every leaf."""
    plan = plan_base_scale(21, 100, 0.5, lightest=1e-3)
    tree = RisingTree(300_000, plan)
    for arc in [(0, 1, 1e6), (1, 2, 1e-3), *((2, leaf, 1e-3) for leaf in range(3, 100))]:
        tree.add_arc(*arc)
    tree.start(np.zeros(1, np.int32))
    tree.set_arc(0, 1.5e6)
    tree.repair()
    start = tree.work
    for step in range(1000):
        tree.set_arc(1, 0.01 + step / 100)
        tree.repair()
    assert tree.work - start < 100
