"""`--on-graph-change carry`, on Apache Kafka."""

from tests.support.rig import LINKS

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
