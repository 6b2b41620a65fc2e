"""Risks and reasons where routes obey banned turns, and places lie along roads."""

import math

import pandas as pd
import pytest

from stream_dsssp import Monitor, read_graph
from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.why import why
from tests.support.linked import key_of, number_of
from tests.support.maps import at, osm_text
from tests.support.model import seeded

NO_LEFT = "restriction=no_left_turn"


@pytest.fixture
def town(tmp_path):
    """Ways are pairs of nodes, with a third item if they are one-way. Cars do 10 metres a second."""

    def read(nodes, ways, places=None, bans=()):
        tags = {"highway": "residential", "maxspeed": "36"}
        listed = [(way[:2], tags | {"oneway": "yes" if len(way) > 2 else "no"}) for way in ways]
        path = tmp_path / "town.osm"
        path.write_text(osm_text(listed, nodes, restrictions=[(NO_LEFT, ban) for ban in bans]))
        if not places:
            return read_graph(path)
        rows = [(name, *at(*xy)) for name, xy in places.items()]
        return read_graph(path, places=pd.DataFrame(rows, columns=["name", "lon", "lat"]))

    return read


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_worst_case_is_the_worst_that_what_if_finds(town, seed, reverse):
    rng = seeded("maps", seed)
    nodes = {1 + 4 * x + y: (200 * x + rng.uniform(-30, 30), 200 * y) for x in range(4) for y in range(4)}
    ways = [
        (node, node + hop)
        for node in nodes
        for hop in (1, 4)
        if node + hop in nodes and node * hop % 4 + hop > 1
    ]
    meetings = [
        (a, b, node)
        for a, one in enumerate(ways, 1)
        for b, other in enumerate(ways, 1)
        for node in one
        if node in other and a != b
    ]
    bans = [f"w{a} n{node} w{b}" for a, b, node in rng.sample(meetings, 12)]
    graph = town(nodes, ways, {name: (rng.uniform(0, 600), rng.uniform(0, 600)) for name in "PQR"}, bans)
    monitor = Monitor(graph, ["P", "6"], ["Q", "R", "16"], pairs=[("Q", "R"), ("R", "1")], reverse=reverse)
    cuts = [[{"op": "delete", "u": u, "v": v}, {"op": "delete", "u": v, "v": u}] for u, v in ways]
    downs = [[{"op": "disable", "vertex": node}] for node in nodes if node not in (1, 6, 16)]
    for kind, failures in (("links", cuts), ("vertices", downs)):
        rows = {key_of(row): row for row in monitor.risks(kind)}
        worst = {key: number_of(row["distance"]) for key, row in rows.items()}
        for failure in failures + [row["failure"] for row in rows.values()]:
            for change in monitor.what_if(failure)["changes"]:
                if failure in failures or failure == rows[key_of(change)]["failure"]:
                    worst[key_of(change)] = max(worst[key_of(change)], number_of(change["after"]))
        assert {key: number_of(row["worst"]) for key, row in rows.items()} == pytest.approx(worst)


def test_a_place_is_still_reached_from_the_other_end_of_its_road(town):
    square = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100)}
    graph = town(square, [(1, 2), (2, 3), (3, 4), (4, 1)], {"P": (105, 30)})
    assert Monitor(graph, 1, ["P"]).risks("vertices")[0]["worst"] == pytest.approx(27, abs=0.1)
    processor = Processor(graph, "1")
    processor.start()
    processor.process(parse_event({"op": "delete", "u": 2, "v": "P"}))
    assert [(cause["u"], cause["v"]) for cause in why(ExactCopy(processor), "P")["causes"]] == [("2", "P")]


@pytest.mark.parametrize("watches", [[3], [4], [3, 4], [4, 3]])
def test_a_long_road_under_the_source_is_not_ignored_whichever_way_a_route_takes(town, watches):
    nodes = {1: (0, 0), 2: (1000, 0), 3: (-100, 0), 4: (1100, 0)}
    graph = town(nodes, [(1, 2), (1, 3), (2, 4)], {"S": (20, -5)})
    rows = Monitor(graph, "S", watches).risks(by="failure", ignore_within=15)
    assert [(row["failure"][0]["u"], row["failure"][0]["v"], row["cut_off"]) for row in rows] == [
        ("1", "2", len(watches))
    ]


def test_closeness_is_measured_along_a_route_that_loops_round_a_banned_turn(town):
    nodes = {1: (50, 0), 2: (100, 0), 3: (100, 10), 4: (400, 0), 5: (400, -300), 6: (100, -300)}
    ways = [(1, 2, "one-way"), (2, 3), *((u, v, "one-way") for u, v in ((2, 4), (4, 5), (5, 6), (6, 2)))]
    monitor = Monitor(town(nodes, ways, bans=["w1 n2 w2"]), 1, [3])
    rows = monitor.risks(by="failure", ignore_within=10)
    assert sorted(row["failure"][0]["u"] for row in rows) == [2, 4, 5, 6]
    assert math.isclose(monitor.engine.distance(3), 126, abs_tol=0.5)
