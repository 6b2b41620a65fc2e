"""A good file, changed as people change files, gives the same result or a message that names the change."""

import json
import logging
import random

import networkx
import pandas
import pytest

from stream_dsssp import Engine, Graph, InputError, Monitor, UpdateError, read_graph
from stream_dsssp.files.events import read_events
from stream_dsssp.files.watches import read_watches
from tests.support.program import dsssp

ROADS = "from,to,minutes\ndepot,bridge,4\nbridge,clinic,5\nclinic,zoo,3\nmill,zoo,6\ndepot,mill,8\n"
SITES = (
    "id,name,lon,lat\ndepot,Depot,8.001,47.0\nbridge,Bridge,8.002,47.0\nclinic,Clinic,8.003,47.0\n"
    "mill,Mill,8.001,47.001\nzoo,Zoo,8.003,47.001\n"
)
GOOD = {
    "edges": ROADS,
    "vertices": SITES,
    "places": "name,lat,lon\nFarm,47.0001,8.001\nStation,47.0001,8.003\nyard,47.0009,8.003\n",
    "watches": "vertex,limit\nclinic,12\nzoo,20\nbridge,5\n",
    "events": "op,u,v,weight\nincrease,depot,bridge,7\nset,mill,zoo,2\ninsert,depot,zoo,9\n",
}
# Names that no reader knows, names that resemble the ones they know, and names that other tables use.
OTHER_NAMES = (
    "gesperrt", "käytössä", "valid_until", "Unit", "length_unit", "status", "note", "Unnamed: 7", "source",
    "toll", "speed", "limit_2", "delay", "type", "direction", "start", "reported", "geometry", "5 %s",
)  # fmt: skip
OTHER_VALUES = (("yes", "no"), ("3", "40.5"), ("km", "m"), ("2020-01-31", "2031-05-01"), ("", "closed"))


@pytest.fixture
def outcome(saved, caplog):
    """What a file of some kind is read as, or None if it is refused, and all that was said about it."""
    roads, sites = saved(ROADS, "roads.csv"), saved(SITES, "sites.csv")
    graph = read_graph(roads)

    def described(graph):
        positions = [None] * graph.vertex_count if graph.coordinates is None else graph.coordinates.tolist()
        names = graph.names or [None] * graph.vertex_count
        return graph.fingerprint(), sorted(map(str, zip(graph.ids, names, positions, strict=True)))

    def events(path):
        found = list(read_events(path, graph=graph))
        for line, event in found:
            if isinstance(event, UpdateError):
                logging.getLogger(__name__).warning("line %d: %s", line, event)
        return sorted(repr(event) for _, event in found)

    readers = {
        "edges": lambda path: described(read_graph(path)),
        "vertices": lambda path: described(read_graph(roads, vertex_file=path)),
        "places": lambda path: described(read_graph(roads, vertex_file=sites, places=path)),
        "watches": lambda path: read_watches(path, graph=graph),
        "events": events,
    }

    def outcome(kind, rows, delimiter=","):
        caplog.clear()
        try:
            result = readers[kind](saved("".join(delimiter.join(row) + "\n" for row in rows), "changed"))
        except InputError as error:
            return None, [str(error)]
        return result, caplog.messages

    return outcome


def rows_of(kind):
    return [line.split(",") for line in GOOD[kind].splitlines()]


def add_column(rows, name, draw):
    at, values = draw.randint(0, len(rows[0])), draw.choice(OTHER_VALUES)
    cells = [name, *(values[number % 2] for number in range(len(rows)))]
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells, strict=False)]


# Each change gives the new rows, and words of which a message about it must hold one.
def sort_with_the_header(rows, draw):
    column = draw.randrange(len(rows[0]))
    rows = sorted(rows, key=lambda row: row[column], reverse=draw.random() < 0.5)
    return rows, ["line 1 ", "lines 1 ", "line 1:"]


def put_another_table_above(rows, draw):
    block = [["Northern part"], [f"spalte{n}" for n in range(len(rows[0]))], *rows[1:2], []]
    return [*block, rows[0], *rows[2:]], ["3 ('", "line 1:"]


def add_a_title(rows, draw):
    return [draw.choice((["Export"], ["Export", "2026"], ["Export", "north", "3"])), *rows], ["'Export"]


def comment_out_a_row(rows, draw):
    at, mark = draw.randrange(1, len(rows)), draw.choice(("#", "# ", "//", "%"))
    return [*rows[:at], [mark + rows[at][0], *rows[at][1:]], *rows[at + 1 :]], [f"line {at + 1}"]


def break_a_formula(rows, draw):
    at, column = draw.randrange(1, len(rows)), draw.choice((0, len(rows[0]) - 1))
    rows[at][column] = draw.choice(("#REF!", "#VALUE!"))
    return rows, [f"line {at + 1}"]


def rename_a_column(rows, draw):
    column = draw.randrange(len(rows[0]))
    old, rows[0][column] = rows[0][column], "größe"
    return rows, ["'größe'", old, "line 1"]


def add_a_cell(rows, draw):
    at = draw.randrange(1, len(rows))
    rows[at].append("closed")
    return rows, [f"line {at + 1}"]


