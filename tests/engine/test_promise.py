"""The engine against an independent Dijkstra, after every event."""

import copy
import math
from itertools import pairwise

import pytest

from stream_dsssp import Engine
from tests.support.model import (
    WEIGHTS,
    Model,
    at_most,
    check_engine,
    clustered_edges,
    dijkstra,
    seeded,
    sparse_edges,
)

EPSILONS = [0, 0.01, 0.05, 1.0]


def drive(engine, model, update):
    getattr(engine, update[0])(*update[1:])
    model.apply(*update)
    check_engine(engine, model)


def attack(engine, model, rng, events):
    """Always hit an edge on a route that the engine holds."""
    for _ in range(events):
        routes = [route for vertex in model.vertices if len(route := engine.route(vertex) or []) > 1]
        if not routes:
            return
        drive(engine, model, model.rise(rng, rng.choice(list(pairwise(rng.choice(routes))))))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", EPSILONS)
def test_promise_holds_against_an_adversary_that_attacks_the_routes(epsilon, weights, directed):
    for seed in range(3):
        rng = seeded(epsilon, weights, directed, seed)
        model = Model(sparse_edges(rng, 40, WEIGHTS[weights], directed), ["0"], directed)
        attack(Engine(model.graph, "0", epsilon), model, rng, 100)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", EPSILONS)
def test_promise_and_routes_hold_with_all_operations_mixed(epsilon, weights, directed):
    for sources in (["0"], ["0", "17", "29"]):
        rng = seeded(epsilon, weights, directed, sources)
        model = Model(sparse_edges(rng, 30, WEIGHTS[weights], directed), sources, directed)
        engine = Engine(model.graph, sources, epsilon)
        for _ in range(200):
            drive(engine, model, model.any_update(rng, WEIGHTS[weights]))


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", [0.01, 0.3, 10])
def test_promise_holds_with_threshold_graphs_forced_at_every_scale(epsilon, weights):
    for sources in (["0"], ["0", "20"]):
        rng = seeded(epsilon, weights, sources)
        model = Model(sparse_edges(rng, 30, WEIGHTS[weights]), sources)
        engine = Engine(model.graph, sources, epsilon, thresholds="always")
        check_engine(engine, model)
        attack(engine, model, rng, 80)


@pytest.mark.parametrize("thresholds", ["auto", "always"])
@pytest.mark.parametrize("access", [300, 3e3, 1e5])
def test_promise_holds_while_dense_clusters_wear_away(access, thresholds):
    rng = seeded(access, thresholds)
    model = Model(clustered_edges(rng, access=access), ["s"])
    engine = Engine(model.graph, "s", 0.3, thresholds=thresholds)
    most_heavy_edges = 0
    while edges := model.live_edges():
        inner = [edge for edge in edges if "s" not in edge]
        is_access = not inner or rng.random() < 0.1
        edge = rng.choice([edge for edge in edges if "s" in edge] if is_access else inner)
        growing = ("increase", *edge, model.weights[edge] * 1.1)
        drive(engine, model, growing if is_access and inner else model.rise(rng, edge, deletions=0.5))
        most_heavy_edges = max(most_heavy_edges, engine.stats()["heavy_edges"])
    assert most_heavy_edges > 0 or (access, thresholds) == (300, "auto")


@pytest.mark.parametrize("thresholds", ["auto", "always"])
def test_promise_holds_as_falls_and_rises_pass_a_dense_graph_between_tree_and_scales(thresholds):
    rng = seeded(thresholds)
    model = Model(clustered_edges(rng, clusters=2), ["s"])
    engine = Engine(model.graph, "s", 0.05, thresholds=thresholds)
    for _ in range(4):
        for _ in range(6):
            drive(engine, model, model.any_update(rng, WEIGHTS["ties"]))
        for vertex in sorted(model.disabled):
            drive(engine, model, ("enable", vertex))
        drive(engine, model, ("set", "s", "0.0", 1e4))
        assert engine.stats()["live_scales"] == 0
        for _ in range(150):
            for edge in (key for key in model.live_edges() if "s" in key):
                drive(engine, model, ("increase", *edge, model.weights[edge] * 1.1))
            if engine.stats()["live_scales"]:
                break
        assert engine.stats()["live_scales"] > 0
        drive(engine, model, ("disable", "0.5"))
        for edge in [key for key in model.weights if "s" in key]:
            drive(engine, model, ("restore", *edge))


def test_labels_never_fall_while_weights_only_rise():
    rng = seeded("monotone")
    model = Model(sparse_edges(rng, 60, WEIGHTS["spread"]), ["0"])
    engine = Engine(model.graph, "0")
    for _ in range(300):
        before = {vertex: engine.bounds(vertex)[1] for vertex in model.vertices}
        drive(engine, model, model.rise(rng, rng.choice(model.live_edges()), deletions=0.03))
        assert all(engine.bounds(vertex)[1] >= label * (1 - 1e-12) for vertex, label in before.items())
    assert engine.stats()["refreshes"] > 0


