from itertools import combinations

import numpy as np
import pytest

from stream_dsssp.engine.scales.connectivity import Connectivity
from stream_dsssp.engine.scales.merges import Merges
from tests.support.model import dijkstra, seeded


def reach(pairs, vertex):
    return set(dijkstra([(*ends, 1) for u, v in pairs for ends in ((u, v), (v, u))], [vertex]))


def partition(component):
    return {frozenset(v for v, own in enumerate(component) if own == name) for name in component}


@pytest.mark.parametrize(("count", "density"), [(2, 1), (8, 1), (33, 0.1), (32, 0.3), (64, 0.08), (24, 1)])
def test_splits_and_smaller_sides_match_a_plain_search(count, density):
    highest_rank = 0
    for seed in range(4):
        rng = seeded(count, density, seed)
        pairs = list(combinations(range(count), 2))
        rng.shuffle(pairs)
        present = np.array([rng.random() < density for _ in pairs], np.uint8)
        tails, heads = (np.array(ends, np.int32) for ends in zip(*pairs, strict=True))
        connectivity = Connectivity(count, tails, heads, present)
        live = {edge: pairs[edge] for edge in np.flatnonzero(present).tolist()}
        assert partition(connectivity.component) == {frozenset(reach(live.values(), v)) for v in range(count)}

        # Early edges make up the spanning forest, so this order keeps hitting it.
        for edge in sorted(live, key=lambda edge: edge * rng.random()):
            u, v = live.pop(edge)
            sides = [reach(live.values(), u), reach(live.values(), v)]
            smaller = connectivity.delete(edge)
            if sides[0] == sides[1]:
                assert smaller is None
            else:
                assert set(smaller) in sides
                assert len(smaller) == min(map(len, sides))
        highest_rank = max(highest_rank, *connectivity.rank)
    assert 2**highest_rank <= count / 2
    assert highest_rank > 0 or count <= 8


def test_merges_match_a_plain_search_and_move_the_smaller_side():
    rng, merges, pairs = seeded("merges"), Merges(40), []
    for _ in range(120):
        u, v = rng.sample(range(40), 2)
        sides = [reach(pairs, u), reach(pairs, v)]
        moved = merges.join(u, v)
        pairs.append((u, v))
        if sides[0] == sides[1]:
            assert moved is None
        else:
            assert (set(moved), len(moved)) in [(side, min(map(len, sides))) for side in sides]
            assert moved[0] in (u, v)
        assert partition(merges.component) == {frozenset(reach(pairs, vertex)) for vertex in range(40)}
