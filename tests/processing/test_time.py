"""An alert's `time` is when its step happened by the events' own clock."""

import json
from types import SimpleNamespace

import msgpack

from stream_dsssp import Graph
from stream_dsssp.processing.processor import Processor
from tests.support.program import dsssp, json_lines

GRAPH = Graph.from_edges([("a", "b", 4.0), ("b", "c", 5.0)])
NOON = 1_800_000_000_000


def started(**options):
    processor = Processor(GRAPH, "a", epsilon=0, **options)
    processor.configure({"c": None})
    assert "time" not in processor.start()[0].as_dict()
    return processor


def records(*timestamps):
    events = [{"op": "set", "u": "a", "v": "b", "weight": 10.0 + n, "time": 5} for n in range(4)]
    values = [
        msgpack.packb(events[0]),
        json.dumps(events[1]).encode(),
        *map(msgpack.packb, (events[2:3], events[3])),
    ]
    return [SimpleNamespace(offset=n, value=values[n], timestamp=time) for n, time in enumerate(timestamps)]


def test_the_service_goes_by_each_records_timestamp():
    alerts = started().process_records(0, records(NOON, NOON + 1, NOON + 2, -1)).alerts
    assert [alert.as_dict().get("time") for alert in alerts] == [NOON, NOON + 1, NOON + 2, None]


def test_records_can_be_one_step_without_settling():
    outcome = started().process_records(0, records(NOON, NOON + 1, NOON + 2), 0, 0, 0.0, None, True)
    assert (outcome.end, [(alert.distance, alert.time) for alert in outcome.alerts]) == (3, [(17, NOON + 2)])


def test_a_step_that_was_open_at_a_restart_keeps_its_time():
    old = started(settle=60)
    assert old.process_records(0, records(NOON, NOON + 1)).alerts == []
    new = Processor(GRAPH, "a", settle=60, saved=old.conditions.save(), watches=old.saved_watches())
    assert new.start(old.step.saved()) == []
    (alert,) = new.end_step()
    assert (alert.time, alert.cause) == (NOON + 1, old.step.cause())


def test_a_file_goes_by_its_events_and_incidents(tmp_path):
    (tmp_path / "roads.csv").write_text("u,v,weight\na,b,4\n")
    events = [
        {"op": "incident", "id": 1, "vertices": ["b"], "start": NOON + 5, "end": NOON + 9, "time": NOON},
        {"op": "set", "u": "a", "v": "b", "weight": 6, "time": NOON + 20},
        {"op": "delete", "u": "a", "v": "b"},
    ]
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, events)))
    done = dsssp("replay", tmp_path / "roads.csv", tmp_path / "day.jsonl", "--source=a", "--watch=b")
    assert [alert.get("time") for alert in json_lines(done.stdout)] == [
        None,
        NOON + 5,
        NOON + 9,
        NOON + 20,
        None,
    ]
