"""When scales are built, and what they save, in counted work."""

import math
from itertools import combinations

import pytest

from stream_dsssp import Engine, Graph
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from tests.support.model import WEIGHTS, Model, at_most, check_engine, clustered_edges, seeded, sparse_edges


def work(engine):
    return engine.stats()["arcs_scanned"]


def scans(engine, since=0):
    return (work(engine) - since) / (2 * engine.graph.edge_count + engine.graph.vertex_count)


def far_core(size, path_weight=0.001):
    rng = seeded("shortcuts")
    core = [(size + u, size + v, rng.uniform(10, 20)) for u, v in combinations(range(size), 2)]
    return [("s", 0, 1e5), *((step, step + 1, path_weight) for step in range(size)), *core]


def lose_shortcuts(size, **options):
    """Each rise moves the whole core by more than the slack inside it."""
    engine = Engine(Graph.from_edges(far_core(size)), "s", **options)
    for step in range(size):
        engine.increase(step, step + 1, 3)
    return engine


def gain_shortcuts(size, **options):
    engine = Engine(Graph.from_edges(far_core(size, 3)), "s", **options)
    for step in range(size):
        engine.set(step, step + 1, 0.001)
    return engine


def insert_bypasses(size, **options):
    engine = Engine(Graph.from_edges(far_core(size, 3)), "s", **options)
    for step in range(size):
        engine.insert(step, f"bypass {step}", 0.001)
        engine.insert(f"bypass {step}", step + 1, 0.001)
    return engine


def regain_shortcuts(size, **options):
    engine = lose_shortcuts(size, **options)
    for step in range(size):
        engine.restore(step, step + 1)
    return engine


@pytest.mark.parametrize("stream", [lose_shortcuts, gain_shortcuts, insert_bypasses, regain_shortcuts])
def test_work_grows_as_n_squared_with_scales_and_n_cubed_without(stream):
    def exponent(**options):
        return math.log2(work(stream(300, **options)) / work(stream(150, **options)))

    assert exponent() < 2.2
    assert exponent(thresholds="never") > 2.5
    assert exponent(epsilon=0) > 2.8


def test_a_step_of_many_rises_stays_on_the_ladder():
    engine = Engine(Graph.from_edges(far_core(100)), "s")
    before, edges = work(engine), [edge for edge in far_core(100) if edge[0] in range(100, 130)]
    us, vs, weights = zip(*edges, strict=True)
    engine.set_many(us, vs, [1.01 * weight for weight in weights])
    engine.disable(150)
    assert engine.stats()["live_scales"] == 1
    assert scans(engine, before) < 1


def random_graph(count, degree):
    rng = seeded("degree", degree)
    pairs = {tuple(sorted(rng.sample(range(count), 2))) for _ in range(count * degree // 2)}
    return [(u, v, rng.uniform(1, 10)) for u, v in sorted(pairs)]


def test_one_far_leaf_does_not_move_a_near_graph_to_the_ladder():
    engine = Engine(Graph.from_edges([*random_graph(2000, 10), (1, "leaf", 1.0)]), 0)
    engine.increase(1, "leaf", 1e9)
    for u, v, _ in random_graph(2000, 10) * 3:
        engine.increase(u, v, 1.5 * engine.weight(u, v))
    assert scans(engine) > 40
    assert engine.stats()["live_scales"] == 0


def test_routes_stay_cheap_under_a_ladder_even_while_they_are_attacked():
    model = Model([("s", "0", 1e9), *((str(u), str(v), w) for u, v, w in random_graph(1000, 12))], ["s"])
    asked, left_alone, rng = Engine(model.graph, "s"), Engine(model.graph, "s"), seeded("routes")
    for _ in range(300):
        vertex = rng.choice(model.vertices[2:])
        route = asked.route(vertex)
        assert at_most(model.route_length(route), asked.distance(vertex))
        if len(route) > 3:
            model.apply("delete", *route[-2:])
            for engine in (asked, left_alone):
                engine.delete(*route[-2:])
            assert asked.route(vertex)[-2] != route[-2]
    assert asked.stats()["live_scales"] == 1
    assert 0 < scans(asked, work(left_alone)) < 3


def test_naming_the_source_of_an_alert_takes_no_search_under_a_ladder():
    def work_of_alerts(sources):
        size = 60
        graph = Graph.from_edges([*far_core(size), ("t", 0, 1.0e5 + 1)])
        processor = Processor(graph, sources)
        processor.configure({str(size + vertex): None for vertex in range(size)})
        processor.start()
        engine, alerts = processor.engine, []
        for step in range(size):
            alerts += processor.process(Event("increase", str(step), str(step + 1), 700.0))
            alerts += processor.process(Event("delete", str(size), str(size + 1 + step % (size - 2))))
        assert len(alerts) > 5 * size
        assert {alert.source for alert in alerts} == {"s"}
        return work(engine)

    assert work_of_alerts(["s", "t"]) < 1.05 * work_of_alerts(["s"])


def test_a_scale_that_empties_and_fills_again_is_built_only_twice():
    """Leaves pass through one scale in turn. Building it for each would cost a scan apiece."""
    leaves = [("s", f"leaf {number}", 1.0) for number in range(100)]
    engine = Engine(Graph.from_edges([*far_core(60), *leaves]), "s")
    before = work(engine)
    for _, leaf, _ in leaves:
        engine.increase("s", leaf, 1e9)
        engine.delete("s", leaf)
    assert scans(engine, before) < 20


def test_weights_too_small_for_steps_keep_to_the_base_tree():
    model = Model([("s", "a", 1e-320), ("a", "b", 5e-324), ("b", "c", 1e-320), ("s", "c", 1e-300)], ["s"])
    engine = Engine(model.graph, "s", thresholds="always")
    assert engine.stats()["live_scales"] == 0
    assert engine.distance("b") == 1e-320 + 5e-324


def test_falls_that_crowd_the_base_scale_get_a_threshold_graph():
    """A far core brings the ladder in. A second core then grows inside the range of the plain scale."""
    size = 40
    near = [(f"near {u}", f"near {v}", 1e4) for u, v in combinations(range(size), 2)]
    engine = Engine(Graph.from_edges([*far_core(size), ("s", "near 0", 1000.0), *near]), "s")
    for u, v, _ in near:
        engine.set(u, v, 1e-3)
    for step in range(400):
        engine.set("s", "near 0", 999.0 - step)
    assert engine.stats()["live_scales"] == 2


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
    exact_sums = []
    for _ in range(2000):
        edge = rng.choice(model.live_edges())
        update = ("increase", *edge, model.weights[edge] * 1.5)
        engine.increase(*update[1:])
        model.apply(*update)
        check_engine(engine, model, routes=False)
        # A refresh of the base tree would leave some label at exactly 1 + epsilon times its distance.
        exact_sums.append(any(engine.bounds(v)[1] == 1.5 * engine.distance(v) > 0 for v in model.vertices))
    assert all(exact_sums[:20])
    assert not any(exact_sums[-200:])


@pytest.mark.parametrize("thresholds", ["auto", "always"])
def test_a_mixed_stream_does_not_rebuild_the_scales_at_every_turn(thresholds):
    engine = Engine(Graph.from_edges(clustered_edges(seeded())), "s", thresholds=thresholds)
    live_scales = []
    for step in range(500):
        engine.set("s", "0.0", 1e5 * (1.5 if step % 2 else 1.1))
        live_scales.append(engine.stats()["live_scales"])
    assert live_scales[0] > 0
    assert not any(live_scales[2:])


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