def retype_a_name(rows, draw):
    row = draw.choice([row for row in rows if "zoo" in row])
    row[row.index("zoo")] = name = draw.choice(("Zoo", "zoo."))
    return rows, [repr(name)]


def reorder_the_columns(rows, draw):
    order = draw.sample(range(len(rows[0])), len(rows[0]))
    return [[row[column] for column in order] for row in rows], []


def join_two_exports(rows, draw):
    at = draw.randrange(2, len(rows))
    return [*rows[:at], [], rows[0], *rows[at:]], []


CHANGES = (
    sort_with_the_header,
    put_another_table_above,
    add_a_title,
    comment_out_a_row,
    break_a_formula,
    rename_a_column,
    add_a_cell,
    reorder_the_columns,
    join_two_exports,
)


@pytest.mark.parametrize("kind", GOOD)
def test_a_changed_table_reads_the_same_or_the_change_is_named(outcome, kind):
    expected, said = outcome(kind, rows_of(kind))
    assert expected
    assert said == []
    # Beside a graph, a mistyped vertex is refused when it is looked up, which is after reading.
    for change in (*CHANGES, *[retype_a_name] * (kind in ("edges", "vertices"))):
        for seed in range(8):
            draw = random.Random(seed)
            rows, signs = change(rows_of(kind), draw)
            result, said = outcome(kind, rows, draw.choice(",;\t"))
            is_named = any(sign in message for sign in signs for message in said)
            assert result == expected or is_named, (change.__name__, rows, said)


@pytest.mark.parametrize("kind", GOOD)
def test_an_added_column_is_named_once_whatever_it_is_called(outcome, kind):
    for name in OTHER_NAMES:
        rows = add_column(rows_of(kind), name, random.Random(kind + name))
        _, said = outcome(kind, rows)
        assert sum(repr(name) in message for message in said) == 1, (rows, said)


@pytest.mark.parametrize("name", ["gesperrt", "status", "toll_class", "Unit", "note"])
def test_attributes_are_named_in_every_form_of_a_graph(tmp_path, caplog, name):
    graph = networkx.Graph(revision="old")
    graph.add_edge("a", "b", weight=4, **{name: "x"})
    graph.nodes["a"]["staffed"] = "no"
    networkx.write_graphml(graph, tmp_path / "a.graphml")
    networkx.write_gml(graph, tmp_path / "a.gml")
    (tmp_path / "a.json").write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    frame = networkx.to_pandas_edgelist(graph)
    frame.to_parquet(tmp_path / "a.parquet")
    everything = [name, "staffed", "revision"]
    for read, given, unused in [
        *((read_graph, tmp_path / f"a.{suffix}", everything) for suffix in ("graphml", "gml", "json")),
        (Graph.from_networkx, graph, everything),
        (read_graph, tmp_path / "a.parquet", [name]),
        (Graph.from_frame, frame, [name]),
        (Graph.from_edges, graph.edges, [name]),
    ]:
        caplog.clear()
        assert list(read(given).edges()) == [("a", "b", 4)]
        named = [message.split("'")[1] for message in caplog.messages if " not used" in message]
        assert sorted(named) == sorted(unused), given


def test_a_weight_in_the_wrong_place_in_graphml_is_named(saved, caplog):
    read_graph(saved('<graphml><graph><edge source="a" target="b" weight="4"/></graph></graphml>'))
    assert "XML attribute 'weight' was not used" in caplog.text


def test_the_log_and_inspect_and_the_library_name_the_same_things(saved, caplog):
    path = saved("airport,bridge,1,x,2\nfrom,to,minutes,owner,delay\nmill,airport,5,y,3\n")
    read_graph(path, weight="minutes")
    logged = dsssp("distances", path, "--source=mill", "--weight=minutes").stderr
    inspected = dsssp("inspect", path, "--weight=minutes")
    for text in (caplog.text, logged, inspected.stdout + inspected.stderr):
        assert [text.count(sign) for sign in ("'airport,bridge,1,x,2'", "'owner'", "'delay'")] == [1, 1, 1]


def test_the_library_advises_keywords(saved, caplog):
    read_graph(saved("u,v,length,toll_s\na,b,1,2\n"))
    assert "(see weight=)" in caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (
            "op,u,v,weight\ndelete,a,b,5\ndelete,b,c,6\n",
            "'weight' was not used where op is `delete`, as at line 2",
        ),
        ("op,u,v,vertex\ndisable,a,,b\n", "'u' was not used where op is `disable`"),
        ("op,u,v,weight,limit\nset,a,b,1,2\n", "'limit' was not used where op is `set`"),
        ("time,op,vertex\n46392.4167,disable,a\n", "a spreadsheet's day numbers"),
        ("time,op,vertex\n46392,disable,a\n46393,enable,a\n", "a spreadsheet's day numbers"),
        ("time,op,vertex\n0.4167,disable,a\n", "a spreadsheet's day numbers"),
        ("time,op,vertex\n202701051000,disable,a\n", "or other dates"),
    ],
)
def test_cells_of_an_event_table_that_could_mislead_get_one_warning(saved, caplog, content, warning):
    assert not any(isinstance(event, UpdateError) for _, event in read_events(saved(content)))
    assert [warning in message for message in caplog.messages] == [True]


