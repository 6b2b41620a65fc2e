"""Whatever is accepted can be stored, loaded, exported, asked about, pruned and written."""

import io
import json
import math
from collections import Counter

import fastavro
import msgpack
import pytest

from stream_dsssp import Graph, Monitor, UpdateError
from stream_dsssp.events.codec import decode_event, encode
from stream_dsssp.events.event import WATCH_OPERATIONS, parse_event
from stream_dsssp.events.foreign import avro
from stream_dsssp.events.members import MembersError
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from stream_dsssp.simulation.verify import BrokenPromise, Verifier
from tests.processing.test_stories import through_storage
from tests.support.model import seeded
from tests.support.stories import Story, with_links

TRIANGLE = Graph.from_edges([("a", "b", 4.0), ("b", "c", 5.0), ("a", "c", 12.5)])
PORTS = with_links([("a", "b", 1.0, "eth0"), ("a", "c", 1.0, "eth1")])
PRUNE = {"op": "prune"}
ALERT_SCHEMA = fastavro.parse_schema(avro.ALERT_SCHEMA)
STARTS = ["0001-01-01T00:00:00Z", "0001-01-01T00:00:00+14:00", "1972-01-01T00:00:00Z", 0, 999_999_999.7]
ENDS = ["9999-12-31T23:59:59.9999999Z", "9999-12-31T23:59:59-12:00", 253_402_300_799_999]
IDS = [True, False, 1, 1.0, "1", -(2**63), 2**64 - 1, 10**30, 1e300, "é\x00\n", "x" * 1024]
LINKS = ["tun0", "tun0", "L0", 7, "", "\ud800" * 400, 10**1100, {"href": 1}, None, None]
PAIRS = [("1", "3"), ("2", "x"), ("y", "1")]
NEW_VERTICES = ["x", "y", 2**64 - 1, "\x00 é"]


class OddStory(Story):
    """Small, so that inserts, incidents, removals and prunes keep meeting on the same few things."""

    def __init__(self, rng, has_links, directed):
        super().__init__(rng, has_links, directed, size=5, most_rows=0)
        self.vertices += NEW_VERTICES
        self.inserted = [
            (*rng.sample(self.vertices, 2), float(rng.randint(1, 9)), rng.choice(LINKS)) for _ in range(4)
        ]
        self.inserted += [(v, u, weight, link) for u, v, weight, link in (self.rows[0], self.inserted[0])]
        self.rows += self.inserted * 2

    def record(self):
        roll = self.rng.random()
        u, v, weight, link = self.rng.choice(self.inserted)
        if roll < 0.3:
            op = "insert" if roll < 0.18 else "delete"
            return {"op": op, "u": u, "v": v, "link": link, "weight": weight, "id": self.rng.choice(IDS)}
        return PRUNE if roll < 0.37 else super().record()

    def event(self):
        return super().event() | {"id": self.rng.choice(IDS)}

    def incident(self):
        odd = {"start": self.rng.choice(STARTS), "end": self.rng.choice(ENDS)}
        return super().incident() | {name: time for name, time in odd.items() if self.rng.random() < 0.4}


def opened(graph, saved=None, like=None, source="0", now=0.0, epsilon=0):
    watches = like.saved_watches() if like else ()
    return Processor(graph, source, epsilon=epsilon, saved=saved, watches=watches, clock=now)


def decoded(fields):
    return decode_event(json.dumps(fields).encode())


def send(processor, fields, verifier=None):
    """What was rejected, and the alerts."""
    try:
        event, error = decoded(fields), None
    except UpdateError:
        return "unread", []
    try:
        processor.take(event, 0, 0)
    except UpdateError as refusal:
        error = refusal
    alerts = [alert.as_dict() | {"timestamp": 0} for alert in processor.end_step()]
    if verifier:
        verifier.take(event, error)
        verifier.check(alerts, processor.incidents.clock)
    return error.failures.indexes if isinstance(error, MembersError) else error and error.reason, alerts


def wait(processor, now, verifier=None):
    alerts = []
    while (due := processor.tick(now)) is not None:
        alerts += (step := [alert.as_dict() | {"timestamp": 0} for alert in due])
        if verifier:
            verifier.check(step, processor.incidents.clock)
    return alerts


def watch_event(key, limit):
    ends = (
        {"op": "watch", "vertex": key}
        if isinstance(key, str)
        else {"op": "watch_pair", "source": key[0], "vertex": key[1]}
    )
    return ends | {"limit": limit}


def exported(live, source="0"):
    fresh = opened(live.engine.graph, source=source, now=live.incidents.clock)
    fresh.start()
    watches = [watch_event(key, limit) for key, limit, _ in live.watches()]
    for fields in (*live.conditions.save(only_known=True).events(), *watches):
        fresh.process(decoded(fields))
    return fresh


