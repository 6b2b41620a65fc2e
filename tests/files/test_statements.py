"""What a graph file says about itself is believed, and what had to be guessed is said."""

import json
import re

import pyarrow
import pyarrow.csv
import pyarrow.parquet
import pytest

from stream_dsssp import Engine, InputError, read_graph
from tests.support.program import dsssp

TNTP = (
    "<NUMBER OF ZONES> 3\t\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n"
    "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;\n"
    "\t1\t2\t900\t8\t4\t0.2\t;\n~ 2 1 900 1 1 0.2 ;\n\t2\t3\t900\t10\t5\t0.2\t;\n\t3\t1\t900\t2\t1\t0.2;\n"
)


def per_row(name, one_way, two_way):
    return f"from,to,{name},length\n1,2,{one_way},4\n3,2,{two_way},5\n3,1,{one_way},1\n"


# From 1, vertex 2 is at 4 and 3 at 9. Read as two-way, 3 would be at 1.
TABLES = {
    "GMNS": "link_id,name,from_node_id,to_node_id,directed,dir_flag,length,lanes\n"
    "11,Alder St,1,2,1,-1,4,2\n12,Birch Path,3,2,0,0,5,0\n13,Cedar St,3,1,1,1,1,1\n",
    "OSMnx": "u,v,key,oneway,length\n1,2,0,True,4\n2,3,0,False,5\n3,2,0,False,3\n3,1,0,True,1\n",
    "OpenStreetMap": "u,v,oneway,length\n2,1,-1,4\n3,2,,5\n3,1,yes,1\n",
    "Gephi": per_row("Type", "Directed", "Undirected"),
    "shapefile": per_row("ONE_WAY", "FT", "B"),
    "two-way flag": per_row("is_bidirectional", "N", "Y"),
    "direction in words": per_row("Direction", "one-way", "both"),
    "flags as floats": per_row("isOneWay", "1.0", "0.0"),
    "pgRouting": "id,source,target,cost,reverse_cost\n1,1,2,4,4\n2,3,2,2,5\n3,3,1,1,-1\n",
    "pgRouting, closed ahead": "id,source,target,cost,reverse_cost\n1,1,2,4,4\n2,3,2,-1,5\n",
    "rcost": "source,target,cost,rcost\n1,2,4,4\n3,2,2,5\n3,1,1,-1\n",
    "a time for each way": "from,to,time_ab,time_ba\n1,2,4,4\n3,2,2,5\n3,1,1,-1\n",
}
ARCS = "1\t2\t4\n2\t3\t5\n3\t1\t1\n"
FILES = TABLES | {
    "SNAP": "# Directed graph (each unordered pair of nodes is saved once): toy.txt\n# Nodes: 3\n" + ARCS,
    "KONECT": "% asym posweighted\n" + ARCS,
    "a setting in a comment": "// directed: true\n" + ARCS,
    "a title": "A directed road network\nfrom\tto\tkm\n" + ARCS,
    "NetworkX": "# directed\n1 2 {'weight': 4}\n2 3 {'weight': 5}\n3 1 {'weight': 1}\n",
    "JSON": json.dumps(
        [
            {"source": u, "target": v, "km": km, "oneway": oneway}
            for u, v, km, oneway in [(1, 2, 4, True), (3, 2, 5, False), (3, 1, 1, True)]
        ]
    ),
}


def distances(graph, source="1"):
    return Engine(graph, source, 0).distances()


@pytest.mark.parametrize("directed", [None, True])
@pytest.mark.parametrize("kind", FILES)
def test_a_stated_direction_is_believed(saved, kind, directed):
    graph = read_graph(saved(FILES[kind]), directed=directed)
    assert (distances(graph), graph.summary.assumptions) == ({"1": 0, "2": 4, "3": 9}, ())


@pytest.mark.parametrize("kind", TABLES)
def test_parquet_states_direction_as_a_table_does(saved, tmp_path, kind):
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(saved(TABLES[kind])), tmp_path / "edges")
    assert distances(read_graph(tmp_path / "edges")) == {"1": 0, "2": 4, "3": 9}


