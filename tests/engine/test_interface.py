import math

import numpy as np
import pytest

from stream_dsssp import Engine, Graph, InputError, UpdateError
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.engine.engine import COMPILED
from tests.support.model import WEIGHTS, Model, seeded, sparse_edges

EDGES = [("a", "b", 4.0), ("b", "c", 5.0), ("a", "c", 12.5), ("c", 7, 1.0), ("007", "x", 1.0)]


@pytest.fixture
def engine():
    return Engine(Graph.from_edges(EDGES), source="a")


def test_the_compiled_engine_is_the_one_that_runs():
    assert COMPILED


def test_a_fresh_sparse_graph_gives_exact_distances(engine):
    assert engine.distances() == {"a": 0, "b": 4, "c": 9, "7": 10, "007": math.inf, "x": math.inf}
    assert engine.bounds(7) == pytest.approx((10, 10.5))
    assert engine.route(np.int64(7)) == ["a", "b", "c", "7"]


def test_updates_say_whether_they_changed_anything(engine):
    assert [engine.delete("b", "a"), engine.delete("a", "b")] == [True, False]
    assert [engine.increase("b", "c", 6), engine.increase("b", "c", 6)] == [True, False]
    assert [engine.restore("a", "b"), engine.restore("a", "b")] == [True, False]
    assert [engine.disable("b"), engine.disable("b"), engine.enable("b"), engine.enable("b")] == [
        True,
        False,
    ] * 2
    assert not engine.insert("loop", "loop", 1)
    assert "loop" not in engine


@pytest.mark.parametrize(
    ("update", "reason", "words"),
    [
        (("increase", "b", "c", 4.9), "not_an_increase", "weighs 5.0"),
        (("increase", "a", "b", 9), "edge_deleted", "is removed"),
        (("delete", "a", "nowhere"), "unknown_edge", "no vertex 'nowhere'"),
        (("set", "a", 7, 1), "unknown_edge", "not adjacent"),
        (("restore", "a", "a"), "unknown_edge", "loops"),
        (("disable", "nowhere"), "unknown_vertex", "no vertex 'nowhere'"),
        *(
            ((op, "b", end, weight), "bad_weight", "weight must be")
            for op, end in (("increase", "c"), ("set", "c"), ("insert", "new"))
            for weight in (-1, math.nan, math.inf, 1e301, 10**400, "6", None, True)
        ),
    ],
)
def test_a_refused_update_names_its_reason_and_changes_nothing(engine, update, reason, words):
    engine.delete("a", "b")
    before = engine.distances(), list(engine.changes().edges())
    with pytest.raises(UpdateError, match=words) as refusal:
        getattr(engine, update[0])(*update[1:])
    assert refusal.value.reason == reason
    assert (engine.distances(), list(engine.changes().edges())) == before


def test_a_one_way_arc_is_named_as_the_reverse():
    engine = Engine(Graph.from_edges(EDGES, directed=True), "a")
    with pytest.raises(UpdateError, match="only the reverse arc exists"):
        engine.delete("b", "a")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"source": "nowhere"}, "source 'nowhere' is not a vertex"),
        ({"source": []}, "at least one source"),
        *(({"source": "a", "epsilon": bad}, "epsilon must be") for bad in (-0.1, math.nan, 11, "0.05")),
        ({"source": "a", "thresholds": "sometimes"}, "thresholds must be"),
        ({"source": "a", "thresholds": "always", "epsilon": 0}, "needs an undirected graph and epsilon"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Engine(Graph.from_edges(EDGES), **settings)


def test_an_engine_never_changes_its_graph(engine):
    before = engine.graph.fingerprint()
    engine.delete("a", "b")
    engine.insert("c", "new", 2)
    assert engine.graph.fingerprint() == before
    assert Engine(engine.graph, "a").distance("c") == 9


def test_edges_of_a_disabled_vertex_keep_their_state_and_take_updates(engine):
    engine.disable("b")
    engine.increase("a", "b", 6)
    assert (engine.distance("b"), engine.distance("c"), engine.weight("a", "b")) == (math.inf, 12.5, 6)
    engine.enable("b")
    assert engine.distance("c") == 11


def test_restore_returns_an_inserted_edge_to_its_first_weight(engine):
    engine.insert("c", "new", 2)
    engine.insert("new", "c", 30)
    engine.delete("a", "b")
    assert list(engine.changes().edges()) == [
        EdgeChange("a", "b", math.inf, 4, False),
        EdgeChange("c", "new", 30, 2, True),
    ]
    engine.restore("new", "c")
    assert engine.distance("new") == 14.5


@pytest.mark.parametrize("thresholds", ["auto", "always"])
def test_a_graph_can_grow_from_one_vertex(thresholds):
    engine = Engine(
        Graph.from_arrays(np.array([0]), np.array([0]), np.array([1.0])), 0, thresholds=thresholds
    )
    for vertex in range(1, 200):
        engine.insert(0, f"leaf{vertex}", vertex)
        engine.insert(vertex - 1, vertex, 1)
    assert (engine.distance(199), engine.distance("leaf150")) == (199, 150)


def test_set_many_equals_one_call_per_row():
    rng = seeded("batch")
    edges = sparse_edges(rng, 80, WEIGHTS["spread"])
    rows = [(int(u), int(v), rng.choice([math.inf, w / 2, w * 2])) for u, v, w in rng.choices(edges, k=300)]
    graph = Model(edges, ["0"]).graph
    batched, single = Engine(graph, 0), Engine(graph, 0)
    batched.set_many(*(np.array(column) for column in zip(*rows, strict=True)))
    for u, v, weight in rows:
        single.delete(u, v) if weight == math.inf else single.set(u, v, weight)
    assert batched.distances() == single.distances() != Engine(graph, 0).distances()
    assert batched.stats() == single.stats()


def test_set_many_applies_nothing_if_a_row_is_refused(engine):
    with pytest.raises(UpdateError, match="row 1: no edge"):
        engine.set_many(["a", "a"], ["b", "x"], [9, 9])
    with pytest.raises(InputError, match="differ in length"):
        engine.set_many(["a"], ["b"], [9, 9])
    assert engine.weight("a", "b") == 4
