"""One failure away, against a Dijkstra run for every failure."""

import math

import pytest

from stream_dsssp import Graph, InputError
from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.risks import RiskOptions, Risks
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from tests.support.linked import KINDS, LinkedNetwork, key_of, number_of
from tests.support.model import WEIGHTS, seeded


def risks(processor, kinds="links", within=None):
    return Risks(ExactCopy(processor), RiskOptions.checked(kinds, within))


@pytest.mark.parametrize("kinds", [["links"], ["vertices"], ["sources"], ["links", "vertices", "sources"]])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_worst_case_is_that_of_brute_force_and_what_if_agrees(kind, weights, kinds):
    network = LinkedNetwork(seeded("risks", kind, weights, kinds), WEIGHTS[weights], *kind)
    network.add_trouble(8)
    now, worst, harm = network.distances(), network.distances(), []
    for vertex, link in network.failures(kinds):
        after = network.distances(without_vertex=vertex, without_link=link)
        counted = [key for key in after if network.may_fail(vertex, key, kinds)]
        worst |= {key: max(worst[key], after[key]) for key in counted}
        harm.append(sum(network.is_fine(key, now) and not network.is_fine(key, after) for key in counted))
    found = risks(network.processor, kinds)
    assert len(found.by_watch()) == len(now)
    for row in found.by_watch():
        key = key_of(row)
        assert (number_of(row["distance"]), number_of(row["worst"])) == pytest.approx((now[key], worst[key]))
        assert row["at_risk"] == (network.is_fine(key, now) and not network.is_fine(key, worst))
        changes = what_if(ExactCopy(network.processor), changes_in(row["failure"]))["changes"]
        assert {key_of(c): c["after"] for c in changes}.get(key, row["distance"]) == pytest.approx(
            row["worst"]
        )
    listed = [row["harmed"] for row in found.by_failure() if row["harmed"]]
    assert listed == sorted(filter(None, harm), reverse=True)


def started(edges, watches, **options):
    processor = Processor(Graph.from_edges(edges), "s", **options)
    processor.configure(watches)
    processor.start()
    return processor


RING = [("s", "a", 1), ("a", "b", 10), ("a", "c", 12), ("c", "b", 12), ("b", "w", 2)]


def test_a_failure_is_ignored_only_if_all_of_it_is_close_to_the_watch_or_its_source():
    processor = started(RING, {"w": 20})
    assert [risks(processor, within=within).by_watch()[0]["worst"] for within in (0, 1, 2, 10.9, 11)] == [
        *(None, None, 27, 27, 13)
    ]
    assert risks(processor, "sources", 100).by_watch()[0]["failure"] == [{"op": "disable", "vertex": "s"}]


def test_the_loss_of_a_spare_link_moves_no_distance_and_puts_the_watch_at_risk():
    processor = started([*RING[1:4], ("s", "a", 0), ("s", "c", 12)], {"b": None})
    assert not risks(processor).by_watch()[0]["at_risk"]
    assert processor.process(parse_event({"op": "delete", "u": "c", "v": "b"})) == []
    assert risks(processor).by_watch() == [
        {"vertex": "b", "source": "s", "distance": 10, "limit": None, "worst": None, "at_risk": True}
        | {"failure": [{"op": "delete", "u": "a", "v": "b"}]}
    ]


@pytest.mark.parametrize(("kinds", "within"), [([], 0), ("roads", 0), ("links", -1), ("links", math.nan)])
def test_odd_options_are_refused(kinds, within):
    with pytest.raises(InputError):
        RiskOptions.checked(kinds, within)
