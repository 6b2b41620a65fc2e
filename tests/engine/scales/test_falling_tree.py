"""The weight-sensitive tree's invariants under falls and insertions, on its own."""

import math
from itertools import permutations

import numpy as np
import pytest

from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.falling_tree import FallingTree
from tests.support.model import at_most, dijkstra, seeded

SHARE = 0.1


def build(arcs, nodes, depth, label_share=0.0):
    tree = FallingTree(nodes, ScalePlan(depth, SHARE, label_share, 1.0))
    for arc in arcs:
        tree.add_arc(*arc)
    tree.start(np.zeros(1, np.int32))
    return tree


def step_of(weight):
    return max(SHARE * weight, 1.0)


@pytest.mark.parametrize("label_share", [0.0, 0.02])
@pytest.mark.parametrize("seed", range(3))
def test_labels_stay_supported_approximate_and_monotone(seed, label_share):
    rng, nodes, depth = seeded("falling", seed), 20, 500
    arcs = [[u, v, rng.uniform(100, 600)] for u, v in permutations(range(nodes), 2) if rng.random() < 0.1]
    tree = build(arcs, nodes, depth, label_share)
    assert math.inf in list(tree.label)
    lagged = 0
    for _ in range(900):
        before = list(tree.label)
        if rng.random() < 0.05:
            arcs.append([*rng.sample(range(nodes), 2), rng.uniform(0, 400)])
            tree.add_arc(*arcs[-1])
        else:
            arc = rng.randrange(len(arcs))
            arcs[arc][2] *= rng.choice([0.99, 0.95, 0.7])
            tree.set_arc(arc, arcs[arc][2])
        tree.repair()

        label, true = list(tree.label), dijkstra(arcs, [0])
        for node in range(nodes):
            assert at_most(true.get(node, math.inf), label[node])
            assert label[node] <= before[node]
            assert label[node] <= depth or label[node] == math.inf
        for u, v, weight in arcs:
            reach = label[u] + weight + max(step_of(weight), label_share * label[u])
            assert at_most(label[v], reach) or reach > depth
        lagged += any(label[node] > true.get(node, math.inf) + 1e-6 for node in range(nodes))
    assert lagged > 100
    assert list(tree.label).count(math.inf) < 3


def test_a_fall_visits_only_the_arcs_that_are_due():
    """One near child and 500 far ones: the far ones are due once per 1,000 that their parent falls."""
    far = [(1, leaf, 10_000.0) for leaf in range(3, 503)]
    tree = build([(0, 1, 2000.0), (1, 2, 1.0), *far, *((v, u, w) for u, v, w in far)], 503, 1e9)
    start = tree.work
    for weight in range(1990, 1010, -10):
        tree.set_arc(0, float(weight))
        tree.repair()
    assert tree.label[2] == 1021
    assert tree.work - start < len(far)
    tree.set_arc(0, 900.0)
    tree.repair()
    assert tree.label[3] == 10_900
    assert tree.work - start > len(far)


@pytest.mark.parametrize("seed", range(3))
def test_an_arc_is_looked_at_once_for_each_step_that_its_tail_falls(seed):
    rng, nodes, far = seeded("falling time", seed), 25, 3000.0
    inner = [(u, v, float(2 ** rng.randint(5, 9))) for u, v in permutations(range(1, nodes), 2)]
    tree = build([(0, 1, far), *inner], nodes, 2 * far)
    start, top = tree.work, max(tree.label)
    for weight in range(int(far) - 1, 0, -1):
        tree.set_arc(0, float(weight))
        tree.repair()
    assert max(tree.label) < top - 0.95 * far
    assert tree.work - start <= far + sum(far / step_of(weight) for *_, weight in inner)