def fall(model, rng, draw):
    edge = rng.choice(list(model.weights))
    if rng.random() < 0.25:
        ends = rng.sample([*model.vertices, f"new{len(model.vertices)}"], 2)
        return ("insert", *ends, min(draw(rng), model.weights.get(model.key(*ends), math.inf)))
    lighter = model.weights[edge] * rng.choice([0.999, 0.97, 0.5, 0.01])
    return ("set", *edge, draw(rng) if lighter == math.inf else lighter if rng.random() < 0.97 else 0.0)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", [0.01, 0.3, 10])
def test_promise_holds_under_falls_with_threshold_graphs_forced_at_every_scale(epsilon, weights):
    for sources in (["0"], ["0", "20"]):
        rng = seeded("falls", epsilon, weights, sources)
        model = Model(sparse_edges(rng, 30, WEIGHTS[weights]), sources)
        # The inserts make room for more, and the deletions leave parts to be reached again.
        updates = [("insert", "1", "spare", 1e3), *(("delete", *edge) for edge in model.live_edges()[3::3])]
        engine = Engine(model.graph, sources, epsilon, thresholds="always")
        for update in updates:
            drive(engine, model, update)
        on_ladder = 0
        for step in range(150):
            if step % 50 == 0:
                engine = started_falling(engine, model)
            drive(engine, model, fall(model, rng, WEIGHTS[weights]))
            on_ladder += engine.stats()["live_scales"] > 0
        assert on_ladder > 40 or weights == "zeros"


def started_falling(engine, model):
    """A copy whose ladder has room to grow, and no rises behind it to wait out."""
    engine = copy.copy(engine)
    for turn in range(2000):
        if engine.stats()["live_scales"] and turn:
            break
        for edge in model.live_edges():
            model.apply("set", *edge, model.weights[edge] * 0.9999)
        engine.set_many(*zip(*model.weights, strict=True), list(model.weights.values()))
    return engine


@pytest.mark.parametrize("access", [3e3, 1e5])
def test_promise_holds_while_dense_clusters_grow_and_come_nearer(access):
    rng = seeded("growing", access)
    model = Model(clustered_edges(rng, access=access, draw=lambda rng: rng.choice([1, 2, 3, 4, 1e4])), ["s"])
    engine, heavy_edges = Engine(model.graph, "s", 0.3), []
    for _ in range(400):
        edge = rng.choice(
            [edge for edge in model.weights if ("s" in edge) == (rng.random() < 0.2)] or [("0.0", "s")]
        )
        drive(engine, model, ("set", *edge, model.weights[edge] * (0.9 if "s" in edge else 0.3)))
        heavy_edges.append(engine.stats()["heavy_edges"])
    assert max(heavy_edges) > heavy_edges[0] > 0


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_promise_holds_after_steps_of_every_size(epsilon, directed):
    rng = seeded("steps", epsilon, directed)
    model = Model(sparse_edges(rng, 400, WEIGHTS["spread"], directed), ["0", "200"], directed)
    engine, refreshed = Engine(model.graph, model.sources, epsilon), set()
    for size in [2, 3, 5, 10, 30, 100, 1000] * 4:
        edges = rng.choices(list(model.weights), k=size)
        weights = [
            rng.choice([math.inf, *(model.originals[edge] * f for f in (0.5, 1, 1.1, 3))]) for edge in edges
        ]
        refreshes = engine.stats()["refreshes"]
        engine.set_many(*zip(*edges, strict=True), weights)
        for edge, weight in zip(edges, weights, strict=True):
            model.apply("set", *edge, weight)
        check_engine(engine, model, routes=False)
        refreshed.add(engine.stats()["refreshes"] - refreshes)
    assert refreshed == {0, 1}


@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_a_reversed_engine_answers_as_one_on_the_turned_graph(epsilon):
    rng = seeded("reverse", epsilon)
    model = Model(sparse_edges(rng, 30, WEIGHTS["spread"], True), ["0", "9"], True)
    engine = Engine(model.graph, model.sources, epsilon, reverse=True)
    for step in range(300):
        update = model.any_update(rng, WEIGHTS["spread"])
        getattr(engine, update[0])(*update[1:])
        model.apply(*update)
        engine = copy.copy(engine) if step % 50 == 0 else engine
        truths = dijkstra(
            [(v, u, weight) for u, v, weight in model.arcs()], set(model.sources) - model.disabled
        )
        for vertex in model.vertices:
            truth, distance, route = (
                truths.get(vertex, math.inf),
                engine.distance(vertex),
                engine.route(vertex),
            )
            assert at_most(truth, distance)
            assert at_most(distance, (1 + epsilon) * truth)
            if route is not None:
                assert (route[0], route[-1]) == (vertex, engine.nearest_source(vertex))
                assert at_most(sum(model.weights[arc] for arc in pairwise(route)), distance)