@pytest.mark.parametrize(("way_back", "far"), [("2,1,,1,4\n3,2,,1,5\n", 9), ("", 1)])
def test_under_an_empty_directed_column_rows_that_come_in_pairs_are_one_way(saved, way_back, far):
    header = "from_node_id,to_node_id,directed,dir_flag,length\n"
    graph = read_graph(saved(f"{header}1,2,,1,4\n2,3,,1,5\n3,1,,1,1\n{way_back}"))
    assert distances(graph)["3"] == far
    assert "edges without 'directed', as at line 2" in str(graph.summary)


def test_undirected_overrides_the_file(saved):
    assert distances(read_graph(saved(TABLES["GMNS"]), directed=False))["3"] == 1


def test_reverse_costs_close_ways_whatever_the_weight(saved):
    path = saved("source,target,km,cost,reverse_cost\n1,2,4,9,9\n3,2,5,-1,9\n3,1,1,9,-1\n")
    assert distances(read_graph(path, weight="km")) == {"1": 0, "2": 4, "3": 9}


@pytest.mark.parametrize(
    "remark", ["Undirected graph: x", "directed=false", "not a directed graph", "sym positive"]
)
def test_a_comment_may_deny_direction(saved, remark):
    summary = read_graph(saved(f"# {remark}\n{ARCS}")).summary
    assert (summary.directed, summary.direction_reason) == (False, "the input says so")


def test_an_unclear_direction_names_its_line_and_flag(saved):
    path = saved(per_row("oneway", "yes", "at night"))
    with pytest.raises(InputError, match=r"line 3: 'at night' under 'oneway'.*directed="):
        read_graph(path)
    assert read_graph(path, directed=True).edge_count == 3


@pytest.mark.parametrize("flag", ["", ",False"])
def test_a_rounding_error_is_no_second_weight(saved, flag):
    rows = f"1,2,412.5000000000001{flag}\n2,1,412.50000000000006{flag}\n"
    graph = read_graph(saved(f"u,v,length{flag and ',oneway'}\n{rows}"))
    assert (graph.directed, graph.weights.tolist()) == (False, [pytest.approx(412.5)])


@pytest.mark.parametrize(
    "content",
    [
        "id,site_a,site_z,km,note\n1,ash,bay,4,\n2,bay,cove,5,\n",
        "id,site_a,site_z,km,note\n1,ash,bay,4,leased\n2,bay,cove,5,\n",
        "Circuits\nno;Z End;A End;km;note;owner\n1;bay;ash;4\n2;cove;bay;5\n",
        "Von;Nach;Strecke;Notiz\nash;bay;4;\nbay;cove;5;\n",
        '"from" "to" "km"\n"1" "ash" "bay" 4\n"2" "bay" "cove" 5\n',
    ],
)
def test_a_header_need_not_be_as_wide_as_the_rows(saved, content):
    assert list(read_graph(saved(content)).edges()) == [("ash", "bay", 4), ("bay", "cove", 5)]


def test_unknown_ends_under_a_header_are_asked_for_and_not_taken_by_position(saved):
    with pytest.raises(InputError, match="from_column="):
        read_graph(saved("circuit,near,far,km,note\n1,ash,bay,4,\n2,bay,cove,5,\n"))


def test_names_between_blanks_may_hold_commas(saved):
    graph = read_graph(saved("Ashby,+Nor12 Bayton,+Nor7 7\nBayton,+Nor7 Cove,+Nor9 2\n"))
    assert distances(graph, "Ashby,+Nor12") == {"Ashby,+Nor12": 0, "Bayton,+Nor7": 7, "Cove,+Nor9": 9}


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("1,1,2\n2,1,3\n3,2,4\n4,3,4\n", "column 1 .* counts the rows .*--from-column"),
        ("from,to,kmh\na,b,50\n", "'kmh' was taken as the weight.*--weight"),
        ("from,to,km/h\na,b,50\n", "'km/h' was taken as the weight.*--weight"),
        ("from,to,speed\na,b,50\n", "'speed' was not used; every edge weighs 1"),
        ("Source,Target,Rating,Time\n1,2,10,1400000000\n", "'Time' .* Unix times .*--weight"),
        ("1 2 1400000000000\n5 3 1400000500000\n", "column 3 .* Unix times"),
        ("u,v,km,closed\na,b,1,yes\n", "'closed' was not used"),
        ("u,v,km,dir\na,b,1,1\n", "'dir' was not used.*--directed"),
        ("u,v,km,peak_minutes\na,b,1,7\n", "'peak_minutes' was not used.*--weight"),
        ("a,b,1\nb,a,1\nb,c,2\n", "most edges are listed in both directions.*--directed"),
        ("u,v,km\na,b,1\n#N/A,c,2\n", "line 3 begins with a spreadsheet's error"),
        ("# some streets are one-way\na,b,1\n", "one-way.*--directed"),
    ],
)
def test_a_guess_is_named_with_its_flag(saved, content, warning):
    (assumption,) = read_graph(saved(content)).summary.assumptions
    assert re.search(warning, assumption)