def test_rows_of_a_vertex_file_that_have_no_effect_are_named(saved, caplog):
    read_graph(saved(ROADS, "roads.csv"), vertex_file=saved(SITES + "mill,Old mill,8,47\n"))
    read_graph(saved("p sp 2 1\na 1 2 5\n", "a.gr"), vertex_file=saved("v 1 5 7\nv 9 1 1\n", "b.co"))
    assert "listed again, as 'mill' is" in caplog.text
    assert "1 vertex that the graph lacks" in caplog.text


def test_a_header_that_was_sorted_far_down_is_named(saved, caplog):
    read_graph(saved("".join(f"a{n},a{n + 1}\n" for n in range(99)) + "From,To\nz,a0\n"))
    assert "'From' and 'To' were taken as vertices" in caplog.text


def test_a_title_above_a_matrix_is_named(saved, caplog):
    read_graph(saved("Winter only\n,a,b\na,0,2\nb,2,0\n"))
    assert "line 1 ('Winter only') was not used" in caplog.text


@pytest.mark.parametrize("backup", [4, 6])
def test_two_way_links_stay_two_way_whichever_end_they_start_at(saved, backup):
    links = saved(f"from,to,circuit,ms,oneway\na,b,main,4,no\nb,a,backup,{backup},no\nb,c,spur,1,no\n")
    monitor = Monitor(read_graph(links, link_column="circuit"), "a", [], epsilon=0)
    monitor.send({"op": "delete", "link": "main"})
    assert monitor.engine.distances() == {"a": 0, "b": backup, "c": backup + 1}


def test_one_link_may_have_a_row_for_each_direction(saved):
    links = saved("u,v,id,ms,oneway\na,b,1,4,no\nb,a,1,6,no\nb,c,2,1,no\nc,d,3,1,no\nd,e,4,1,no\n")
    graph = read_graph(links, link_column="id")
    assert (Engine(graph, "a", 0).distance("e"), Engine(graph, "e", 0).distance("a")) == (7, 9)


def test_a_wide_table_without_a_header_asks_for_its_ends(saved, caplog):
    flights = saved("ZZ,7,OSL,21,BGO,22,0\nZZ,7,BGO,22,TRD,23,0\n")
    with pytest.raises(InputError, match="which of the 7 columns are an edge's ends with from_column="):
        read_graph(flights)
    read_graph(flights, weight="none")
    assert "column 1 and column 2 were taken as an edge's ends" in caplog.text


def test_a_report_is_not_blamed_for_one_cell(saved):
    report = "Router table\nArea 0 has these neighbours today\n r1 up 10\n r2 down since 9 May\nEnd\n"
    with pytest.raises(InputError, match="does not look like a table"):
        read_graph(saved(report))


def test_distances_names_what_it_passed_over(saved):
    planned = {"op": "incident", "id": "works", "vertices": ["mill"], "start": "2999-01-01T00:00:00Z"}
    files = [saved("time,op,vertex\nMonday,disable,zoo\n", "a.csv"), saved(json.dumps(planned), "b.jsonl")]
    done = dsssp("distances", saved(ROADS), "--source=depot", *(f"--events={file}" for file in files))
    assert "the time 'Monday' was not used" in done.stderr
    assert "planned incidents that had not begun by the last event's time: 1" in done.stderr


@pytest.mark.parametrize(
    ("columns", "warnings"),
    [
        ({"u": "bridge", "v": "clinic", "weight": 7}, []),
        ({"from": "bridge", "to": "clinic", "minutes": 7}, []),
        ({"op": "increase", "Source": "bridge", "Target": "clinic", "time_s": 420}, ["converted to minutes"]),
        (
            {"from": "bridge", "to": "clinic", "weight": 7, "time": "Monday"},
            ["'time' was not used; it is not a datetime"],
        ),
        (
            {"u": "bridge", "v": "clinic", "weight": 7, "minutes": 1, "to": "zoo"},
            ["'minutes', 'to' were not"],
        ),
    ],
)
def test_a_frame_of_events_is_read_by_its_names(saved, caplog, columns, warnings):
    monitor = Monitor(read_graph(saved(ROADS)), "depot", ["clinic"], epsilon=0)
    frame = pandas.DataFrame([columns])
    assert [alert["distance"] for alert in monitor.send(frame) + monitor.send(frame)] == [11]
    assert all(warning in message for warning, message in zip(warnings, caplog.messages, strict=True))


def test_the_start_and_end_of_an_incident_in_a_frame_are_not_its_ends(saved, caplog):
    monitor = Monitor(read_graph(saved(ROADS)), "depot", ["zoo"], epsilon=0)
    period = {"start": "2027-01-01T00:00:00Z", "end": "2027-01-03T00:00:00Z"}
    frame = pandas.DataFrame([{"op": "incident", "id": "works", "vertices": ["clinic"]} | period])
    assert [alert["distance"] for alert in monitor.send(frame, time="2027-01-02")] == [14]
    assert caplog.messages == []
