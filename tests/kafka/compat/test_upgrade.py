"""State that a release really wrote opens whole. Never rewrite a sample: users' topics hold such bytes."""

import base64
import json
import re
from pathlib import Path

import msgpack
import pytest
from confluent_kafka import Consumer

from stream_dsssp.kafka.compat.old_workers import first_group_id
from tests.support.program import dsssp, eventually, json_lines
from tests.support.rig import LINKS

DATA = Path(__file__).parents[2] / "kafka/data"


def restore(rig, name):
    sample = json.loads((DATA / f"{name}.json").read_text())
    rig.restore(sample)
    rig.use_output(name)
    return sample


def restore_letters(rig, letters):
    rig.create(rig.dead, retention_ms=-1, message_timestamp_after_max_ms=2**62)
    for timestamp, headers in letters:
        rig.producer.produce(
            rig.dead, b"", headers=headers | {"dsssp.error.topic": rig.input}, timestamp=timestamp
        )
    assert rig.producer.flush(60) == 0


def start_as_before(rig, sample):
    """With the files and the command line that the release had."""
    for name, text in sample["files"].items():
        (rig.folder / name).write_text(text)
    arguments = [rig.folder / one if one in sample["files"] else one for one in sample["arguments"]]
    return rig.launch(*arguments, *rig.flags).ready()


@pytest.mark.parametrize(("sample", "replayed"), [("format-1-sigterm", 0), ("format-1-killed", 20)])
def test_format_1_opens_whole_and_what_it_rejected_stays_rejected(rig, sample, replayed):
    """Release 0.1.0 left a-b at 6, b-c at 4, d-e inserted at 2 and set to 3, and e-x inserted and removed.

    It rejected 16 records, most of which this release would take: records of many, an incident, a prune,
    numbers as text, prefixed and wrapped JSON. Any of them would move a distance below.
    """
    restore(rig, sample)
    worker = rig.start("--epsilon=0", watch=("b", "c")).ready()
    assert f"and {replayed} events" in worker.log.read_text()
    rig.send(
        {"op": "watch", "vertex": "x"}, ("restore", "e", "x"), ("restore", "d", "e"), ("restore", "a", "b")
    )
    assert rig.distances(7) == [("x", None), ("x", 15), ("e", 13), ("x", 14), ("c", 8), ("e", 11), ("x", 12)]
    assert [(alert["previous"], alert["breached"]) for alert in rig.alerts() if alert["vertex"] == "e"] == [
        (14, True),
        (13, False),
    ]
    assert rig.read(rig.dead) == []


def test_format_2_opens_whole(rig):
    """Its checkpoint has L0 at 5, d-e inserted, a watch on e, two incidents, and changes to a z that is gone.

    Then came, in a period that is still open: L4 set to 30 through `--event-field`, a bundle that deletes L5
    beside a bad member, and a rejected `increase`.
    """

    def start(rows, *flags):
        rig.write_graph(rows)
        return rig.start("--epsilon=0", "--link-column=link", *flags, watch=("b", "d")).ready()

    restore(rig, "format-2")
    worker = start(LINKS)
    assert [(one["previous"], one["distance"], one["cause"]["id"]) for one in rig.alerts(2)] == [
        (3, 12, "last"),
        (5, 14, "last"),
    ]
    assert "works" in worker.get("/v1/incidents")[1]
    worker.stop()
    start([*LINKS, ("a", "z", 1, "gone")], "--on-graph-change=carry")
    rig.send(
        {"op": "watch", "vertex": "z"},
        {"op": "enable", "vertex": "z"},
        {"op": "clear", "id": "fog"},
        {"op": "restore", "link": "gone"},
        {"op": "delete", "link": "L0"},
    )
    assert rig.distances(9)[2:] == [
        *(("z", None), ("d", 11), ("e", 13), ("z", 1)),
        *(("b", 17.5), ("d", 13.5), ("e", 15.5)),
    ]
    assert rig.read(rig.dead) == []


def test_a_worker_stands_by_until_those_of_release_0_1_0_have_left(rig):
    assert first_group_id("g.workers", ["g.a.in", "g.b.in"]) == "g.workers.094c039f2d0a"
    topic = f"{rig.group}.workers"
    rig.create(topic)
    old = Consumer(rig.client | {"group.id": first_group_id(topic, [f"{rig.group}.default.{rig.input}"])})
    old.subscribe([topic])

    def has_joined():
        old.poll(0.05)
        assert old.assignment()

    eventually(has_joined)
    worker = rig.start().ready()
    assert "release 0.1.0" in worker.get("/readyz")[1]
    assert rig.checkpoints not in rig.admin.list_topics(timeout=30).topics
    old.close()
    worker.says("compiled engine")
    assert rig.distances(1) == [("c", 9)]


ONE_WAY = "from,to,directed,length\na,b,1,4\nc,b,0,5\nc,a,1,1\nb,d,0,2\nd,c,0,20\n"


