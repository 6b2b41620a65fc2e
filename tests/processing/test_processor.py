import math
from itertools import combinations
from types import SimpleNamespace

import pytest

from stream_dsssp import Graph, InputError, UpdateError
from stream_dsssp.events.codec import decode_event, encode
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from tests.support.model import seeded

EDGES = [("a", "b", 4.0), ("b", "c", 5.0), ("a", "c", 12.5), ("c", "d", 1.0)]


def started(watches, sources="a", **options):
    processor = Processor(Graph.from_edges(EDGES), sources, **options)
    processor.configure(watches)
    return processor, processor.start()


def brief(alerts):
    return [(alert.vertex, alert.kind, alert.distance, alert.previous) for alert in alerts]


def records(*values):
    encoded = [encode(value, "msgpack") if isinstance(value, dict) else value for value in values]
    return [SimpleNamespace(offset=index, value=value) for index, value in enumerate(encoded)]


def test_an_alert_names_its_cause_and_echoes_the_id():
    processor, initial = started({"c": None})
    assert (brief(initial), initial[0].cause) == ([("c", "initial", 9, None)], None)
    (alert,) = processor.process(Event("delete", "a", "b", id="works-17"), 2, 41)
    assert alert.as_dict() == {
        "network": "default",
        "vertex": "c",
        "kind": "changed",
        "distance": 12.5,
        "previous": 9.0,
        "epsilon": 0.05,
        "cause": {"partition": 2, "offset": 41, "op": "delete", "u": "a", "v": "b", "id": "works-17"},
        "timestamp": alert.timestamp,
        "source": "a",
    }


def test_cutting_off_and_reconnecting_are_reported_at_once():
    processor, _ = started({"d": 11.0}, routes=True)
    (lost,) = processor.process(Event("disable", vertex="c"))
    assert brief([lost]) == [("d", "unreachable", None, 10)]
    assert (lost.breached, lost.as_dict()["route"], lost.source, processor.unreachable_count) == (
        True,
        None,
        None,
        1,
    )
    (back,) = processor.process(Event("enable", vertex="c"))
    assert brief([back]) == [("d", "reachable", 10, None)]
    assert (back.breached, back.route, processor.unreachable_count) == (False, ["a", "b", "c", "d"], 0)


def test_the_alert_names_the_nearest_source():
    processor, (first,) = started({"c": None}, sources=["a", "d"])
    (second,) = processor.process(Event("disable", vertex="d"))
    assert [(first.source, first.distance), (second.source, second.distance)] == [("d", 1), ("a", 9)]


def test_a_change_under_a_billionth_is_no_change_until_it_adds_up():
    processor, _ = started({"b": None}, epsilon=0)
    assert processor.process(Event("increase", "a", "b", 4 + 3e-9)) == []
    assert brief(processor.process(Event("increase", "a", "b", 4 + 6e-9))) == [("b", "changed", 4 + 6e-9, 4)]


def test_watch_and_unwatch_events_change_the_list():
    processor, _ = started({"c": None})
    assert brief(processor.process(Event("watch", vertex="b"))) == [("b", "initial", 4, None)]
    assert processor.process(Event("watch", vertex="b")) == []
    assert [alert.breached for alert in processor.process(Event("watch", vertex="b", limit=3.0))] == [True]
    processor.process(Event("unwatch", vertex="c"))
    assert brief(processor.process(Event("delete", "a", "b"))) == [("b", "changed", 17.5, 4)]
    assert brief(processor.process(Event("watch", vertex="c"))) == [("c", "initial", 12.5, None)]
    assert processor.watch_count == 2


def test_a_watch_on_a_missing_vertex_warns_and_wakes_when_it_is_inserted(caplog):
    processor, _ = started({})
    assert brief(processor.process(Event("watch", vertex="new\n"))) == [("new\n", "initial", None, None)]
    assert "'new\\n', which the graph does not have yet" in caplog.text
    assert processor.process(Event("insert", "new\n", "island", 1.0)) == []
    assert brief(processor.process(Event("insert", "island", "b", 1.0))) == [("new\n", "reachable", 6, None)]


def test_a_configured_watch_must_exist():
    with pytest.raises(InputError, match="watched vertex 'z' is not a vertex"):
        started({"z": None})


