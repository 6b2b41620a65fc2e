"""`--link-column`: every reader keeps parallel links apart, and event tables name them."""

import json
import math

import networkx as nx
import pytest

from stream_dsssp import Graph, InputError, read_graph
from stream_dsssp.events.event import parse_event
from stream_dsssp.files.events import read_events
from stream_dsssp.processing.processor import Processor
from tests.support.data import real_file

ROWS = [("a", "b", 0, 4), ("a", "b", 1, 6), ("b", "c", 0, 5)]
NAMES = ["u", "v", "key", "km"]


def multigraph():
    graph = nx.MultiGraph()
    graph.add_edges_from((u, v, key, {"km": km}) for u, v, key, km in ROWS)
    return graph


def write_parquet(path):
    import pyarrow.parquet

    rows = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path)


def write_workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (NAMES, *ROWS):
        book.active.append(row)
    book.save(path)


WRITERS = {
    "csv": lambda path: path.write_text("\n".join(",".join(map(str, row)) for row in (NAMES, *ROWS))),
    "parquet": write_parquet,
    "xlsx": write_workbook,
    "graphml": lambda path: nx.write_graphml(multigraph(), path),
    "gml": lambda path: nx.write_gml(multigraph(), path),
    "json": lambda path: path.write_text(json.dumps(nx.node_link_data(multigraph(), edges="edges"))),
}


def read(tmp_path, text, **options):
    (tmp_path / "graph.csv").write_text(text)
    return read_graph(tmp_path / "graph.csv", link_column="name", **options)


def distance_after(graph, source, target, *events):
    processor = Processor(graph, source, epsilon=0)
    for event in events:
        processor.process(parse_event(event))
    return processor.engine.distance(target)


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_backup_link_takes_over_in_every_format(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"graph.{suffix}")
    graph = read_graph(path, link_column="key")
    assert distance_after(graph, "a", "c", {"op": "delete", "u": "a", "v": "b", "link": 0}) == 11
    assert graph.fingerprint() == Graph.from_networkx(multigraph(), link_column="key").fingerprint()
    assert "3 links kept apart" in graph.summary.brief
    assert "fail as one, unless --link-column" in read_graph(path).summary.brief


def test_a_two_way_row_is_one_link_on_both_arcs(tmp_path):
    graph = read(tmp_path, "u,v,name,km,oneway\na,b,main,4,0\na,b,spare,6,1\n")
    cut = {"op": "delete", "link": "main"}
    assert (distance_after(graph, "a", "b", cut), distance_after(graph, "b", "a", cut)) == (6, math.inf)


def test_a_heavier_link_whose_directions_differ_keeps_the_graph_directed(tmp_path):
    graph = read(tmp_path, "u,v,name,cost,reverse_cost\na,b,main,4,4\na,b,spare,6,9\n")
    assert distance_after(graph, "b", "a", {"op": "delete", "link": "main"}) == 9


@pytest.mark.parametrize("second", ["a,b,x,4", "a,b,x,6", "b,a,y,4\nb,a,x,6"])
def test_an_id_used_twice_for_a_pair_is_refused(tmp_path, second):
    with pytest.raises(InputError, match=r"'x' is already a link between 'a' and 'b' \(line 2\)"):
        read(tmp_path, f"u,v,name,km\na,b,x,4\n{second}\n")


def test_both_directions_of_a_link_are_one_and_missing_ids_get_a_warning(tmp_path):
    graph = read(tmp_path, "u,v,name,km\na,b,x,4\nb,a,x,4\nb,c,,1\nc,b,,1\n")
    assert graph.links.on_edge(0) == [("x", 4)]
    assert "no link id was found for 2 edges, as at line 4" in str(graph.summary)


def test_a_format_without_columns_refuses_the_flag(tmp_path):
    with pytest.raises(InputError, match="link_column= does not apply"):
        read(tmp_path, "p sp 2 1\na 1 2 3\n")


@pytest.mark.parametrize("header", ["link,km", "Link ID;Weight", "name,km"])
def test_a_table_may_name_links_without_ends(tmp_path, header):
    graph = read(tmp_path, "u,v,name,km\na,b,main,4\n")
    (tmp_path / "events.csv").write_text(
        f"{header}\nmain{header.strip('abcdefghijklmnopqrstuvwxyzLIDW ')}7\n"
    )
    events = [event.as_dict() for _, event in read_events(tmp_path / "events.csv", graph=graph)]
    assert events == [{"op": "set", "link": "main", "weight": 7}]


def test_a_real_backbone_keeps_its_parallel_links():
    graph = read_graph(real_file("zoo-Cogentco.graphml"), link_column="key")
    assert (graph.edge_count, len(graph.links)) == (243, 245)
