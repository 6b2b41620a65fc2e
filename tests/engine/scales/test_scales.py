"""When scales are built, and what they save, in counted work."""

import math
from itertools import combinations

import pytest

from stream_dsssp import Engine, Graph
from tests.support.model import WEIGHTS, Model, check_engine, clustered_edges, seeded, sparse_edges


def work_to_lose_shortcuts(size, **options):
    """Each rise moves the whole core by more than the slack inside it."""
    rng = seeded("shortcuts")
    core = [(size + u, size + v, rng.uniform(10, 20)) for u, v in combinations(range(size), 2)]
    path = [(step, step + 1, 0.001) for step in range(size)]
    engine = Engine(Graph.from_edges([("s", 0, 1e5), *path, *core]), "s", **options)
    for step in range(size):
        engine.increase(step, step + 1, 3)
    return engine.stats()["arcs_scanned"]


def test_work_grows_as_n_squared_with_scales_and_n_cubed_without():
    def exponent(**options):
        return math.log2(work_to_lose_shortcuts(200, **options) / work_to_lose_shortcuts(100, **options))

    assert exponent() < 2.2
    assert exponent(thresholds="never") > 2.8
    assert exponent(epsilon=0) > 2.8


def test_a_sparse_graph_builds_no_scales():
    engine = Engine(Graph.from_edges([("s", "0", 1e9), *sparse_edges(seeded(), 200, WEIGHTS["ties"])]), "s")
    assert (engine.stats()["live_scales"], engine.stats()["heavy_edges"]) == (0, 0)


def test_scales_are_built_as_distances_reach_them_and_dropped_when_left():
    model = Model(clustered_edges(seeded(), clusters=2, access=10), ["s"])
    engine = Engine(model.graph, "s")
    engine.delete("s", "1.1")
    assert engine.stats()["live_scales"] == 0
    for weight in (1e3, 1e5, 1e6, 1e30, 1e300):
        engine.increase("s", "0.0", weight)
        assert weight <= engine.distance("1.5") <= 1.05 * (weight + 12)
    assert engine.stats()["live_scales"] == 1
    assert engine.stats()["heavy_edges"] == model.graph.edge_count - 2
    engine.delete("s", "0.0")
    assert (engine.distance("1.5"), engine.stats()["live_scales"]) == (math.inf, 0)


def test_a_dense_graph_moves_to_the_weight_sensitive_base_once_the_bound_is_spent():
    model = Model(
        clustered_edges(seeded(), clusters=2, access=1, draw=lambda rng: rng.uniform(1e9, 2e9)), ["s"]
    )
    engine, rng = Engine(model.graph, "s", epsilon=0.5), seeded("spent")
    live_scales = []
    for _ in range(2000):
        edge = rng.choice(model.live_edges())
        update = ("increase", *edge, model.weights[edge] * 1.5)
        engine.increase(*update[1:])
        model.apply(*update)
        if engine._core.ladder is not None:
            check_engine(engine, model)
            live_scales.append(engine.stats()["live_scales"])
    assert engine._core.ladder_builds == 1
    assert live_scales[0] == 0


@pytest.mark.parametrize("thresholds", ["auto", "always"])
def test_a_mixed_stream_does_not_rebuild_the_scales_at_every_fall(thresholds):
    engine = Engine(Graph.from_edges(clustered_edges(seeded())), "s", thresholds=thresholds)
    assert engine._core.ladder_builds == 1
    for step in range(500):
        engine.set("s", "0.0", 1e5 * (1.5 if step % 2 else 1.1))
    assert engine._core.ladder_builds == 1


def test_asking_for_routes_does_not_change_later_answers():
    model = Model(clustered_edges(seeded()), ["s"])
    asked, left_alone, rng = Engine(model.graph, "s"), Engine(model.graph, "s"), seeded("asked")
    for step in range(300):
        update = (
            model.rise(rng, rng.choice(model.live_edges())) if step % 60 < 59 else ("restore", "s", "0.0")
        )
        model.apply(*update)
        asked.route("2.5")
        for engine in (asked, left_alone):
            getattr(engine, update[0])(*update[1:])
        assert asked.distances() == left_alone.distances()
