"""Links, incidents, and taking both over to another graph."""

import math

import pytest

from stream_dsssp import Graph, UpdateError
from stream_dsssp.events.event import parse_event
from stream_dsssp.limits import MAX_INCIDENTS
from stream_dsssp.processing.processor import Processor
from tests.support.stories import with_links

ROWS = [("a", "b", 4.0, "main"), ("a", "b", 6.0, "backup"), ("b", "c", 5.0, "0"), ("a", "c", 30.0, "0")]
EDGES = [("a", "b", 4.0), ("b", "c", 5.0), ("a", "c", 30.0)]
AB = {"u": "a", "v": "b"}
WORKS = {"op": "incident", "id": "works", "edges": [["a", "b"]]}


def started(graph=None, before=None):
    stored = {"saved": before.conditions.save(), "watches": before.saved_watches()} if before else {}
    processor = Processor(graph or Graph.from_edges(EDGES), "a", epsilon=0, **stored)
    processor.configure({"c": None})
    return processor, [alert.distance for alert in processor.start()]


def distances_after(processor, *events):
    found = []
    for fields in events:
        processor.process(parse_event(fields))
        found.append(processor.engine.distance("c"))
    return found


def test_the_lightest_open_link_counts_and_an_event_without_one_acts_on_all():
    processor, _ = started(with_links(ROWS))
    events = [
        *(
            {"op": "delete", "link": "backup"},
            {"op": "restore", "link": "backup"},
            {"op": "delete", "link": "main"},
        ),
        *(
            {"op": "delete", **AB},
            {"op": "restore", **AB},
            {"op": "set", "u": "c", "v": "b", "link": 0, "weight": 1},
        ),
        {"op": "insert", **AB, "link": "third", "weight": 2},
    ]
    assert distances_after(processor, *events) == [9, 9, 11, 30, 9, 5, 3]


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"link": "0"}, "malformed", "2 links have the id '0'; give u and v"),
        ({"link": "other"}, "unknown_edge", "no link has the id 'other'"),
        ({**AB, "link": "0"}, "unknown_edge", "no link from 'a' to 'b' has the id '0'"),
        ({**AB, "link": 2.5}, "unknown_edge", "has the id '2.5'"),
    ],
)
def test_a_link_that_cannot_be_told_is_refused(fields, reason, words):
    with pytest.raises(UpdateError, match=words) as refusal:
        started(with_links(ROWS))[0].process(parse_event({"op": "delete", **fields}))
    assert refusal.value.reason == reason


def test_without_links_the_field_is_ignored_as_it_always_was():
    (alert,) = started()[0].process(parse_event({"op": "delete", **AB, "link": {"href": "x"}}))
    assert (alert.distance, alert.cause) == (30, {"partition": 0, "offset": 0, "op": "delete", **AB})


def test_an_incident_lies_over_the_measurements():
    fog = {**WORKS, "id": "fog", "factor": 1.5}
    events = [WORKS, {"op": "set", **AB, "weight": 8}, fog, {**WORKS, "id": "more"}]
    events += [{"op": "clear", "id": name} for name in ("works", "more", "more", "fog")]
    assert distances_after(started()[0], *events) == [30, 30, 30, 30, 30, 17, 17, 13]


def test_a_planned_incident_begins_and_ends_on_time_and_names_its_record():
    processor, _ = started()
    night = {**WORKS, "start": "2027-01-05T22:00:00+01:00", "end": 1799208000000}
    assert processor.process(parse_event(night), 2, 41) == []
    assert (processor.next_due(), processor.tick(1799182799999)) == (1799182800000, None)
    (begun,), (ended,) = processor.tick(2e12), processor.tick(2e12)
    cause = {"partition": 2, "offset": 41, "op": "incident", "id": "works"}
    assert [(begun.distance, begun.cause), (ended.distance, ended.cause)] == [
        (30, cause | {"phase": "start"}),
        (9, cause | {"phase": "end"}),
    ]
    assert (processor.next_due(), list(processor.conditions.save().events())) == (math.inf, [])


def test_one_closure_ending_as_the_next_begins_says_nothing():
    processor, _ = started()
    distances_after(processor, {**WORKS, "end": 5000}, {**WORKS, "id": "next", "start": 5000})
    assert (processor.tick(6000), processor.engine.distance("c")) == ([], 30)


def test_an_incident_that_names_anything_unknown_changes_nothing():
    processor, _ = started()
    with pytest.raises(UpdateError, match="no vertex 'z'"):
        processor.process(parse_event({**WORKS, "vertices": ["z"]}))
    assert (processor.engine.distance("c"), len(processor.incidents.schedule)) == (9, 0)


def test_only_so_many_incidents_may_be_live():
    processor, _ = started()
    planned = {**WORKS, "start": 1, "end": 2}
    processor.process(parse_event([planned | {"id": number} for number in range(MAX_INCIDENTS)]))
    processor.process(parse_event(planned | {"id": 7, "factor": 2}))
    with pytest.raises(UpdateError, match="20,000 incidents are live"):
        processor.process(parse_event(planned))


def test_changes_to_what_a_new_graph_lacks_come_back_with_the_old_one():
    old, _ = started(
        Graph.from_edges([*EDGES, ("c", "d", 1.0), ("a", "d", 2.0), ("a", "e", 1.0), ("e", "c", 1.0)])
    )
    events = [
        {"op": "delete", "u": "a", "v": "d"},
        {**WORKS, "edges": [["a", "e"]]},
        {"op": "set", **AB, "weight": 7},
    ]
    events += [
        {"op": "insert", "u": "b", "v": "x", "weight": 1},
        {"op": "insert", "u": "x", "v": "c", "weight": 1},
    ]
    assert distances_after(old, *events)[-1] == 9
    # The new file lacks d and e, and already has the measurement and one of the inserted edges.
    new, alerts = started(Graph.from_edges([("a", "b", 7.0), *EDGES[1:], ("b", "x", 1.0)]), old)
    assert (alerts, len(new.conditions.dormant), set(new.incidents.missing)) == ([], 1, {"works"})
    again, alerts = started(old.engine.graph, started(new.engine.graph, new)[0])
    assert (alerts, again.engine.distances()) == ([], old.engine.distances())


def test_a_failed_link_stays_failed_after_a_spell_without_links():
    old, _ = started(with_links(ROWS))
    assert distances_after(old, {"op": "delete", "link": "main"}) == [11]
    new, alerts = started(None, old)
    assert (alerts, len(new.conditions.dormant)) == ([9], 1)
    assert started(old.engine.graph, new)[1] == [11]


def test_what_is_inserted_anew_owes_nothing_to_its_dormant_namesake():
    old, _ = started()
    distances_after(old, {"op": "delete", **AB})
    new, _ = started(Graph.from_edges(EDGES[1:]), old)
    assert distances_after(new, {"op": "insert", **AB, "weight": 1}) == [6]
    assert started(new.engine.graph, new)[0].engine.distance("c") == 6