def check_encodings(alert):
    assert json.loads(encode(alert, "json")) == msgpack.unpackb(encode(alert, "msgpack")) == alert
    read = fastavro.schemaless_reader(io.BytesIO(avro.encode_alert(b"", alert)), ALERT_SCHEMA)
    for name, value in alert["cause"].items():
        assert read["cause"][name] in ((value, json.dumps(value)) if name == "id" else (value,))


def reachable(processor):
    return {vertex: length for vertex, length in processor.engine.distances().items() if length < math.inf}


def is_askable(fields):
    """A what-if fails whole on a bad member, takes every incident as active, and may change the watches."""
    is_single = isinstance(fields, dict) and fields["op"] not in ("bundle", "set_many", *WATCH_OPERATIONS)
    return is_single and not {"start", "end"} & set(fields)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("has_links", [False, True])
def test_every_copy_of_the_state_goes_on_as_the_state_itself_does(has_links, directed):
    seen = Counter()
    for seed in range(5):
        story = OddStory(seeded("copies", has_links, directed, seed), has_links, directed)
        live = opened(story.graph, now=story.now)
        verifier = Verifier(story.graph, ["0"], 0, {})
        live.start()
        for key in (*story.vertices, *PAIRS):
            send(live, watch_event(key if isinstance(key, tuple) else str(key), 20), verifier)
        for _ in range(8):
            loaded = opened(story.graph, through_storage(live.conditions.save()), live, now=story.now)
            copies = [loaded, exported(live)]
            assert loaded.start() == []
            seen["waiting incidents"] += bool(live.incidents.missing)
            for _ in range(25):
                fields, before = story.record(), reachable(live)
                question = ExactCopy(live) if is_askable(fields) else None
                rejected, alerts = outcome = send(live, fields, verifier)
                assert [send(copy, fields) for copy in copies] == [outcome, outcome], (seed, fields)
                if question and not rejected:
                    answer = what_if(question, changes_in([fields]))["changes"]
                    moved = [(alert["vertex"], alert["distance"]) for alert in alerts]
                    assert [(row["vertex"], row["after"]) for row in answer] == moved
                assert fields != PRUNE or (reachable(live), alerts) == (before, [])
                story.now += story.rng.choice([0, 0, 1500])
                due = wait(live, story.now, verifier)
                for copy in copies:
                    assert wait(copy, story.now) == due
                    assert copy.engine.distances() == live.engine.distances(), (seed, fields)
                for alert in alerts + due:
                    check_encodings(alert)
                    seen[type(alert["cause"].get("id"))] += 1
    assert min(seen[kind] for kind in ("waiting incidents", bool, int, float, str)) > 0


@pytest.mark.parametrize("has_links", [False, True])
def test_with_a_tolerance_the_promise_holds_across_every_reload(has_links):
    """A reloaded engine may hold other bounds, so its alerts are checked against Dijkstra, not compared."""
    story = OddStory(seeded("tolerant copies", has_links), has_links, False)
    live, verifier = opened(story.graph, now=story.now, epsilon=0.2), Verifier(story.graph, ["0"], 0.2, {})
    live.start()
    for key in (*map(str, story.vertices), *PAIRS):
        send(live, watch_event(key, 20), verifier)
    seen = Counter()
    for _ in range(20):
        for _ in range(10):
            seen.update(alert.get("pair", False) for alert in send(live, story.record(), verifier)[1])
        live = opened(story.graph, through_storage(live.conditions.save()), live, now=story.now, epsilon=0.2)
        assert live.start() == []
    assert min(seen[True], seen[False]) > 0


def test_an_active_incident_stays_active_after_the_clock_steps_backwards():
    start = 1_800_000_005_000
    live = started(TRIANGLE, {"op": "incident", "id": "w", "edges": [["a", "b"]], "start": start})
    assert [alert["time"] for alert in wait(live, start + 10)] == [start]
    assert wait(live, start - 1000) == []
    loaded = opened(TRIANGLE, through_storage(live.conditions.save()), live, "a", live.incidents.clock)
    assert loaded.start() == []
    assert loaded.engine.distance("c") == exported(live, "a").engine.distance("c") == 12.5


def started(graph, *records, watch="c"):
    processor = opened(graph, source="a", now=1.8e12)
    processor.start()
    for fields in ({"op": "watch", "vertex": watch}, *records):
        processor.process(parse_event(fields))
    return processor


def edge(op, u, v, **more):
    return {"op": op, "u": u, "v": v, "weight": 1} | more