def test_rejections_and_tombstones_are_counted_and_never_stop_a_batch():
    processor, _ = started({"c": None})
    delete = {"op": "delete", "u": "a", "v": "b"}
    batch = records(b"junk", None, {**delete, "op": "increase", "weight": 1}, delete, delete)
    outcome = processor.process_records(0, batch)
    assert (outcome.end, [alert.cause["offset"] for alert in outcome.alerts]) == (5, [3])
    assert [(index, error.reason) for index, error in outcome.rejections] == [
        (0, "malformed"),
        (2, "not_an_increase"),
    ]
    tally = processor.take_tally()
    assert tally.events() == {
        ("unknown", "rejected"): 1,
        ("unknown", "tombstone"): 1,
        ("increase", "rejected"): 1,
        ("delete", "applied"): 1,
        ("delete", "unchanged"): 1,
    }
    assert tally.rejections == {"malformed": 1, "not_an_increase": 1}
    assert {op: sum(buckets) for op, (buckets, _) in tally.durations().items()} == {"delete": 2}
    assert processor.take_tally().events() == {}


def test_a_batch_pauses_after_the_event_that_fills_it_with_alerts():
    processor, _ = started({"b": None, "c": None}, epsilon=0)
    batch = records(*({"op": "increase", "u": "a", "v": "b", "weight": weight} for weight in (5, 6, 7)))
    first = processor.process_records(0, batch, max_alerts=3)
    second = processor.process_records(0, batch, first.end, max_alerts=3)
    assert [(first.end, len(first.alerts)), (second.end, len(second.alerts))] == [(2, 4), (3, 2)]


def test_an_edge_on_two_partitions_gets_a_warning_and_a_count(caplog):
    processor, _ = started({})
    processor.process(Event("set", "a", "b", 5.0), 0)
    processor.process(Event("set", "b", "c", 6.0), 1)
    processor.process(Event("set", "b", "a", 6.0), 3)
    assert processor.take_tally().split_edges == 1
    assert "partitions 0 and 3" in caplog.text


def test_changed_configuration_applies_across_a_restart_and_events_still_outrank_it():
    before, _ = started({"b": None, "c": None, "d": None})
    before.process(Event("unwatch", vertex="d"))
    after = Processor(before.engine.graph, "a", watches=before.saved_watches())
    after.configure({"a": None, "c": 8.0, "d": None})
    assert sorted(brief(after.start())) == [("a", "initial", 0, None), ("c", "initial", 9, None)]
    assert sorted(after.watches()) == [("a", None, 0), ("c", 8, 9)]


def test_a_remembered_alert_is_not_repeated():
    processor = Processor(Graph.from_edges(EDGES), "a")
    processor.configure({"b": None, "d": None})
    processor.catch_up(Event("delete", "c", "d"), 0, 0, ())
    processor.remember("b", 4.0, None)
    processor.remember("d", None, None)
    assert processor.start() == []
    assert processor.watches() == [("b", None, 4), ("d", None, math.inf)]


def test_the_start_up_line_gives_the_build_the_size_and_the_promise():
    assert (
        started({})[0].describe()
        == "compiled engine; 4 vertices, 4 edges; distances within 5% (epsilon 0.05)"
    )


def test_records_read_straight_from_their_bytes_do_what_the_codec_says():
    rng, ids = seeded("plain"), ["a", "b", 7, 300, 70_000, 2**40, 2**63, "é", "x" * 40]
    graph = Graph.from_edges([(u, v, 5.0) for u, v in combinations(ids, 2)])
    values = []
    for _ in range(20_000):
        fields = {
            "op": rng.choice(["delete", "increase", "set", "restore"]),
            "u": rng.choice(ids),
            "v": rng.choice(ids),
        }
        fields["weight"] = rng.choice([rng.uniform(1, 9), 3, 200, 2**63, 0, -1, math.nan, 1e301, "4", None])
        fields |= rng.choice(
            [{}, {}, {"id": 7}, {"id": "é"}, {"id": math.inf}, {"time": "noon"}, {"link": "L"}]
        )
        data = bytearray(encode(dict(rng.sample(list(fields.items()), len(fields))), "msgpack"))
        if rng.random() < 0.4:
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 9])] = rng.randbytes(rng.choice([0, 1, 1]))
        values.append(bytes(data))
    fast, slow, alerts, rejections = *(Processor(graph, "a", epsilon=0) for _ in range(2)), [], []
    for processor in (fast, slow):
        processor.configure(dict.fromkeys(graph.ids))
        processor.start()
    for offset, value in enumerate(values):
        try:
            alerts += slow.process(decode_event(value), 0, offset)
        except UpdateError as error:
            rejections.append((offset, error.reason))
    outcome = fast.process_records(0, records(*values), max_alerts=10**9)
    assert [(index, error.reason) for index, error in outcome.rejections] == rejections
    assert [(one.vertex, one.distance, one.cause) for one in outcome.alerts] == [
        (one.vertex, one.distance, one.cause) for one in alerts
    ]
    assert min(len(alerts), len(rejections)) > 1000
