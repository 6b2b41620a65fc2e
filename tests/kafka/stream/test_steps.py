"""Records of many, settling and incidents, in the service on Apache Kafka."""

import json
import time

import msgpack

from stream_dsssp.events.event import Event
from stream_dsssp.limits import MAX_RECORD_BYTES
from tests.kafka.audit import facts_of
from tests.support.program import dsssp, eventually

LATER = "import time; time.time = lambda now=time.time: now() + 1200"
CUT = {"op": "delete", "u": "a", "v": "b"}


def filled(fields, size):
    """As msgpack of exactly this size."""
    padding = size - len(msgpack.packb(fields | {"padding": "x" * 70_000})) + 70_000
    return msgpack.packb(fields | {"padding": "x" * padding})


def test_bad_members_and_the_largest_records_are_rejected_once_and_stay_so_after_a_kill(rig):
    rig.create(rig.input, max_message_bytes=2 * MAX_RECORD_BYTES)
    worker = rig.start("--epsilon=0").ready()
    lower, stray = {"op": "increase", "u": "a", "v": "c", "weight": 1}, {**CUT, "v": "nowhere"}
    bundle = {"op": "bundle", "id": "duct", "events": [lower, CUT, stray, [CUT], {**lower, "weight": 20}]}
    rows = {"op": "set_many", "u": ["a", "a"], "v": ["c", "z"], "weight": [15, 1]}
    rig.send(
        bundle,
        filled(rows, MAX_RECORD_BYTES),
        filled(rows | {"weight": [1, 1]}, MAX_RECORD_BYTES + 1),
        [{}] * 1_000_000,
        [{}] * 100_000,
        rows | {"weight": [1]},
    )
    letters = rig.wait_for(rig.dead, 6)
    mixed, full, over, million, many, uneven = map(facts_of, letters)
    assert rig.distances() == [("c", 9), ("c", 20), ("c", 15)]
    assert rig.alerts()[1]["cause"] == {"partition": 0, "offset": 0, "op": "bundle", "id": "duct", "count": 5}
    assert msgpack.unpackb(letters[0].value()) == bundle
    assert (mixed["reason"], mixed["failed"], mixed["indexes"]) == ("not_an_increase", "3", "0,2-3")
    assert [(one["index"], one["reason"]) for one in json.loads(mixed["members"])] == [
        (0, "not_an_increase"),
        (2, "unknown_edge"),
        (3, "malformed"),
    ]
    assert (full["reason"], full["indexes"], full["truncated"]) == (
        "unknown_edge",
        "1",
        str(MAX_RECORD_BYTES),
    )
    assert (over["reason"], million["reason"], uneven["reason"]) == ("too_large", "too_large", "malformed")
    assert "1,000,000 members" in million["message"]
    assert (many["failed"], many["indexes"], len(json.loads(many["members"]))) == ("100000", "0-99999", 20)

    def has_counted_members():
        assert worker.metric("dsssp_events_total") == 5 + 2 + 1 + 1 + 100_000 + 1
        assert worker.metric("dsssp_dead_letters_total") == 6

    eventually(has_counted_members)
    worker.kill()
    rig.send(("restore", "a", "b"))
    rig.start("--epsilon=0").ready()
    assert rig.distances(4)[3:] == [("c", 9)]
    assert len(rig.read(rig.dead)) == 6


def test_settle_0_makes_one_step_of_a_fetch_and_an_open_period_outlives_a_kill(rig):
    rig.create(rig.input)
    rig.send(CUT, ("restore", "a", "b"), ("set", "b", "c", 1.0), ("set", "b", "c", 2.0))
    worker = rig.start("--epsilon=0", "--settle=0").ready()
    assert [(alert["distance"], alert["cause"]) for alert in rig.alerts(2)[1:]] == [
        (6, {"partition": 0, "offset": 3, "op": "set", "u": "b", "v": "c", "weight": 2, "count": 4})
    ]
    worker.stop()
    worker = rig.start("--epsilon=0", "--settle=3600").ready()
    rig.send(("delete", "a", "c"), CUT, ("set", "a", "b", 1.0), b"junk")
    rig.wait_for(rig.dead, 1)
    worker.kill()
    assert len(rig.alerts()) == 2
    rig.start("--epsilon=0", "--settle=0.1").ready()
    assert [
        (one["distance"], one["cause"]["offset"], one["cause"]["count"]) for one in rig.alerts(3)[2:]
    ] == [(3, 6, 3)]


def test_incidents_that_fall_due_with_no_worker_alert_once_and_a_prune_holds(rig):
    worker = rig.start("--epsilon=0").ready()
    start = round(1000 * time.time()) + 600_000
    rig.send(
        {"op": "incident", "id": "night", "edges": [["a", "b"]], "start": start, "end": start + 1},
        {"op": "incident", "id": "fog", "vertices": ["c"], "factor": 2, "start": start + 2},
        [{"op": "insert", "u": "a", "v": "x", "weight": 1}, {"op": "delete", "u": "a", "v": "x"}],
        {"op": "prune"},
        b"junk",
    )
    rig.wait_for(rig.dead, 1)
    worker.kill()
    worker = rig.start("--epsilon=0", setup=LATER).ready()
    rig.alerts(4)
    worker.kill()
    rig.send(("restore", "a", "x"), {"op": "clear", "id": "fog"})
    rig.start("--epsilon=0", setup=LATER).ready()
    assert [
        (one["distance"], one["cause"]["id"], one["cause"].get("phase")) for one in rig.alerts(5)[1:]
    ] == [
        (12.5, "night", "start"),
        (9, "night", "end"),
        (14, "fog", "start"),
        (9, "fog", None),
    ]
    assert facts_of(rig.read(rig.dead)[1])["reason"] == "unknown_edge"


def test_send_packs_a_table_of_any_size_onto_the_partitions_of_its_edges(rig):
    spokes = [f"{number:0100}" for number in range(30_000)]
    rig.write_graph([("a", spoke, 1) for spoke in spokes])
    rig.create(rig.input, partitions=3)
    worker = rig.start("--epsilon=0", watch=spokes[::1000])
    table, events = rig.folder / "hour.csv", rig.folder / "cut.jsonl"
    table.write_text("u,v,weight\n" + "".join(f"{spoke},a,{2 + at}\n" for at, spoke in enumerate(spokes)))
    sent = dsssp("send", table, rig.flags[0], rig.flags[2])
    assert "separate steps unless the service has --settle" in sent.stderr
    records = rig.read(rig.input)
    tables = [msgpack.unpackb(record.value()) for record in records]
    assert 3 < len(records) <= 6
    assert sorted(spoke for rows in tables for spoke in rows["u"]) == spokes
    assert sorted(rig.distances(60)[30:]) == [(spokes[at], 2 + at) for at in range(0, 30_000, 1000)]

    cuts = [
        Event("disable", vertex=spokes[0]),
        *(Event("delete", "a", spoke) for spoke in spokes[1000::1000]),
    ]
    events.write_text("".join(json.dumps(event.as_dict()) + "\n" for event in cuts))
    assert dsssp("send", "--pack", events, rig.flags[0], rig.flags[2]).returncode == 0
    assert {alert["cause"]["op"] for alert in rig.alerts(90)[60:]} == {"bundle", "set_many"}

    # Another client's single events go where the rows of their edges went.
    rig.send(*(("restore", "a", spoke) for spoke in spokes[1000::1000]))
    rig.alerts(119)
    assert (worker.metric("dsssp_split_edges_total"), rig.read(rig.dead)) == (0, [])