@pytest.mark.parametrize(
    "times", [{"start": -62_135_596_800_000}, {"start": 63_072_000_000}, {"end": 253_402_300_800_000}]
)
def test_times_that_the_second_release_stored_and_could_not_load_open(times):
    stored = {"op": "incident", "id": "w", "edges": [["a", "b"]], "partition": 0, "offset": 0} | times
    processor = opened(TRIANGLE, SavedConditions(incidents=[stored]), source="a", now=1.8e12)
    assert processor.conditions.save().incidents == [stored]
    assert processor.engine.distance("c") == exported(processor, "a").engine.distance("c") == 12.5


def test_a_what_if_lays_an_incident_over_what_was_pruned_and_comes_back():
    works = {"op": "incident", "id": "w", "edges": [["a", "x"]]}
    processor = started(TRIANGLE, edge("insert", "a", "x"), works, edge("delete", "a", "x"), PRUNE)
    back = [edge("insert", "a", "x"), edge("insert", "x", "c")]
    assert what_if(ExactCopy(processor), changes_in(back))["changes"] == []
    (moved,) = what_if(ExactCopy(processor), changes_in([*back, {"op": "clear", "id": "w"}]))["changes"]
    assert (moved["before"], moved["after"]) == (9, 2)


def test_a_what_if_prunes_its_own_copy():
    processor = started(TRIANGLE, edge("insert", "a", "x"), edge("delete", "a", "x"))
    with pytest.raises(UpdateError, match="event 1: no edge from 'a' to 'x'"):
        what_if(ExactCopy(processor), changes_in([PRUNE, edge("restore", "a", "x")]))["changes"]
    assert "x" in processor.engine


def test_a_monitors_engine_stays_live_through_a_prune():
    monitor = Monitor(TRIANGLE, "a", ["c"], 0)
    engine = monitor.engine
    for fields in (edge("insert", "a", "x"), edge("delete", "a", "x"), PRUNE, edge("delete", "a", "b")):
        monitor.send(fields)
    assert ("x" in engine, engine.distance("c")) == (False, 12.5)


def test_a_prune_that_fails_changes_nothing(monkeypatch):
    processor = started(TRIANGLE, edge("insert", "a", "x"), edge("delete", "a", "x"))
    with monkeypatch.context() as patched:
        patched.setattr("stream_dsssp.processing.conditions.keying.ints", None)
        with pytest.raises(TypeError):
            processor.process(parse_event(PRUNE))
    (alert,) = processor.process(parse_event(edge("delete", "a", "b")))
    assert (alert.distance, "x" in processor.engine) == (12.5, True)


def test_an_incident_stays_with_its_link_when_another_takes_the_same_id():
    works = {"op": "incident", "id": "w", "links": ["tun0"]}
    first, second = edge("insert", "b", "x", link="tun0"), edge("insert", "c", "y", link="tun0")
    processor = started(PORTS, first, works, second, edge("delete", "b", "x"), PRUNE, watch="y")
    for copy in (processor, exported(processor, "a"), opened(PORTS, processor.conditions.save(), source="a")):
        copy.take(parse_event(first), 0, 0)
        assert (copy.engine.distance("x"), copy.engine.distance("y")) == (math.inf, 2)


def test_rounding_is_no_crossing_and_the_verifier_agrees():
    graph = Graph.from_edges([("a", "b", 1.1), ("b", "c", 2.2)])
    for epsilon in (0, 0.05):
        monitor = Monitor(graph, "a", {"c": 3.3}, epsilon)
        (first,) = monitor.initial
        assert (first["distance"] > 3.3, first["breached"]) == (True, False)
        Verifier(graph, ["a"], epsilon, {"c": 3.3}).start([first])
        with pytest.raises(BrokenPromise, match="breached is not False"):
            Verifier(graph, ["a"], epsilon, {"c": 3.3}).start([first | {"breached": True}])
        crossings = [monitor.send(edge("set", "b", "c", weight=weight)) for weight in (2.2000001, 2.2)]
        assert [alert["breached"] for (alert,) in crossings] == [True, False]


def test_good_rows_with_huge_numbers_apply_after_many_bad_ones():
    processor = started(TRIANGLE, edge("insert", "c", 2**64 - 1))
    rows = {"u": ["z"] * 30 + ["c", "a"], "v": ["z"] * 30 + [2**64 - 1, "b"], "weight": [2] * 31 + [10**20]}
    assert send(processor, {"op": "set_many", **rows})[0] == list(range(30))
    assert processor.engine.distance(2**64 - 1) == 14.5


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"u": "L2"}, "if 'L2' is a link id, give it as the field 'link'"),
        ({"u": "a", "link": "L2"}, "or neither"),
    ],
)
def test_one_end_alone_is_told_how_to_name_a_link(fields, advice):
    with pytest.raises(UpdateError, match=f"delete needs the field 'v'; .*{advice}"):
        parse_event({"op": "delete", **fields})
