"""The outlook, what-if at a time, and why, against a Dijkstra run for every period or set of causes."""

import math
from itertools import pairwise

import pytest

from stream_dsssp import Graph, UpdateError
from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions import outlook as outlook_module
from stream_dsssp.processing.questions import why as why_module
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.outlook import outlook
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from stream_dsssp.processing.questions.why import why
from tests.support.linked import HOUR, KINDS, NOW, LinkedNetwork, key_of, number_of
from tests.support.model import WEIGHTS, seeded


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_outlook_and_what_if_at_a_time_agree_with_brute_force(kind, weights):
    network = LinkedNetwork(seeded("outlook", kind, weights), WEIGHTS[weights], *kind)
    network.add_trouble(3)
    moments = network.plan_works(12)
    now, expected = network.distances(), []
    for start, end in pairwise([*moments, None]):
        then = network.distances(start)
        harmed = {
            key: then[key] for key in now if network.is_fine(key, now) and not network.is_fine(key, then)
        }
        if harmed:
            expected.append((start, end, network.active_at(start), pytest.approx(harmed)))
        vertex = network.rng.choice(network.vertices)
        cut = network.distances(start, without_vertex=vertex)
        asked = what_if(
            ExactCopy(network.processor), changes_in([{"op": "disable", "vertex": vertex}]), start
        )
        after = then | {key_of(row): number_of(row["after"]) for row in asked["changes"]}
        assert after == pytest.approx(cut)
    periods = outlook(ExactCopy(network.processor))["periods"]
    assert [
        (
            p["start"],
            p["end"],
            set(p["incidents"]),
            {key_of(w): number_of(w["distance"]) for w in p["watches"]},
        )
        for p in periods
    ] == expected


@pytest.mark.parametrize("weights", ["spread", "ties", "zeros"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_causes_alone_keep_a_watch_where_it_is_and_without_them_it_is_back(kind, weights):
    network = LinkedNetwork(seeded("why", kind, weights), WEIGHTS[weights], *kind)
    usual = network.distances()
    network.add_trouble(25)
    explained = 0
    for key, distance in network.distances().items():
        answer = why(ExactCopy(network.processor), key)
        assert (number_of(answer["distance"]), number_of(answer["usual"])) == pytest.approx(
            (distance, usual[key])
        )
        assert bool(answer["causes"]) == (distance > usual[key] * (1 + 1e-9))
        detours = [cause["detour"] for cause in answer["causes"]]
        assert detours == sorted(detours)
        assert network.with_only(answer["causes"]).distances()[key] == pytest.approx(distance)
        assert network.with_all_but(answer["causes"]).distances()[key] == pytest.approx(usual[key])
        explained += bool(answer["causes"])
    assert explained


def city(*events):
    edges = [("s", "n", 1), ("n", "c", 1), ("s", "m", 2), ("m", "c", 2), ("s", "x", 9)]
    processor = Processor(Graph.from_edges(edges), "s", clock=NOW)
    processor.configure({"c": None})
    processor.start()
    for event in events:
        processor.process(parse_event(event))
    return processor


def works(name, vertex, start, end):
    return {"op": "incident", "id": name, "vertices": [vertex]} | {
        "start": NOW + start * HOUR,
        "end": NOW + end * HOUR,
    }


def test_two_harmless_works_that_overlap_cut_a_city_off():
    north, south = works("north", "n", 1, 3), works("south", "m", 2, 4)
    processor = city(north, works("later", "x", 4, 5))
    alone = what_if(ExactCopy(processor), changes_in([south]))
    assert alone == {"changes": [], "overlaps": ["north"]}
    at_two = what_if(ExactCopy(processor), changes_in([south]), NOW + 2 * HOUR)
    assert [(row["before"], row["after"]) for row in at_two["changes"]] == [(4, None)]
    assert what_if(ExactCopy(processor), changes_in([south]), NOW + HOUR) == {"changes": []}
    watch = {"vertex": "c", "distance": None, "limit": None, "breached": None}
    assert outlook(ExactCopy(city(north, south))) == {
        "periods": [
            {
                "start": NOW + 2 * HOUR,
                "end": NOW + 3 * HOUR,
                "incidents": ["north", "south"],
                "watches": [watch],
            }
        ]
    }
    with pytest.raises(UpdateError, match="in the past"):
        what_if(ExactCopy(processor), [], NOW - HOUR)


def test_the_second_of_two_faults_is_named_and_an_idle_one_is_not():
    faults = [{"op": "delete", "u": "s", "v": "x"}, {"op": "set", "u": "m", "v": "c", "weight": 7}]
    answer = why(ExactCopy(city(*faults, {"op": "disable", "vertex": "n"})), "c")
    assert (answer["distance"], answer["usual"], answer["more_causes"]) == (9, 2, False)
    assert answer["causes"] == [
        {"kind": "failure", "vertex": "n", "detour": 0},
        {"kind": "slowdown", "u": "m", "v": "c", "weight": 7, "usual": 2, "detour": 1},
    ]


def test_answers_say_where_their_limits_cut_them_short(monkeypatch):
    monkeypatch.setattr(outlook_module, "MAX_OUTLOOK_PERIODS", 2)
    monkeypatch.setattr(why_module, "MAX_CAUSES", 1)
    assert outlook(ExactCopy(city(works(1, "n", 1, 2), works(2, "m", 3, 4))))["until"] == NOW + 3 * HOUR
    answer = why(ExactCopy(city(*({"op": "disable", "vertex": vertex} for vertex in "nm"))), "c")
    assert (number_of(answer["distance"]), len(answer["causes"]), answer["more_causes"]) == (
        math.inf,
        1,
        True,
    )
