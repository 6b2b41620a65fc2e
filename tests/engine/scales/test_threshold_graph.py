"""The paper's lemmas about the threshold graph, checked on the compiled structures in both directions."""

import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest

from stream_dsssp import Engine
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.scales.accuracy import plan_threshold_scale
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.scale import Scale
from tests.support.model import Model, at_most, clustered_edges, dijkstra, seeded

EPSILON, EXPONENT = 0.5, 12


def level(weight):
    return math.frexp(weight)[1] - 1 if weight else -1000


def heavy_by_definition(edges, tau):
    levels = {}
    for u, v, weight in edges:
        for end in (u, v) if weight < math.inf else ():
            levels.setdefault(end, []).append(level(weight))
    cutoff = {
        vertex: max(
            (i for i in (-1000, *range(-12, 20)) if sum(one <= i for one in own) >= tau * 2.0**i),
            default=-math.inf,
        )
        for vertex, own in levels.items()
    }
    return [weight < math.inf and level(weight) <= max(cutoff[u], cutoff[v]) for u, v, weight in edges]


def network_of(edges):
    tails, heads, weights = zip(*edges, strict=True)
    count = 1 + max(*tails, *heads)
    return RoutingGraph(count, np.array(tails, np.int32), np.array(heads, np.int32), np.array(weights), False)


def edges_of(routing):
    return list(zip(routing.tail, routing.head, routing.weight, strict=True))


def both_ways(edges):
    return [(*ends, weight) for u, v, weight in edges for ends in ((u, v), (v, u))]


def live_arcs(tree):
    arcs = zip(tree.tail[: tree.arc_count], tree.head, tree.weight, strict=False)
    return [arc for arc in arcs if arc[2] < math.inf]


def hubs_of(scale, count):
    hubs = {}
    for u, v, _ in live_arcs(scale.tree):
        if v >= count:
            hubs.setdefault(v, set()).add(u)
    return hubs


def additive_error(routing, is_heavy, source):
    flagged = list(zip(edges_of(routing), is_heavy, strict=True))
    true = dijkstra(both_ways(edges_of(routing)), [source])
    shortcut = dijkstra(both_ways((u, v, 0 if heavy else w) for (u, v, w), heavy in flagged), [source])
    assert true.keys() == shortcut.keys()
    return max(true[vertex] - shortcut[vertex] for vertex in true)


def history(seed, is_falling):
    """Yields the routing graph, a scale and its tau as dense clusters wear away, or as that is undone."""
    rng = seeded("lemmas", seed)
    named = clustered_edges(rng, size=9, access=3000, draw=lambda rng: 2 ** rng.uniform(-1, 3))
    number = {
        name: index for index, name in enumerate(dict.fromkeys(end for edge in named for end in edge[:2]))
    }
    weights, changes = [weight for *_, weight in named], []
    while inner := [edge for edge in range(2, len(named)) if weights[edge] < math.inf]:
        edge = rng.choice(inner)
        risen = math.inf if rng.random() < 0.3 else weights[edge] * rng.choice([1.03, 1.2, 2, 50])
        changes.append((edge, weights[edge] if is_falling else risen))
        weights[edge] = risen
    first = weights if is_falling else [weight for *_, weight in named]
    routing = network_of([(number[u], number[v], w) for (u, v, _), w in zip(named, first, strict=True)])
    plan = plan_threshold_scale(EXPONENT, len(number), EPSILON)
    scale, seen = Scale(routing, np.zeros(1, np.int32), plan, is_falling), Counter()
    yield routing, scale, plan.tau
    for edge, weight in reversed(changes) if is_falling else changes:
        heavy, hubs = scale.heavy.count, hubs_of(scale, len(number))
        routing.write(edge, weight)
        routing.apply(edge)
        scale.change(edge, weight)
        turned = abs(scale.heavy.count - heavy)
        seen.update(
            turns=turned > 0, moved_cutoffs=turned > 1, moved_hubs=hubs != hubs_of(scale, len(number))
        )
        yield routing, scale, plan.tau
    assert seen["turns"] > 10
    assert seen["moved_cutoffs"] > 0
    assert seen["moved_hubs"] > 5


@pytest.fixture(params=["rising", "falling"])
def is_falling(request):
    return request.param == "falling"


@pytest.fixture(params=range(2))
def states(request, is_falling):
    return history(request.param, is_falling)


def test_heavy_edges_follow_the_definition(states):
    for routing, scale, tau in states:
        expected = heavy_by_definition(edges_of(routing), tau)
        assert [bool(flag) for flag in scale.heavy.is_heavy] == expected
        assert scale.heavy.count == sum(expected)


