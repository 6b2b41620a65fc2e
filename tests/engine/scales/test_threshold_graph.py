"""The paper's lemmas about the threshold graph, checked on the compiled structures as they wear away."""

import math
from collections import Counter

import numpy as np
import pytest

from stream_dsssp import Engine
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from tests.support.model import Model, at_most, clustered_edges, dijkstra, seeded

EPSILON = 0.5


def level(weight):
    return math.frexp(weight)[1] - 1 if weight else -1000


def heavy_by_definition(edges, tau, default_cutoff=-math.inf):
    levels = {}
    for u, v, weight in edges:
        for end in (u, v) if weight < math.inf else ():
            levels.setdefault(end, []).append(level(weight))
    cutoff = {
        vertex: max(
            (i for i in (-1000, *range(-12, 20)) if sum(one <= i for one in own) >= tau * 2.0**i),
            default=default_cutoff,
        )
        for vertex, own in levels.items()
    }
    if default_cutoff == 0:
        cutoff = {vertex: max(value, 0) for vertex, value in cutoff.items()}
    return [weight < math.inf and level(weight) <= max(cutoff[u], cutoff[v]) for u, v, weight in edges]


def edges_of(network):
    return list(zip(network.tail, network.head, network.weight, strict=True))


def live_arcs(tree):
    arcs = zip(tree.tail[: tree.arc_count], tree.head, tree.weight, strict=False)
    return [arc for arc in arcs if arc[2] < math.inf]


def wear_away(seed):
    """Yields the network, its one watched scale and that scale's tau, at the start and after each event."""
    rng = seeded("lemmas", seed)
    model = Model(clustered_edges(rng, size=9, access=3000, draw=lambda rng: 2 ** rng.uniform(-1, 3)), ["s"])
    engine = Engine(model.graph, "s", EPSILON, thresholds="always")
    scale = engine._core.ladder.scales[12]
    tau = 14 * len(model.vertices) / (0.4 * EPSILON * 2**11)
    seen = Counter()
    yield engine._core.network, scale, tau
    while engine._core.ladder.scales.get(12) is scale and (
        inner := [e for e in model.live_edges() if "s" not in e]
    ):
        update = model.rise(rng, rng.choice(inner), deletions=0.3)
        before = list(scale.heavy.is_heavy)
        getattr(engine, update[0])(*update[1:])
        model.apply(*update)
        after = zip(before, scale.heavy.is_heavy, engine._core.network.weight, strict=True)
        turned = [weight for was, now, weight in after if was and not now]
        seen.update(turned_light=sum(weight < math.inf for weight in turned), fallen_cutoffs=len(turned) > 1)
        yield engine._core.network, scale, tau
    assert seen["turned_light"] > 10
    assert seen["fallen_cutoffs"] > 0
    assert scale.splits > 5


@pytest.fixture(params=range(3))
def states(request):
    return wear_away(request.param)


def test_heavy_edges_follow_the_definition(states):
    for network, scale, tau in states:
        expected = heavy_by_definition(edges_of(network), tau)
        assert [bool(flag) for flag in scale.heavy.is_heavy] == expected
        assert scale.heavy.count == sum(expected)


def test_threshold_graph_holds_the_light_edges_and_one_hub_per_heavy_component(states):
    for network, scale, _ in states:
        count, flagged = network.vertex_count, list(zip(edges_of(network), scale.heavy.is_heavy, strict=True))
        arcs = live_arcs(scale.tree)
        light = {(u, v) for (u, v, weight), heavy in flagged if not heavy and weight <= 2**12}
        kept = {(u, v) for u, v, _ in arcs if max(u, v) < count}
        heavy = {ends for (u, v, _), flag in flagged if flag for ends in ((u, v), (v, u))}
        assert light <= kept
        assert not heavy & kept
        hubs = {}
        for u, v, weight in arcs:
            if v >= count:
                assert weight == 1
                assert (v, u, 0) in arcs
                hubs.setdefault(v, set()).add(u)
        components = {frozenset(dijkstra([(*ends, 1) for ends in heavy], [u])) for u in {u for u, _ in heavy}}
        assert {frozenset(members) for members in hubs.values() if len(members) > 1} == components


def test_light_edges_are_sparse_at_each_level(states):
    for network, scale, tau in states:
        light = [
            edge for edge, heavy in zip(edges_of(network), scale.heavy.is_heavy, strict=True) if not heavy
        ]
        at_vertex = Counter((end, level(w)) for u, v, w in light if w < math.inf for end in (u, v))
        assert all(edges < tau * 2.0**i for (_, i), edges in at_vertex.items())


def test_spokes_ever_inserted_stay_within_n_log_n(states):
    network, scale, _ = list(states)[-1]
    count = network.vertex_count
    assert (
        count - 1
        < sum(head >= count for head in scale.tree.head[: scale.tree.arc_count])
        <= count * (1 + math.log2(count))
    )


def test_additive_error_is_under_14n_over_tau(states):
    for network, scale, tau in states:
        flagged = list(zip(edges_of(network), scale.heavy.is_heavy, strict=True))
        arcs = [(*ends, w, heavy) for (u, v, w), heavy in flagged for ends in ((u, v), (v, u))]
        true = dijkstra([arc[:3] for arc in arcs], [1])
        shortcut = dijkstra([(u, v, 0 if heavy else w) for u, v, w, heavy in arcs], [1])
        assert true.keys() == shortcut.keys()
        assert all(true[v] < shortcut[v] + 14 * network.vertex_count / tau for v in true)


def test_threshold_distances_never_fall(states):
    before = {}
    for network, scale, _ in states:
        found = dijkstra(live_arcs(scale.tree), [1])
        now = {vertex: found.get(vertex, math.inf) for vertex in range(network.vertex_count)}
        assert all(now[vertex] >= distance for vertex, distance in before.items())
        before = now


def test_a_scale_never_underestimates_and_is_within_epsilon_in_its_range(states):
    for network, scale, _ in states:
        true = dijkstra([(*ends, w) for u, v, w in edges_of(network) for ends in ((u, v), (v, u))], [0])
        for vertex in range(1, network.vertex_count):
            distance = true.get(vertex, math.inf)
            assert distance <= scale.answer(vertex)
            assert not 2**11 < distance <= 2**12 or at_most(scale.answer(vertex), (1 + EPSILON) * distance)


def test_the_additive_correction_covers_a_long_heavy_path_once_the_slack_is_gone():
    path = [(str(step), str(step + 1), 0.25) for step in range(60)]
    model = Model([("s", "0", 2100.0), *path], ["s"])
    engine = Engine(model.graph, "s", EPSILON, thresholds="always")
    assert engine.stats()["heavy_edges"] == len(path)
    for access in range(2105, 4000, 5):
        engine.increase("s", "0", access)
        assert access + 15 <= engine.distance("60") <= (1 + EPSILON) * (access + 15)


def test_the_printed_default_cutoff_breaks_the_additive_bound_on_a_unit_path():
    count, tau = 100, 50
    path = [(vertex, vertex + 1, 1.0) for vertex in range(count - 1)]
    # With a default of 0 the whole path is one heavy component: distance 1, against a true 99.
    assert all(heavy_by_definition(path, tau, default_cutoff=0))
    assert count - 1 > 1 + 14 * count / tau

    tails = np.arange(count - 1, dtype=np.int32)
    network = Network(count, tails, tails + 1, np.ones(count - 1), False)
    assert HeavyEdges(network, network.usable_weights(), tau).count == 0
