import copy
import math
import pickle

import numpy as np
import pytest

from stream_dsssp import Engine, Graph, InputError, UpdateError
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.engine.engine import COMPILED
from tests.support.model import WEIGHTS, seeded, sparse_edges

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


@pytest.mark.parametrize("column", [list, np.array, lambda values: np.array(values, object)])
@pytest.mark.parametrize("first_id", [0, -40, 10**12])
def test_set_many_equals_one_call_per_row(column, first_id):
    rng = seeded("batch")
    edges = [
        (first_id + int(u), first_id + int(v), w) for u, v, w in sparse_edges(rng, 80, WEIGHTS["spread"])
    ]
    rows = [(u, v, rng.choice([math.inf, w / 2, w * 2])) for u, v, w in rng.choices(edges, k=300)]
    rows.append((first_id, first_id + 500, 3.0))
    batched, single = (Engine(Graph.from_edges(edges), first_id, 0) for _ in range(2))
    for engine in (batched, single):
        engine.insert(*rows[-1][:2], 1.0)
    before = batched.distances()
    batched.set_many(*(column(values) for values in zip(*rows, strict=True)))
    for u, v, weight in rows:
        single.delete(u, v) if weight == math.inf else single.set(u, v, weight)
    assert batched.distances() == single.distances() != before


@pytest.mark.parametrize(
    "weights", [[1, -1], [1, "2"], [1, None], np.array([1, np.nan]), np.array([1, 1e301])]
)
def test_set_many_names_the_row_of_a_bad_weight(engine, weights):
    with pytest.raises(UpdateError, match="row 1: weight must be"):
        engine.set_many(["a", "b"], ["b", "c"], weights)
    assert engine.weight("a", "b") == 4


def test_set_many_applies_nothing_if_a_row_is_refused(engine):
    with pytest.raises(UpdateError, match="row 1: no edge"):
        engine.set_many(["a", "a"], ["b", "x"], [9, 9])
    with pytest.raises(InputError, match="differ in length"):
        engine.set_many(["a"], ["b"], [9, 9])
    assert engine.weight("a", "b") == 4


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_has_the_same_network_and_shares_none_of_it(engine, duplicate):
    engine.insert("c", "new", 2)
    engine.delete("a", "b")
    engine.disable(7)
    twin = duplicate(engine)
    assert (twin.distances(), twin.epsilon, twin.sources) == (engine.distances(), 0.05, ("a",))
    twin.restore("a", "b")
    assert (twin.distance("new"), engine.distance("new")) == (11, 14.5)


def test_a_dict_of_edges_gives_their_weights():
    assert list(Graph.from_edges({("a", "b"): 4, ("b", "c"): 2.5}).edges()) == [
        ("a", "b", 4),
        ("b", "c", 2.5),
    ]
    assert list(Graph.from_edges({("a", "b"): {"weight": 4}}).edges()) == [("a", "b", 4)]
    with pytest.raises(InputError, match="edge 0: the weight 'far' is not a number"):
        Graph.from_edges({("a", "b"): "far"})


def test_prune_forgets_removed_inserts_and_nothing_else(engine):
    for leaf in ("gone", "kept"):
        engine.insert("c", leaf, 2)
        engine.disable(leaf)
    engine.delete("c", "gone")
    engine.delete("a", "b")
    before = engine.stats()
    assert (before["prunable_edges"], engine.prune(), engine.prune()) == (1, True, False)
    assert ("gone" in engine, engine.changes().disabled, engine.stats()["prunable_edges"]) == (
        False,
        ["kept"],
        0,
    )
    assert engine.stats()["arcs_scanned"] >= before["arcs_scanned"] > 0
    engine.enable("kept")
    assert engine.distance("kept") == 14.5
    assert engine.restore("a", "b")


def test_inserts_are_refused_while_a_million_removed_ones_are_remembered(engine):
    for hub in range(1000):
        for leaf in range(1000, 2000):
            engine.insert(hub + 10, leaf + 10, 1.0)
    assert engine.insert("c", "new", 1.0)
    engine.set_many(
        np.repeat(np.arange(10, 1010), 1000), np.tile(np.arange(1010, 2010), 1000), np.full(10**6, np.inf)
    )
    with pytest.raises(UpdateError, match=r"1,000,000 inserted edges are removed.*prune") as refusal:
        engine.insert("c", "newer", 1.0)
    assert (refusal.value.reason, "newer" in engine, engine.restore(10, 1010)) == ("too_large", False, True)
