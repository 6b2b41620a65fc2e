import pytest

from stream_dsssp import Graph
from stream_dsssp.events.codec import decode_event, encode
from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.events.members import MembersError, as_spans
from stream_dsssp.events.packing import packed
from stream_dsssp.processing.processor import Processor

EDGES = [("a", "b", 4.0), ("b", "c", 5.0), ("a", "c", 12.5), ("a", "d", 20.0), ("d", "c", 1.0)]
CUT = [{"op": "delete", "u": "a", "v": "b"}, {"op": "delete", "u": "a", "v": "c"}]


def started(limit=None, **options):
    processor = Processor(Graph.from_edges(EDGES), "a", **options)
    processor.configure({"c": limit})
    processor.start()
    return processor


def send(processor, fields, offset=0):
    return [(alert.distance, alert.cause) for alert in processor.process(parse_event(fields), 1, offset)]


@pytest.mark.parametrize(
    ("record", "names"),
    [
        ({"op": "bundle", "id": "duct-4", "events": CUT}, {"op": "bundle", "id": "duct-4"}),
        (CUT, {"op": "bundle"}),
        ({"op": "set_many", "u": ["a", "a"], "v": ["b", "c"], "weight": [None, None]}, {"op": "set_many"}),
    ],
)
def test_a_record_of_many_is_one_step_whose_cause_counts_its_members(record, names):
    processor = started()
    assert send(processor, record, 7) == [(21, {"partition": 1, "offset": 7, **names, "count": 2})]
    tally = processor.take_tally()
    assert sum(tally.events().values()) == sum(sum(buckets) for buckets, _ in tally.durations().values()) == 2


def test_a_watch_made_inside_a_bundle_sees_only_its_end():
    alerts = started().process(parse_event([CUT[0], {"op": "watch", "vertex": "b"}, CUT[1]]))
    assert [(alert.vertex, alert.kind, alert.distance) for alert in alerts] == [
        ("b", "initial", 26),
        ("c", "changed", 21),
    ]


def test_bad_members_are_rejected_alone_and_counted_one_by_one():
    processor = started()
    members = [{"op": "delete", "u": "a", "v": "z"}, CUT[0], [CUT[1]], {"op": "bundle", "events": []}, None]
    with pytest.raises(
        MembersError, match="4 of 5 members were rejected, and the rest applied; member 0"
    ) as raised:
        processor.take(parse_event(members), 0, 0)
    failures = raised.value.failures
    assert as_spans(failures.indexes) == [(0, 0), (2, 4)]
    assert [reason for _, reason, _ in failures.explained] == ["unknown_edge", *["malformed"] * 3]
    assert "bundles do not nest" in failures.explained[1][2]
    assert [alert.distance for alert in processor.end_step()] == [12.5]
    tally = processor.take_tally()
    assert tally.events() == {("delete", "applied"): 1, ("delete", "rejected"): 1, ("unknown", "rejected"): 3}
    assert tally.rejections == {"unknown_edge": 1}


def test_every_bad_row_of_a_large_table_is_counted_and_the_first_are_explained():
    processor, rows = (
        started(),
        [("a", "z", 1)] * 500 + [("a", 1.5, 1), ("a", "b", True), ("a", "b", 10**400), ("a", "b", 6)],
    )
    with pytest.raises(MembersError) as raised:
        processor.take(Event("set_many", *map(list, zip(*rows, strict=True))), 0, 0)
    assert (as_spans(raised.value.failures.indexes), len(raised.value.failures.explained)) == ([(0, 502)], 20)
    assert [alert.distance for alert in processor.end_step()] == [11]


def test_flaps_inside_a_settling_period_say_nothing_and_cost_nothing():
    processor = started(settle=5.0)
    work = processor.engine.stats()["arcs_scanned"]
    for _ in range(20):
        assert send(processor, CUT[0]) == send(processor, {"op": "restore", "u": "a", "v": "b"}) == []
    assert (processor.tick(4999), processor.tick(5000), processor.tick(5000)) == (None, [], None)
    assert processor.engine.stats()["arcs_scanned"] == work


def test_a_period_starts_at_the_first_change_and_names_the_last_event():
    processor = started(settle=5.0)
    send(processor, {"op": "restore", "u": "a", "v": "b"})
    assert processor.tick(3000) is None
    send(processor, CUT[0])
    assert processor.tick(7000) is None
    send(processor, CUT[1], 2)
    assert processor.next_due() == 8000
    (alert,) = processor.tick(8000)
    assert (alert.distance, alert.previous, alert.cause) == (
        21,
        9,
        {"partition": 1, "offset": 2, **CUT[1], "count": 2},
    )
    assert sum(sum(buckets) for buckets, _ in processor.take_tally().durations().values()) == 3


@pytest.mark.parametrize("epsilon", [0, 0.05, 10])
def test_crossing_a_limit_alerts_however_small_the_change(epsilon):
    processor = started(9.0, epsilon=epsilon)
    for weight, breached in ((4 + 1e-12, True), (4.0, False), (4.01, True), (3.99, False)):
        (alert,) = processor.process(Event("set", "a", "b", weight))
        assert (alert.kind, alert.distance, alert.breached) == ("changed", weight + 5, breached)


def test_the_tolerance_comes_back_once_every_limit_is_clear():
    processor = started(9.1)

    def is_exact():
        return processor.engine.bounds("c")[1] == processor.engine.distance("c")

    assert is_exact()
    for turn in range(400):
        processor.process(Event("set", "a", "b", 1.0 + turn % 2 / 1000))
    assert not is_exact()


@pytest.mark.parametrize("format", ["json", "msgpack"])
@pytest.mark.parametrize(("op", "packed_op"), [("set", "set_many"), ("insert", "bundle")])
def test_any_number_of_events_is_packed_into_records_that_fit_and_keep_the_order(op, packed_op, format):
    events = [Event(op, f"junction {row}", f"junction {row + 1}", row / 7) for row in range(40_000)]
    records = [decode_event(encode(record.as_dict(), format)) for record in packed(events, format)]
    assert 1 < len(records) < 6
    assert {record.op for record in records} == {packed_op}
    assert [record.member(index) for record in records for index in range(record.member_count())] == events
