"""State goes over to another graph: by itself if only the reading is new, and else with a flag."""

from contextlib import suppress
from itertools import pairwise

import pytest

from stream_dsssp import Graph, read_graph
from stream_dsssp.errors import UpdateError
from stream_dsssp.events.event import parse_event
from stream_dsssp.kafka.recovery.two_way import TwoWay
from stream_dsssp.processing.processor import Processor
from tests.support.model import seeded
from tests.support.rig import EDGES, LINKS

FLAGS = ("--epsilon=0", "--on-graph-change=carry")
OLD = LINKS
# It lacks a-d and the spare a-b, and has b-d, and the a-e that the old one is told to insert.
NEW = [*OLD[:4], ("b", "d", 2, "L6"), ("a", "e", 1, "L7")]


def start(rig, rows):
    """Each worker has a file of its own, as in a container."""
    rig.graph = rig.folder / f"graph-{len(rig.workers)}.csv"
    rig.write_graph(rows)
    return rig.start(*FLAGS, "--link-column=link", watch=("b", "d")).ready()


def test_state_follows_a_rollout_and_its_undoing_though_events_name_links_of_one_file_only(rig):
    def alerts_since(known, count):
        return sorted((one["vertex"], one["distance"]) for one in rig.alerts(known + count)[known:])

    old = start(rig, OLD)
    new = start(rig, NEW)
    rig.send(
        {"op": "delete", "link": "L4"},
        {"op": "set", "link": "L5", "weight": 7},
        {"op": "delete", "link": "L6"},  # rejected, so it must not close the new file's link
        {"op": "insert", "u": "a", "v": "e", "link": "L7", "weight": 1},
        {"op": "watch", "vertex": "e"},
        {"op": "incident", "id": "fog", "links": ["L3", "L5"], "factor": 2},
    )
    assert rig.distances(5) == [("b", 4), ("d", 3), ("d", 10), ("e", 1), ("d", 11)]

    old.kill()
    assert alerts_since(5, 1) == [("d", 6)]
    assert "2 changes ('L4', 'L5') and 1 incidents" in new.says("carried over")
    start(rig, OLD)
    rig.send({"op": "restore", "link": "L4"}, {"op": "set", "link": "L6", "weight": 3})
    assert alerts_since(6, 1) == [("d", 7)]

    new.stop()
    assert alerts_since(7, 1) == [("d", 11)]
    rig.send({"op": "delete", "link": "L0"})
    assert alerts_since(8, 2) == [("b", 14), ("d", 14.5)]
    assert len(rig.read(rig.dead)) == 2


# A later release, which finds in the same file that every road is one-way, and that c-d is not a road.
ARCS = [*EDGES[:3], ("b", "a", 4), ("a", "d", 30)]
LATER_RELEASE = (
    "from stream_dsssp import Graph; from stream_dsssp.cli.options.graph import GraphFile; "
    f"GraphFile.load = lambda self: Graph.from_edges({ARCS}, directed=True)"
)


def test_a_new_reading_of_the_same_file_is_carried_by_itself_but_a_new_file_or_option_is_not(rig):
    worker = rig.start("--epsilon=0", watch=("b", "c", "d")).ready()
    rig.send([{"op": "set", "u": "b", "v": "a", "weight": 6}, {"op": "set", "u": "d", "v": "c", "weight": 2}])
    assert rig.distances(6)[3:] == [("b", 6), ("c", 11), ("d", 13)]
    worker.kill()

    def start(*flags, **options):
        return rig.start("--epsilon=0", *flags, watch=("b", "c", "d"), **options)

    assert "(see --weight)" in start("--weight=weight", setup=LATER_RELEASE).refusal()
    rig.write_graph(EDGES[::-1])
    assert "(see the graph file)" in start(setup=LATER_RELEASE).refusal()
    rig.write_graph(EDGES)
    rig.graph = rig.graph.rename(rig.folder / "moved.csv")
    worker = start("--unit=min", setup=LATER_RELEASE).ready()
    assert "the same files and options" in worker.says("carried over")
    assert rig.distances(7)[6:] == [("d", 30)]
    worker.stop()

    start().ready()
    assert rig.distances(8)[7:] == [("d", 13)]


def random_event(rng, vertices, links):
    u, v = rng.sample(vertices, 2)
    op = rng.choice(
        ["set", "set", "increase", "delete", "restore", "insert", "incident", "disable", "enable"]
    )
    link = {"link": rng.choice(links)} if links and rng.random() < 0.6 else {}
    if op == "incident":
        edges = [[u, v, *link.values()]]
        return parse_event(
            {"op": op, "id": rng.randrange(3), "edges": edges, "factor": rng.choice([None, 3])}
        )
    if op in ("disable", "enable"):
        return parse_event({"op": op, "vertex": u})
    return parse_event({"op": op, "u": u, "v": v, "weight": rng.choice([0, 1, 5, 9, 1e9]), **link})


@pytest.mark.parametrize("links", [(), ("L0", "L1", "L2")])
def test_checkpoints_and_events_mean_the_same_once_every_edge_is_two_arcs(tmp_path, links):
    rng, vertices = seeded("two-way"), list("abcde")
    for _ in range(60):
        pairs = {frozenset(rng.sample(vertices, 2)) for _ in range(6)} | set(
            map(frozenset, pairwise(vertices))
        )
        rows = [
            (*sorted(pair), rng.randint(1, 9), rng.choice(links or ["-"]))
            for pair in sorted(pairs, key=sorted)
        ]
        graphs = []
        for listed, directed in ((rows, False), (rows + [(v, u, *rest) for u, v, *rest in rows], True)):
            path = tmp_path / "graph.csv"
            path.write_text("u,v,weight,link\n" + "".join(",".join(map(str, row)) + "\n" for row in listed))
            graphs.append(read_graph(path, directed=directed, link_column="link" if links else None))
        old, two_way = Processor(graphs[0], "a", epsilon=0), TwoWay(graphs[1])
        for _ in range(15):
            with suppress(UpdateError):
                old.process(random_event(rng, vertices, links))
        new = Processor(graphs[1], "a", epsilon=0, saved=two_way.saved(old.conditions.save()))
        for _ in range(15):
            event = random_event(rng, vertices, links)
            try:
                old.process(event)
            except UpdateError:
                continue
            for restated in two_way.events(event):
                new.catch_up(restated, 0, 0, ())
            assert [new.engine.distance(one) for one in vertices] == [
                old.engine.distance(one) for one in vertices
            ]


def test_an_old_insert_does_not_open_a_one_way_road_in_the_other_direction():
    two_way = TwoWay(Graph.from_edges([("a", "b", 4), ("b", "c", 5)], directed=True))
    for u, v, arcs in (("b", "a", [("a", "b")]), ("c", "x", [("c", "x"), ("x", "c")])):
        event = parse_event({"op": "insert", "u": u, "v": v, "weight": 1})
        assert [(one.u, one.v) for one in two_way.events(event)] == arcs
