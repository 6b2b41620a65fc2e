"""State that release 0.1.0 stored opens with the same file and flags, though the file is now read better."""

import json
import math
from pathlib import Path

import pytest

from stream_dsssp import Graph
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.files.graphs import read_graph_as
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.rereading import carried_over
from tests.support.rig import Rig

# Written by 0.1.0 for LINKS. Its checkpoint holds `delete b c`, `insert d e 3` and `set d b 6`; after it
# came `set c d 30`, `increase b a 7` and a kill -9. It last published c at 1 and d at 13.
STATE = json.loads((Path(__file__).with_name("data") / "state-0.1.0.json").read_text())
LINKS = "from,to,directed,length\na,b,1,4\nc,b,0,5\nc,a,1,1\nb,d,0,2\nd,c,0,20\n"


@pytest.fixture
def rig(kafka, tmp_path):
    rig = Rig(kafka, tmp_path)
    rig.restore(STATE)
    rig.use_output("upgrade-out")
    yield rig
    rig.close()


def test_stored_changes_carry_over_to_the_right_reading(rig):
    def start(links):
        rig.graph.write_text(links)
        return rig.start("--epsilon=0", watch=("c", "d"))

    assert "the graph has changed" in start(LINKS.replace("20", "21")).refusal()

    # A value that is now refused does not lock the state out, and nothing has moved.
    worker = start(LINKS.replace("c,a,1", "c,a,maybe")).ready()
    assert "'maybe' under 'directed'" in worker.log.read_text()
    worker.stop()

    worker = start(LINKS).ready()
    assert rig.distances(1) == [("c", 7 + 6 + 30)]
    assert "the changes carry over" in worker.log.read_text()
    worker.stop()

    worker = start(LINKS).ready()
    rig.send(("watch", None, None, None, "e"), ("restore", "b", "c"))
    assert rig.distances(3) == [("c", 43), ("e", 16), ("c", 12)]
    assert "carry over" not in worker.log.read_text()
    worker.stop()
    assert "'maybe' under 'directed'" in start(LINKS.replace("c,a,1", "c,a,maybe")).refusal()


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("u,v,cost,reverse_cost\n1,2,4,3\n", {}, [(1, 2, 4)]),
        ("# Directed graph\n1 2\n", {}, [(1, 2)]),
        ("id,site_a,site_z,km,note\n1,a,b,4,\n2,b,c,5,\n", {}, [(1, "a", 4), (2, "b", 5)]),
        ("7,1,2\n8,2,3\n", {"from_column": "2", "to_column": "3"}, [(1, 2, 7), (2, 3, 8)]),
        ('[{"source": 1, "target": 2, "oneway": true}]', {"header": True}, [(1, 2)]),
        ("graph [ edge [ source 1 target 2 ] ]", {"from_column": "a", "to_column": "b"}, [(1, 2)]),
    ],
)
def test_the_first_reading_is_what_was_released(saved, content, options, edges):
    graph = read_graph_as(saved(content), ReadOptions(**options, first_reading=True))
    assert graph.fingerprint() == Graph.from_edges(edges).fingerprint()


def test_changes_to_what_the_right_reading_lacks_are_left_out():
    old, new = Graph.from_edges([(1, "a"), ("a", "b")]), Graph.from_edges([("b", "a")])
    changes = [EdgeChange("1", "a", math.inf, 1, False), EdgeChange("a", "b", 5, 1, False)]
    assert carried_over(changes, ["1", "a"], old, new) == (changes[1:], ["a"])
