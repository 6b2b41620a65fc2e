"""Folding shows in nothing but speed: the engine against Dijkstra, on graphs that mostly fold away."""

import dataclasses
import math
from itertools import pairwise, product

import numpy as np
import pytest

from stream_dsssp import Engine, Graph
from stream_dsssp.graph.copies import Copies
from tests.support.model import WEIGHTS, Model, at_most, check_engine, dijkstra, seeded, street_edges


def work(engine):
    return engine.stats()["arcs_scanned"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_events_inserts_and_sources_may_lie_inside_folded_pieces(epsilon, weights, directed):
    for source_count in (1, 3):
        rng = seeded("folding", epsilon, weights, directed, source_count)
        model = Model(street_edges(rng, WEIGHTS[weights], directed), [], directed)
        model.sources = rng.sample(model.vertices, source_count)
        engine = Engine(model.graph, model.sources, epsilon)
        for _ in range(80):
            update = model.any_update(rng, WEIGHTS[weights])
            getattr(engine, update[0])(*update[1:])
            model.apply(*update)
            check_engine(engine, model)
        assert all(len(set(route)) == len(route) for v in model.vertices if (route := engine.route(v)))


@pytest.mark.parametrize("directed", [False, True])
def test_a_snapshot_reaches_what_was_unfolded_and_inserted(directed):
    rng = seeded("snapshots", directed)
    model = Model(street_edges(rng, WEIGHTS["spread"], directed, 30), ["40"], directed)
    engine = Engine(model.graph, "40", 0)
    for _ in range(10):
        insert = ("insert", *rng.sample(model.vertices, 2), 50.0)
        engine.insert(*insert[1:])
        model.apply(*insert)
        model.weights = {edge: rng.choice([math.inf, *[rng.uniform(1, 9)] * 30]) for edge in model.weights}
        engine.set_many(*zip(*model.weights, strict=True), list(model.weights.values()))
        check_engine(engine, model)


@pytest.mark.parametrize("directed", [False, True])
def test_a_change_in_a_long_chain_costs_a_few_arcs_and_leaves_no_rounding_behind(directed):
    rng = seeded("chain")
    edges = [(step, (step + 1) % 5000, rng.uniform(0.1, 1)) for step in range(5000)]
    engine = Engine(Graph.from_edges(edges, directed=directed), 0, 0)
    first, before = engine.distances(), work(engine)
    for u, v, _ in rng.sample(edges, 200):
        engine.set(u, v, 1e17)
        engine.restore(u, v)
    assert work(engine) - before < 400 * 50
    assert engine.distances() == first


def with_copies(model, rng):
    """The model's graph with random copies of vertices, the arcs of each edge, and each vertex's nodes."""
    graph = model.graph
    names = [*graph.ids, *rng.choices(model.vertices, k=12)]
    nodes = {name: [node for node, other in enumerate(names) if other == name] for name in names}
    arcs = {}
    for u, v, _ in graph.edges():
        arcs[u, v] = [(tail, rng.choice(nodes[v])) for tail in nodes[u] if rng.random() < 0.9]
    rows = [(edge, *arc) for edge, key in enumerate(arcs) for arc in arcs[key] or [()] if arc]
    for u, v in arcs:  # an edge that is not listed runs between its own vertices
        arcs[u, v] = arcs[u, v] or [(nodes[u][0], nodes[v][0])]
    vertices = np.array([graph.ids.find(name) for name in names[graph.vertex_count :]], np.int32)
    copies = Copies(vertices, *np.array(rows, np.int32).T, vertices[:3])
    return dataclasses.replace(graph, copies=copies), arcs, nodes


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("weights", ["spread", "zeros"])
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_a_vertex_with_copies_is_as_far_as_its_nearest_node(epsilon, weights, reverse):
    rng = seeded("copies", epsilon, weights, reverse)
    model = Model(street_edges(rng, WEIGHTS[weights], True, 5), [], True)
    graph, arcs, nodes = with_copies(model, rng)
    impassable = {graph.ids.name(vertex) for vertex in graph.copies.impassable}
    model.sources = ["1", graph.ids.name(graph.copies.vertices[5])]
    engine = Engine(graph, model.sources, epsilon, reverse=reverse)
    for _ in range(120):
        update = model.any_update(rng, WEIGHTS[weights])
        if update[0] == "insert" and rng.random() < 0.5:
            update = ("insert", *rng.sample(sorted({*impassable, *model.sources, "2"}), 2), 1.0)
        getattr(engine, update[0])(*update[1:])
        model.apply(*update)
        for u, v in model.weights.keys() - arcs.keys():
            tails, heads = nodes.setdefault(u, [u]), nodes.setdefault(v, [v])
            ends = tails[:1] if u in impassable else tails, heads[1:] if v in impassable else heads
            arcs[u, v] = list(product(*ends))
        usable = [
            (*map(str, arc[:: -1 if reverse else 1]), w) for u, v, w in model.arcs() for arc in arcs[u, v]
        ]
        roots = [str(node) for source in set(model.sources) - model.disabled for node in nodes[source]]
        found = dijkstra(usable, roots)
        for vertex in model.vertices:
            truth = min(found.get(str(node), math.inf) for node in nodes[vertex])
            distance, route = engine.distance(vertex), engine.route(vertex)
            assert at_most(truth, distance)
            assert at_most(engine.bounds(vertex)[1], (1 + epsilon) * truth)
            if route:
                at = set(nodes[route[0]])
                for step in pairwise(route):
                    at = {head for tail, head in arcs[step] if tail in at}
                assert at
                assert at_most(sum(model.weights[step] for step in pairwise(route)), distance)


def test_a_snapshot_is_right_when_inserts_and_sources_may_lie_inside_a_chain():
    ring = [(vertex, (vertex + 1) % 200, 1000 if vertex in (0, 199) else 1) for vertex in range(200)]
    engine = Engine(Graph.from_edges(ring), 100, 0)
    engine.insert(150, "spur", 1)
    engine.set_many(*zip(*((u, v, 2 * weight) for u, v, weight in ring), strict=True))
    assert engine.distance_array([0, 1, 199, "spur"]).tolist() == [2198, 198, 198, 101]
