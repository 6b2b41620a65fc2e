import math
from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from stream_dsssp import Engine, Graph, InputError
from stream_dsssp.events.event import FIRST_OPERATIONS, parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.workloads import WORKLOADS, generate


def grid(side=12, directed=False, weights=(1.0, 2.0, 3.5)):
    random = Random(1)
    pairs = [(v, v + 1) for v in range(side * side) if (v + 1) % side]
    pairs += [(v, v + side) for v in range(side * (side - 1))]
    return Graph.from_edges([(u, v, random.choice(weights)) for u, v in pairs], directed=directed)


def events(graph, name, count=2000, seed=0, watches=()):
    return list(generate(graph, name, count=count, seed=seed, sources=["0"], watches=watches))


GRAPHS = {
    "grid": grid(),
    "directed": grid(directed=True),
    "zeros": grid(weights=(0.0, 0.0, 1.0)),
    "all zero": grid(3, weights=(0.0,)),
    "huge": grid(3, weights=(1e300,)),
    "one edge": Graph.from_edges([(0, 1, 1.0)]),
    "taken names": Graph.from_edges([(0, "new-0", 1.0), ("new-0", "new-1", 1.0)]),
}


@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.parametrize("shape", GRAPHS)
def test_every_event_is_accepted(shape, name):
    processor = Processor(GRAPHS[shape], "0")
    stream = events(GRAPHS[shape], name)
    for event in stream:
        processor.process(parse_event(event.as_dict()))
    assert len(stream) == 2000 or (stream and name in ("traffic", "closures", "adversary"))


@pytest.mark.parametrize("name", WORKLOADS)
def test_the_seed_decides_the_stream(name):
    assert events(grid(), name, 200) == events(grid(), name, 200) != events(grid(), name, 200, seed=1)


def test_closures_end_when_every_edge_is_gone():
    assert sorted((e.u, e.v) for e in events(grid(), "closures", None)) == sorted(
        (u, v) for u, v, _ in grid().edges()
    )


def test_traffic_deletes_one_edge_in_twenty():
    assert 70 < Counter(event.op for event in events(grid(), "traffic"))["delete"] < 130


def test_adversary_hits_the_watched_route_then_moves_on_until_nothing_is_reachable():
    engine = Engine(grid(), "0")
    on_route = 0
    for event in events(grid(), "adversary", None, watches=["143"]):
        if route := engine.route("143"):
            assert {event.u, event.v} in [{u, v} for u, v in pairwise(route)]
            on_route += 1
        engine.delete(event.u, event.v) if event.op == "delete" else engine.increase(
            event.u, event.v, event.weight
        )
    assert on_route > 20
    assert [vertex for vertex, distance in engine.distances().items() if distance < math.inf] == ["0"]


def test_dense_creeps_up_the_lightest_edge_at_the_source():
    stream = events(Graph.from_edges([(1, 0, 5.0), (0, 2, 9.0), (1, 2, 1.0)]), "dense", 50)
    assert all({event.u, event.v} == {"0", "1"} for event in stream)
    assert all(1.0001 <= b.weight / a.weight <= 1.001 for a, b in pairwise(stream))


@pytest.mark.parametrize("name", ["recovery", "mixed"])
def test_long_streams_keep_the_network_near_its_start(name):
    processor = Processor(grid(), "0", epsilon=0)
    before = processor.engine.distances()
    stream = events(grid(), name, 30_000)
    for event in stream:
        processor.process(event)
    after = processor.engine.distances()
    assert sum(after[v] <= 2 * before[v] for v in before) > 0.9 * len(before)
    assert len(after) <= len(before) + 100
    assert processor.watch_count <= 5
    assert name != "mixed" or {event.op for event in stream} == set(FIRST_OPERATIONS)


def test_a_missing_source_is_refused_before_the_first_event():
    with pytest.raises(InputError, match="needs a source"):
        generate(grid(), "adversary", count=1, seed=0)
