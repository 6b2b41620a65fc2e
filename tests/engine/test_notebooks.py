"""The library as a pandas user meets it."""

import inspect
import math
import pickle
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import stream_dsssp
from stream_dsssp import Engine, Graph, InputError, Monitor, UpdateError, read_graph
from tests.support.program import dsssp

ROADS = pd.DataFrame(
    {"u": [1, 2, 1, 3], "v": [2, 3, 3, 40], "minutes": [4, 5, 12.5, 1], "street": list("abcd")}
)


@pytest.mark.parametrize("kind", [int, "Int64", float, str, "string", "category"])
def test_distances_map_onto_the_callers_own_ids(kind):
    roads = ROADS.astype({"u": kind, "v": kind})
    engine = Engine(Graph.from_frame(roads), 1)
    assert roads.v.map(engine.distance_series()).tolist() == [4, 9, 9, 10]
    assert roads.v.map(engine.distance_series(roads.v)).tolist() == [4, 9, 9, 10]


def test_an_array_of_distances_follows_the_ids_given(tmp_path):
    ROADS.to_csv(tmp_path / "roads.csv", index=False)
    engine = Engine(read_graph(tmp_path / "roads.csv"), 1)
    engine.insert(3, "new", 2)
    engine.delete(3, 40)
    assert engine.distance_array(ROADS.v).tolist() == [4, 9, 9, math.inf]
    assert engine.distance_array().tolist() == list(engine.distances().values()) == [0, 4, 9, math.inf, 11]
    with pytest.raises(UpdateError, match="no vertex '5'"):
        engine.distance_array(np.array([1, 5]))


def test_a_frame_is_understood_as_a_file_is():
    edges = ROADS.assign(oneway=[True, False, True, True], key=0).set_index(["u", "v", "key"])
    graph = Graph.from_frame(edges)
    assert (graph.directed, graph.edge_count, Engine(graph, 3).distance(2)) == (True, 5, 5)
    with pytest.raises(InputError, match="row 2: 'v' is missing"):
        Graph.from_frame(ROADS.assign(v=[2, 3, None, 40]))
    with pytest.raises(InputError, match="row 1: the edge from '2' to '3' has no 'minutes'"):
        Graph.from_frame(ROADS.assign(minutes=[1, None, 1, 1]))


@pytest.mark.parametrize("column", [np.array, list, pd.Series])
def test_arrays_may_hold_text_ids(column):
    graph = Graph.from_arrays(column(["007", "7"]), column(["7", "8"]), [1.0, 2.0])
    assert Engine(graph, "007").distance_series().to_dict() == {"007": 0, "7": 1, "8": 3}


def test_errors_recommend_keywords_and_leave_the_users_text_alone():
    with pytest.raises(InputError, match=r"'--x' to 'b'.*Pass directed=True to keep both, or directed=False"):
        Graph.from_frame(pd.DataFrame({"u": ["--x", "b"], "v": ["b", "--x"], "weight": [1, 2]}))
    with pytest.raises(InputError, match="Name them with from_column= and to_column="):
        Graph.from_frame(pd.DataFrame({name: ["x"] for name in ("one", "two", "three", "four")}))


def test_an_engine_shows_what_it_is_and_how_it_is_made():
    engine = Engine(Graph.from_frame(ROADS), [1, 2], 0)
    assert repr(engine) == "<Engine: 4 vertices, 4 edges; from '1', '2'; epsilon 0>"
    assert (
        str(inspect.signature(Engine)) == "(graph, source, epsilon=0.05, *, thresholds='auto', reverse=False)"
    )
    assert pickle.loads(pickle.dumps(engine)).distance_series().equals(engine.distance_series())
    assert dsssp("--version").stdout.split() == ["stream-dsssp", stream_dsssp.__version__]


def brief(alerts):
    return [(alert["vertex"], alert["distance"], alert.get("breached")) for alert in alerts]


def test_a_monitor_turns_events_and_frames_into_alerts():
    monitor = Monitor(Graph.from_frame(ROADS), 1, {3: 10, 40: math.nan})
    assert brief(monitor.initial) == [(3, 9, False), (40, 10, None)]
    assert brief(monitor.send({"op": "delete", "u": np.int64(1), "v": 2})) == [
        (3, 12.5, True),
        (40, 13.5, None),
    ]
    snapshot = pd.DataFrame({"u": [1, 3], "v": [2, 40], "weight": [1, math.inf]})
    assert brief(monitor.send(snapshot)) == [(3, 6, False), (40, None, None)]
    assert monitor.engine.route(3) == ["1", "2", "3"]


def test_a_monitor_loses_no_alert_to_a_rejected_event():
    monitor = Monitor(Graph.from_frame(ROADS), 1, ROADS.v)
    with pytest.raises(UpdateError, match="member 1: no edge"):
        monitor.send([{"op": "disable", "vertex": 40}, {"op": "delete", "u": 1, "v": 40}])
    assert brief(monitor.send()) == [(40, None, None)]


def test_a_monitor_takes_incidents_by_the_time_it_is_given():
    monitor = Monitor(Graph.from_frame(ROADS), 1, [3])
    night = {"start": datetime(2020, 1, 5, 22, tzinfo=UTC), "end": pd.Timestamp("2020-01-06T05:00Z")}
    assert monitor.send({"op": "incident", "id": 1, "edges": [(1, 2)], **night}, time="2020-01-01") == []
    assert brief(monitor.send(time="2020-01-06")) == [(3, 12.5, None)]
    assert brief(monitor.send()) == [(3, 9, None)]


@pytest.mark.parametrize(
    ("events", "distance"),
    [
        (pd.DataFrame({"u": [1], "v": [2], "weight": [5], "status": ["delete"]}), 7),
        (pd.DataFrame({"u": [1], "v": [2], "weight": [5], "action": ["restore"]}), 7),
        (pd.DataFrame({"op": ["delete"], "u": [1], "v": [2], "cost": [3], "length": [3]}), 9),
        ({"op": "set", "u": 1, "v": 2, "weight": 5, "time": pd.NaT}, 7),
    ],
)
def test_what_a_released_monitor_took_means_the_same(events, distance):
    graph = Graph.from_edges([(1, 2, 1), (2, 3, 2), (1, 3, 9)])
    monitor = Monitor(graph, 1, pd.Series([3], name="limit_sites"), 0)
    assert [alert["distance"] for alert in monitor.send(events)] == [distance]
