"""A Monitor's pairs, questions and replays, and the frames that it takes."""

import math

import pandas as pd
import pytest

from stream_dsssp import Graph, InputError, Monitor, UpdateError, read_graph

ROADS = pd.DataFrame({"u": [1, 2, 1, 3], "v": [2, 3, 3, 40], "minutes": [4, 5, 12.5, 1]})
GRAPH = Graph.from_frame(ROADS)
EIGHT = 1_799_136_000_000  # 2027-01-05 08:00 UTC
HOUR = 3_600_000
LIMITS = pd.DataFrame({"site": [3, 40], "limit": [10, None]})
PAIRS = pd.DataFrame({"from": [2, 40], "to": [3, 1], "limit": [6, None]})


def limits(monitor):
    return {alert["vertex"]: alert.get("limit") for alert in monitor.initial}


@pytest.mark.parametrize(
    "watches",
    [
        LIMITS,
        LIMITS.set_index("site"),
        LIMITS.astype({"site": float}),
        LIMITS.set_index("site")["limit"],
        pd.Series({3: 10, 40: None}),
        pd.Series({3: 10, 40: pd.NA}, dtype="Int64"),
        pd.DataFrame({"node": [3, 40], "max_seconds": [600, None]}),
    ],
)
def test_limits_may_be_frames_or_series(watches):
    assert limits(Monitor(GRAPH, 1, watches)) == {3: 10, 40: None}


def test_a_series_that_could_be_vertices_or_limits_is_vertices_unless_its_name_says_so(caplog):
    assert limits(Monitor(GRAPH, 1, ROADS.v)) == {2: None, 3: None, 40: None}
    assert not caplog.messages
    assert limits(Monitor(GRAPH, 1, pd.Series({3: 40}, name="limit"))) == {3: 40}
    assert limits(Monitor(GRAPH, 1, pd.Series({3: 40}))) == {40: None}
    assert "name it 'limit'" in caplog.text


@pytest.mark.parametrize(
    "pairs", [{(2, 3): 6, (40, 1): None}, PAIRS, PAIRS.set_index(["from", "to"])["limit"]]
)
def test_pairs_need_no_source_and_keep_their_ids(pairs):
    monitor = Monitor(GRAPH, pairs=pairs)
    brief = [(one["source"], one["vertex"], one["distance"], one.get("limit")) for one in monitor.initial]
    assert brief == [(2, 3, 5, 6), (40, 1, 10, None)]
    (alert,) = monitor.send({"op": "delete", "u": 3, "v": 40})
    assert (alert["source"], alert["vertex"], alert["pair"], alert["distance"]) == (40, 1, True, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"watches": [3]}, "it has none; give source="),
        ({"pairs": [3]}, r"must be \(source, vertex\), not 3"),
        ({"pairs": LIMITS}, "'3' has no source"),
        ({"source": 1, "watches": LIMITS["limit"]}, "needs the vertices as its index"),
        ({"source": 1, "watches": LIMITS.assign(limit=[1, -2])}, "watches: row 1: a limit"),
        ({"source": 1, "watches": pd.Series([5.0, 6.0], [3, 3])}, "given twice"),
        ({"source": 1, "watches": pd.Series({3: 5.5, 99: 6.0})}, "'99' is not a vertex"),
        ({"source": 1, "watches": pd.Series([3, pd.NA])}, "a vertex id must be"),
    ],
)
def test_bad_watches_get_a_clear_error(arguments, message):
    with pytest.raises(InputError, match=message):
        Monitor(GRAPH, **arguments)


@pytest.mark.parametrize(
    "row",
    [
        {"action": "Increase", "a": 2, "b": 3, "new_minutes": 7, "minutes": 5},
        {"node_a": 2, "node_b": 3, "value": 7},
        {"town": 2, "village": 3, "seconds": 420},
        {"u": 2, "v": 3, "weight": 7, "event": "rush hour"},
    ],
)
def test_a_frame_of_events_takes_the_names_that_files_do(row):
    alerts = Monitor(GRAPH, 1, [3], 0).replay(pd.DataFrame([row | {"timestamp": "2027-01-05 08:00"}]))
    assert alerts[["time", "vertex", "distance"]].values.tolist() == [[EIGHT, 3, 11]]