def test_threshold_graph_holds_the_light_edges_and_a_hub_for_each_heavy_component(states, is_falling):
    for routing, scale, _ in states:
        count, flagged = routing.vertex_count, list(zip(edges_of(routing), scale.heavy.is_heavy, strict=True))
        arcs = live_arcs(scale.tree)
        light = {(u, v) for (u, v, weight), heavy in flagged if not heavy and weight <= 2**EXPONENT}
        kept = {(u, v) for u, v, _ in arcs if max(u, v) < count}
        heavy = {ends for (u, v, _), flag in flagged if flag for ends in ((u, v), (v, u))}
        assert light <= kept
        assert is_falling or not heavy & kept
        assert all(weight == 1 and (v, u, 0) in arcs for u, v, weight in arcs if v >= count)
        components = {frozenset(dijkstra([(*ends, 1) for ends in heavy], [u])) for u in {u for u, _ in heavy}}
        hubs = {frozenset(members) for members in hubs_of(scale, count).values() if len(members) > 1}
        assert components <= hubs
        assert all(is_falling and any(hub < whole for whole in components) for hub in hubs - components)


def test_the_edges_that_a_scale_holds_are_sparse_at_each_level(states):
    for routing, scale, tau in states:
        count, unit = routing.vertex_count, plan_threshold_scale(EXPONENT, routing.vertex_count, EPSILON).unit
        # An arc's weight is rounded up, by at most a unit.
        held = [
            (u, level((units - 0.5) * unit)) for u, v, units in live_arcs(scale.tree) if max(u, v) < count
        ]
        assert all(edges < tau * 2.0 ** (i + 1) for (_, i), edges in Counter(held).items())
        flagged = zip(edges_of(routing), scale.heavy.is_heavy, strict=True)
        light = Counter(
            (end, level(w)) for (*ends, w), heavy in flagged if not heavy and w < math.inf for end in ends
        )
        assert all(edges < tau * 2.0**i for (_, i), edges in light.items())


def test_spokes_ever_inserted_stay_within_n_log_n(states):
    routing, scale, _ = list(states)[-1]
    count = routing.vertex_count
    spokes = sum(head >= count for head in scale.tree.head[: scale.tree.arc_count])
    assert count - 1 < spokes <= count * (1 + math.log2(count))


@pytest.mark.parametrize("size", [2, 4, 8, 16])
@pytest.mark.parametrize("weight", [0.99, 1.0, 1.99, 3.99, 7.99])
def test_additive_error_is_under_14n_over_tau_on_the_chains_that_come_nearest(size, weight):
    """Cliques in a row, each joined to all of the next: as long a heavy path as their degree allows."""
    layers = [range(start, start + size) for start in range(0, 96, size)]
    pairs = [pair for layer in layers for pair in combinations(layer, 2)]
    pairs += [(u, v) for near, far in pairwise(layers) for u in near for v in far]
    routing = network_of([(u, v, weight) for u, v in pairs])
    ratios = []
    for tau in np.geomspace(0.1, 100, 40):
        is_heavy = HeavyEdges(routing, routing.usable_weights(), tau).is_heavy
        ratios.append(additive_error(routing, is_heavy, 0) / (14 * routing.vertex_count / tau))
    # Three layers share a vertex's neighbourhood, and a level spans a factor of two: 3 x 2 of the 14.
    assert 2 / 14 < max(ratios) <= 6 / 14


def test_threshold_distances_move_only_with_the_weights(states, is_falling):
    before = {}
    for routing, scale, _ in states:
        found = dijkstra(live_arcs(scale.tree), [1])
        now = {vertex: found.get(vertex, math.inf) for vertex in range(routing.vertex_count)}
        assert all(now[vertex] <= was if is_falling else now[vertex] >= was for vertex, was in before.items())
        before = now


def test_a_scale_never_underestimates_and_is_within_epsilon_in_its_range(states):
    for routing, scale, _ in states:
        true = dijkstra(both_ways(edges_of(routing)), [0])
        for vertex in range(1, routing.vertex_count):
            distance = true.get(vertex, math.inf)
            assert distance <= scale.answer(vertex)
            is_in_range = 2 ** (EXPONENT - 1) < distance <= 2**EXPONENT
            assert not is_in_range or at_most(scale.answer(vertex), (1 + EPSILON) * distance)


def test_the_additive_correction_covers_a_long_heavy_path_once_the_slack_is_gone():
    path = [(str(step), str(step + 1), 0.25) for step in range(60)]
    model = Model([("s", "0", 2100.0), *path], ["s"])
    engine = Engine(model.graph, "s", EPSILON, thresholds="always")
    assert engine.stats()["heavy_edges"] == len(path)
    for access in range(2105, 4000, 5):
        engine.increase("s", "0", access)
        assert access + 15 <= engine.distance("60") <= (1 + EPSILON) * (access + 15)


def test_a_unit_path_has_no_heavy_edge_where_the_printed_default_cutoff_would_make_it_one_hub():
    count, tau = 100, 50
    routing = network_of([(vertex, vertex + 1, 1.0) for vertex in range(count - 1)])
    is_heavy = HeavyEdges(routing, routing.usable_weights(), tau).is_heavy
    assert additive_error(routing, is_heavy, 0) == 0