def test_a_two_way_edge_of_0_1_0_becomes_two_arcs_and_a_file_that_is_now_refused_locks_nothing_out(rig):
    """Release 0.1.0 ignored `directed`. Its checkpoint holds `delete b c`, `insert d e 3` and `set d b 6`.

    Then came `set c d 30`, `increase b a 7` and a kill -9. It last published c at 1 and d at 13.
    """

    def start(rows):
        rig.graph.write_text(rows)
        return rig.start("--epsilon=0", watch=("c", "d"))

    rig.restore(json.loads((DATA / "format-1-one-way.json").read_text()))
    rig.use_output("upgrade-out")
    unclear = ONE_WAY.replace("c,a,1", "c,a,maybe")
    assert "'maybe' under 'directed'" in start(unclear.replace("20", "21")).refusal()
    worker = start(unclear).ready()
    assert "'maybe' under 'directed'" in worker.log.read_text()
    worker.stop()

    worker = start(ONE_WAY).ready()
    assert rig.distances(1) == [("c", 7 + 6 + 30)]
    assert "now apply in both directions" in worker.says("carried over")
    worker.stop()

    worker = start(ONE_WAY).ready()
    rig.send(("watch", None, None, None, "e"), ("restore", "b", "c"))
    assert rig.distances(3) == [("c", 43), ("e", 16), ("c", 12)]
    assert "carried over" not in worker.log.read_text()
    worker.stop()
    assert "'maybe' under 'directed'" in start(unclear).refusal()


def test_the_dead_letters_tell_what_0_1_0_rejected_where_todays_graph_would_judge_otherwise(rig):
    """It ignored `reverse_cost`, so it raised a-b from 4 to 6, and refused to raise b-c from 9 to 5.

    Today a to b weighs 20 and b to c 2, which would turn both verdicts round.
    """
    sample = restore(rig, "format-1-costs")
    timestamp, headers = sample["dead letters"][0]
    about_the_accepted = headers | {"dsssp.error.offset": "1"}
    before_a_reset = timestamp - 3_600_000, about_the_accepted
    of_another_network = timestamp, about_the_accepted | {"dsssp.error.network": "other"}
    restore_letters(rig, [before_a_reset, of_another_network, *sample["dead letters"]])
    worker = start_as_before(rig, sample)
    assert sample["published"] == {"b": 6, "c": 15, "d": 16, "f": 12}
    assert rig.distances(2) == [("c", 8), ("d", 9)]
    assert "validated again" not in worker.log.read_text()


@pytest.mark.parametrize("fate", ["expired", "deleted"])
def test_without_its_dead_letters_the_events_of_0_1_0_are_judged_again_with_a_warning(rig, fate):
    sample = restore(rig, "format-1-costs")
    rig.use_output(f"{rig.group}-out")
    if fate == "expired":
        restore_letters(rig, sample["dead letters"])
        rig.expire(rig.dead, 1)
    assert "validated again" in start_as_before(rig, sample).log.read_text()
    assert rig.distances(4) == [("b", 20), ("c", 25), ("d", 26), ("f", 12)]


def test_links_that_format_2_took_for_one_way_keep_their_state(rig):
    """East is deleted, stub is at 4, and rain triples tail. West was read as leading only back to x."""
    sample = restore(rig, "format-2-circuits")
    worker = start_as_before(rig, sample)
    assert sample["published"] == {"y": None, "z": None, "w": 4}
    assert rig.distances(2) == [("y", 8), ("z", 14)]
    assert "an earlier release" in worker.says("carried over")
    rig.send({"op": "restore", "link": "east"})
    assert rig.distances(4)[2:] == [("y", 3), ("z", 9)]


@pytest.mark.parametrize("loses_a_road", [False, True])
def test_a_map_with_places_and_incidents_ends_up_as_if_its_events_had_met_todays_reading(rig, loses_a_road):
    """The map has a bollard and a banned turn, and a place halfway along a road that an event has slowed."""
    sample = restore(rig, "format-2-map")
    earlier = len(rig.alerts()) if rig.output in rig.admin.list_topics(timeout=30).topics else 0
    if loses_a_road:
        sample["files"]["town.osm"] = re.sub(".*Quay.*", "", sample["files"]["town.osm"])
    worker = start_as_before(rig, sample)
    events = [msgpack.unpackb(base64.b64decode(value)) for _, _, value in sample["input"][:-1]]
    (rig.folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    afresh = dsssp("replay", sample["arguments"][0], "events.jsonl", *sample["arguments"][1:], cwd=rig.folder)
    assert afresh.returncode == 0
    assert "rejected: 0," in afresh.stderr
    expected = {alert["vertex"]: alert["distance"] for alert in json_lines(afresh.stdout)}
    moved = {name: now for name, now in expected.items() if now != pytest.approx(sample["published"][name])}
    assert expected.keys() == sample["published"].keys()
    assert "7" not in moved
    assert "Pier" in moved or not loses_a_road
    assert dict(rig.distances(earlier + len(moved))[earlier:]) == pytest.approx(moved)
    assert all(name in worker.get("/v1/incidents")[1] for name in ("flood", "market"))


def test_a_place_that_is_now_too_far_from_a_legal_road_locks_no_released_state_out(rig):
    """Without the yard, the nearest road to this school is over 500 m away."""
    sample = restore(rig, "format-2-map")
    files = sample["files"]
    files["places.csv"] = files["places.csv"].replace("0.0081,20.006", "0.0135,20.01")
    files["town.osm"] = files["town.osm"].replace(
        '<tag k="name" v="Yard"/>', '<tag k="service" v="emergency_access"/>'
    )
    sample["arguments"].remove("--watch=9")
    for _ in range(2):
        worker = start_as_before(rig, sample)
        assert "raise --snap-distance to 612" in worker.log.read_text()
        assert "flood" in worker.get("/v1/incidents")[1]
        worker.stop()