def test_a_replay_makes_a_step_for_each_time_and_each_incident(caplog):
    day = pd.DataFrame(
        [
            {"time": EIGHT + 3 * HOUR, "u": 1, "v": 2, "minutes": 1},
            {"time": EIGHT, "u": 1, "v": 2, "minutes": 6},
            {"time": EIGHT, "u": 2, "v": 3, "minutes": 6},
            {
                "time": EIGHT,
                "op": "incident",
                "id": "w",
                "vertices": [3],
                "start": EIGHT + HOUR,
                "end": EIGHT + 2 * HOUR,
            },
        ]
    )
    alerts = Monitor(GRAPH, 1, {3: 10}, 0).replay(day.assign(time=pd.to_datetime(day.time, unit="ms")))
    assert (alerts.time - EIGHT).tolist() == [0, HOUR, 2 * HOUR, 3 * HOUR]
    assert alerts.distance.fillna(math.inf).tolist() == [12, math.inf, 12, 7]
    assert [repr(source) for source in alerts.source] == ["1", "None", "1", "1"]
    assert (alerts.breached.tolist(), caplog.messages) == ([True, True, True, False], [])


def test_a_replay_names_a_bad_row_and_loses_no_alert():
    monitor, day = Monitor(GRAPH, 1, [3], 0), pd.DataFrame({"u": [9, 2], "v": [2, 3], "weight": [1, 6]})
    with pytest.raises(InputError, match="row 0 has no time"):
        monitor.replay(day)
    with pytest.raises(UpdateError, match=r"1 of 2 rows were rejected.*row 0: "):
        monitor.replay(day.assign(time=[EIGHT, EIGHT + HOUR]))
    assert [monitor.replay(day[:0]).distance.tolist() for _ in range(2)] == [[10], []]


def test_a_step_has_the_time_that_it_was_given(caplog):
    monitor, slow = Monitor(GRAPH, 1, [2], 0), {"op": "set", "u": 1, "v": 2}
    alerts = monitor.send(slow | {"weight": 5}) + monitor.send(slow | {"weight": 6}, time="2027-01-05 08:00")
    alerts += monitor.send([slow | {"weight": 7, "time": EIGHT + 1}])
    assert ([alert.get("time") for alert in alerts], caplog.messages) == ([None, EIGHT, EIGHT + 1], [])
    monitor.send([slow | {"weight": 8, "time": EIGHT + n} for n in range(2)])
    assert "replay(frame) makes a step for each time" in caplog.text


def test_questions_answer_in_the_callers_ids_and_change_nothing():
    monitor = Monitor(GRAPH, 1, {40: 20})
    (risk,) = monitor.risks()
    assert (risk["vertex"], risk["source"], risk["worst"], risk["at_risk"]) == (40, 1, None, True)
    assert risk["failure"] == [{"op": "delete", "u": 3, "v": 40}] == monitor.risks(by="failure")[0]["failure"]
    assert monitor.risks(ignore_within=1)[0]["worst"] == 13.5
    (change,) = monitor.what_if(risk["failure"])["changes"]
    assert (change["vertex"], change["before"], change["after"]) == (40, 10, None)
    works = {"op": "incident", "id": "w", "vertices": [3], "start": EIGHT, "end": EIGHT + HOUR}
    assert monitor.send(works, time=EIGHT - HOUR) == []
    (period,) = monitor.outlook()["periods"]
    assert (period["start"], period["incidents"], period["watches"][0]["vertex"]) == (EIGHT, ["w"], 40)
    (change,) = monitor.what_if({"op": "clear", "id": "w"}, at="2027-01-05 08:30")["changes"]
    assert (change["before"], change["after"], monitor.engine.distance(40)) == (None, 10, 10)


def test_places_may_be_a_frame(tmp_path):
    (tmp_path / "roads.csv").write_text("u,v,metres\na,b,150\n")
    (tmp_path / "nodes.csv").write_text("id,lat,lon\na,47,8\nb,47,8.002\n")
    places = pd.DataFrame({"name": ["Farm", "Mill"], "lat": [47.0, 47.0], "lon": [8.0005, 8.0015]})
    places.to_csv(tmp_path / "places.csv", index=False)
    distances = [
        Monitor(
            read_graph(tmp_path / "roads.csv", vertex_file=tmp_path / "nodes.csv", places=given),
            "Farm",
            ["Mill"],
        ).initial[0]["distance"]
        for given in (tmp_path / "places.csv", places, [places.iloc[0], places[1:].set_index("name")])
    ]
    assert distances == [150] * 3  # each place is tied to its nearest vertex


def test_weights_may_be_named_time_beside_a_timestamp():
    roads = ROADS.rename(columns={"minutes": "time"})
    alerts = Monitor(Graph.from_frame(roads), 1, [2], 0).replay(roads[:1].assign(time=6, timestamp=EIGHT))
    assert alerts[["time", "distance"]].values.tolist() == [[EIGHT, 6]]
