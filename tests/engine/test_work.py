"""No cliffs: what one call may cost on the base tree, in counted work."""

import math
from itertools import combinations

import pytest

from stream_dsssp import Engine, Graph
from tests.support.model import WEIGHTS, Model, check_engine, seeded, sparse_edges

MOST_RUNS = 5


def hubs(rng):
    """Only one hub reaches the source, so each leaf is the other's detour in turn."""
    leaves = [(hub, f"leaf {leaf}", rng.uniform(1, 2)) for leaf in range(400) for hub in ("hub", "twin")]
    return [("0", "hub", 1.0), *leaves]


def path(rng):
    return [(str(step), str(step + 1), rng.uniform(1, 2)) for step in range(600)] + [("0", "600", 5e3)]


def core(rng):
    return [
        ("0", "1", 50.0),
        *((str(u), str(v), rng.uniform(1, 2)) for u, v in combinations(range(1, 40), 2)),
    ]


def far_leaves(rng):
    leaves = [(str(rng.randrange(100)), f"leaf {leaf}", 10.0**leaf) for leaf in range(50)]
    return [*sparse_edges(rng, 300, WEIGHTS["spread"]), *leaves]


def fan(rng):
    """A path whose every vertex has an ever worse way round."""
    return [*path(rng)[:-1], *(("0", str(step), 3.0 * step) for step in range(2, 600))]


def work(engine):
    return engine.stats()["arcs_scanned"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("epsilon", [0, 0.05])
@pytest.mark.parametrize("shape", [hubs, path, core, far_leaves, fan])
def test_no_call_costs_more_than_a_few_runs(shape, epsilon, directed):
    rng = seeded(shape.__name__, epsilon, directed)
    edges = shape(rng)
    model = Model([*edges, *((v, u, w) for u, v, w in edges if directed)], ["0"], directed)
    engine = Engine(model.graph, "0", epsilon, thresholds="never")
    degrees = {vertex: sum(vertex in edge for edge in model.weights) for vertex in model.vertices[:50]}
    busiest = sorted(degrees, key=degrees.get)[-3:]
    costs = []
    for _ in range(150):
        before, roll = work(engine), rng.random()
        if roll < 0.3:
            vertex = rng.choice(busiest)
            update = ("enable" if vertex in model.disabled else "disable", vertex)
        else:
            update = model.any_update(rng, WEIGHTS["extreme" if roll < 0.5 else "spread"])
        if roll < 0.85:
            getattr(engine, update[0])(*update[1:])
            model.apply(*update)
        else:
            chosen = rng.sample(list(model.weights), rng.choice([3, 20, 60, 400]))
            weights = [
                rng.choice([math.inf, model.originals[edge], 2 * model.originals[edge]]) for edge in chosen
            ]
            engine.set_many(*zip(*chosen, strict=True), weights)
            for edge, weight in zip(chosen, weights, strict=True):
                model.apply("set", *edge, weight)
        pairs = len({frozenset(edge) for edge in model.weights})
        costs.append(
            (work(engine) - before) / (2 * (len(model.weights) if directed else pairs) + len(model.vertices))
        )
    check_engine(engine, model, routes=False)
    assert max(costs) <= MOST_RUNS
    assert (max(costs) < 0.2) == (shape is path)  # only the path folds away


@pytest.mark.parametrize("order", [1, -1])
def test_inserts_at_one_hub_cost_the_same_however_many_came_before(order):
    engine = Engine(Graph.from_edges([("hub", "s", 1.0), *((leaf, "s", 9.0) for leaf in range(20_000))]), "s")
    before = work(engine)
    for leaf in range(20_000)[::order]:
        engine.insert("hub", leaf, 1.0)
    assert 20_000 < work(engine) - before < 20 * 20_000
    assert engine.distance(12_345) == 2


def test_after_falls_a_refresh_leaves_slack_for_more_of_them():
    # The long edges are never taken, and keep the path from being folded.
    path = [(step, step + hop, 100.0 if hop == 1 else 1e6) for step in range(1000) for hop in (1, 2, 3)]
    engine = Engine(Graph.from_edges(path), 0)
    while not engine.stats()["refreshes"]:
        engine.set(0, 1, 0.9 * engine.weight(0, 1))
    before = work(engine)
    for step in range(1, 100):
        engine.set(step, step + 1, 99.0)
    assert work(engine) == before