@pytest.mark.parametrize(
    "content", ["1,2,4\n2,3,5\n3,4,1\n", "id,u,v,km,name,lanes,way_id\n1,a,b,2,High St,2,77\n"]
)
def test_a_plain_file_gets_no_warning(saved, content):
    assert read_graph(saved(content)).summary.assumptions == ()


def test_a_guess_is_logged_as_a_warning(saved):
    done = dsssp("distances", saved("from,to,kmh\na,b,50\n"), "--source=a", "--log-level=warning")
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert done.stderr.startswith("warning: ")
    assert "'kmh' was taken as the weight" in done.stderr


@pytest.mark.parametrize(
    ("places", "warning"),
    [
        ("1,45.1,-70.2\n2,45.2,-70.3\n", "could be the latitude"),
        ("1,45.1,-120.2\n2,45.2,-120.3\n", "could be the latitude"),
        ("id,lat,lon\n1,-120.2,45.1\n", "out of range"),
        ("id,gps_lat,gps_lng\n1,45.1,-70.2\n", "'gps_lat', 'gps_lng' were not used"),
    ],
)
def test_doubtful_coordinates_get_a_warning(saved, places, warning):
    graph = read_graph(saved("u,v\n1,2\n"), vertex_file=saved(places, "places"))
    assert warning in str(graph.summary)


@pytest.mark.parametrize(
    "places",
    [
        "id,node_id,x_coord,y_coord\n1,2,5,6\n",
        "lat,lon,junction\n6,5,2\n",
        "id,x,y\n2.0,5,6\n",
        "id,parent_node,x,y\n2,1,5,6\n",
    ],
)
def test_a_vertex_file_finds_the_ids_of_the_graph(saved, places):
    graph = read_graph(saved("u,v\n1,2\n"), vertex_file=saved(places, "places"))
    assert (graph.vertex_count, graph.coordinates[1].tolist()) == (2, [5, 6])


@pytest.mark.parametrize(
    "content",
    [
        TNTP,
        TNTP.replace("\t", " "),
        TNTP.replace("\n\t1", "\n~ a remark of just six words\n\t1"),
        TNTP.replace("init_node", "Init node ").replace("free_flow_time", "Free Flow Time (min) "),
        TNTP.replace("free_flow_time", "fftt(min)"),
        TNTP.replace("\t", " ").replace("init_node", "Init node"),
    ],
)
def test_tntp_is_directed(saved, content):
    graph = read_graph(saved(content), weight="free_flow_time")
    assert (distances(graph), graph.summary.assumptions) == ({"1": 0, "2": 4, "3": 9}, ())


def test_tntp_says_what_it_cannot_honour(saved):
    with pytest.raises(InputError, match=r"'length', 'free_flow_time'.*weight="):
        read_graph(saved(TNTP.replace("free_flow_time", "ftime")))
    with pytest.raises(InputError, match="table of trips"):
        read_graph(saved("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 6.0\n<END OF METADATA>\nOrigin 1\n2 : 6.0;\n"))
    content = TNTP.replace("NODE> 1", "NODE> 2").replace("LINKS> 3", "LINKS> 4")
    summary = read_graph(saved(content), weight="length").summary
    assert "promises 4 links, but has 3" in str(summary)
    assert dict(summary.details)["Zones"].startswith("1 below node 2")


def test_an_option_that_does_not_apply_is_refused_or_named(saved):
    path = saved('<graphml><graph><edge source="a" target="b"/></graph></graphml>')
    with pytest.raises(InputError, match="from_column= does not apply"):
        read_graph(path, from_column="a", to_column="b")
    assert "--delimiter does not apply" in str(read_graph(path, delimiter="tab").summary)
    with pytest.raises(InputError, match="id_attribute= does not apply"):
        read_graph(saved("a,b\n"), id_attribute="label")
