"""Event files, watch files and `inspect`."""

import gzip
import json

import msgpack
import pytest

from stream_dsssp import Graph, InputError, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.files.events import read_events
from stream_dsssp.files.watches import read_watches
from tests.support.program import ROOT, dsssp

EVENTS = [
    Event("increase", "Zürich", "007", 7.5),
    Event("delete", "a, b", "c"),
    Event("watch", vertex="c", limit=20.0),
]
JSON_LINES = "".join(json.dumps(event.as_dict(), ensure_ascii=False) + "\n" for event in EVENTS)
TABLE = 'op,u,v,weight,vertex,limit\nincrease,Zürich,007,7.5,,\ndelete,"a, b",c,,,\nwatch,,,,c,20\n'
EVENT_FILES = {
    "JSON Lines": JSON_LINES,
    "JSON Lines from Windows": JSON_LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "gzip": gzip.compress(JSON_LINES.encode()),
    "msgpack": b"".join(msgpack.packb(event.as_dict()) for event in EVENTS),
    "CSV": TABLE,
    "CSV in a code page": TABLE.encode("cp1252"),
    "CSV with a title": "Closures this week\n\n" + TABLE,
    "CSV from a spreadsheet": "\ufeffAction;From;To;Cost;Node;Limit\r\n"
    "Increase;Zürich;007;7,5;;\r\n;;;;;\r\nDELETE;a, b;c;;;\r\nwatch;;;;c;20\r\n",
    "no header": 'increase Zürich 007 7.5\ndelete "a, b" c\nwatch c 20\n',
}
WATCH_FILES = {
    "plain": "Route 66,7.5\nZürich\n007,20\n",
    "header": "Limit,note,Vertex\n7.5,x,Route 66\n,,Zürich\n20,,007\n",
    "spreadsheet": "Watched sites;\r\nsite;max\r\nRoute 66;7,5\r\nZürich;\r\n007;20\r\n".encode("cp1252"),
    "another delimiter in a note": "vertex,limit,note\nRoute 66,7.5,a;b\nZürich\n007,20,c|d\n",
    "blanks": 'vertex limit\n"Route 66" 7.5\nZürich\n007 20\n',
    "tabs": "# hospitals\nRoute 66\t7.5\nZürich\n\n007\t20".encode("utf-16"),
}


@pytest.mark.parametrize("way", EVENT_FILES)
def test_every_kind_of_event_file_gives_the_same_events(saved, way):
    assert [event for _, event in read_events(saved(EVENT_FILES[way]))] == EVENTS


@pytest.mark.parametrize(
    ("content", "outcomes"),
    [
        ('{"op": "delete"\n\n{"op": "enable", "vertex": 1}', [(1, "malformed"), (3, "enable")]),
        ("op,u,v,w\nset,a,b,far\nfly,a,b\nset,a,b,1", [(2, "bad_weight"), (3, "unknown_op"), (4, "set")]),
        ("op,u,v,w\nset,a,b,1,5\nset,a,b,1", [(2, "malformed"), (3, "set")]),
        (EVENT_FILES["msgpack"][:-3], [(1, "increase"), (2, "delete"), (3, "malformed")]),
    ],
)
def test_a_bad_event_keeps_its_line_and_reading_goes_on(saved, content, outcomes):
    found = read_events(saved(content))
    assert [(line, item.op if isinstance(item, Event) else item.reason) for line, item in found] == outcomes


def test_an_ambiguous_weight_in_an_event_names_the_flag(saved):
    path = saved("op;u;v;weight\nset;a;b;1,234\n")
    with pytest.raises(InputError, match=r"line 2: '1,234'.*--decimal"):
        list(read_events(path))
    assert list(read_events(path, decimal="point")) == [(2, Event("set", "a", "b", 1234.0))]


@pytest.mark.parametrize("way", WATCH_FILES)
def test_every_kind_of_watch_file_gives_the_same_watches(saved, way):
    assert read_watches(saved(WATCH_FILES[way])) == {"Route 66": 7.5, "Zürich": None, "007": 20.0}


@pytest.mark.parametrize("content", ["a,1\nb,-1\n", "a,1\nb,soon\n", "a,1\na,2\n", "a,1\nb,2,5\n"])
def test_a_fault_in_a_watch_file_names_its_line(saved, content):
    with pytest.raises(InputError, match="file: line 2: "):
        read_watches(saved(content))


LINE = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("c", "7", 1), ("7", "NA", 1)])
MANY_PLAIN = "vertex,source\n" + "c,\n" * 20_000


@pytest.mark.parametrize(
    ("content", "watches"),
    [
        ("source,vertex,limit\na,c,5\nb,c,6\n,c,7\n", {("a", "c"): 5, ("b", "c"): 6, "c": 7}),
        ("Limit;To;From\n5;c;a\n", {("a", "c"): 5}),
        ("origin,destination\na,c\n", {("a", "c"): None}),
        ("source,from,site\nsurvey,a,c\n", {("a", "c"): None}),
        ("source,vertex\n7.0,c\n,b\n", {("7", "c"): None, "b": None}),
        ("source,vertex\nNA,c\nnull,b\n", {("NA", "c"): None, "b": None}),
        ("source,limit\na,5\n", {"a": 5}),
        pytest.param(MANY_PLAIN + "c,a\n", {"c": None, ("a", "c"): None}, id="a late pair"),
        pytest.param(MANY_PLAIN + "b,survey\n", {"c": None, "b": None}, id="a late note"),
    ],
)
def test_a_source_column_that_holds_vertices_makes_pairs(saved, content, watches):
    assert read_watches(saved(content), graph=LINE) == watches


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,vertex\na,c\nbb,c\n", "line 3: the source 'bb' is not a vertex"),
        ("source,vertex,limit\na,c,1\na,c,2\n", "line 3: 'c' from 'a' is listed before"),
        ("source,origin,vertex\na,b,c\n", "could be in any of 'source'.*'origin'"),
    ],
)
def test_a_doubtful_pair_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_watches(saved(content), graph=LINE)


def test_pairs_given_by_name_are_told_the_id(saved):
    nodes = [{"id": 1, "label": "Oslo"}, {"id": 2, "label": "Bergen"}]
    graph = read_graph(saved(json.dumps({"nodes": nodes, "links": [{"source": 1, "target": 2}]})))
    with pytest.raises(InputError, match=r"source 'Oslo' .* that name has the id '1'"):
        read_watches(saved("from,to,limit\nOslo,Bergen,5\n"), graph=graph)


@pytest.mark.parametrize(
    "content",
    [
        "op,source,vertex,limit\nwatch_pair,a,c,5\nunwatch_pair,a,c,\n",
        "op,u,v,weight,origin,vertex,limit\nwatch_pair,,,,a,c,5\nunwatch_pair,a,c,,,,\n",
        "op,source,target,limit\nwatch_pair,a,c,5\nunwatch_pair,a,c,\n",
        "op,from,to,vertex,limit\nwatch_pair,a,,c,5\nunwatch_pair,a,,c,\n",
        "watch_pair a c 5\nunwatch_pair a c\n",
    ],
)
def test_pair_events_are_read_from_tables(saved, caplog, content):
    assert [event for _, event in read_events(saved(content))] == [
        Event("watch_pair", source="a", vertex="c", limit=5.0),
        Event("unwatch_pair", source="a", vertex="c"),
    ]
    assert caplog.text == ""


def test_inspect_shows_what_was_understood_and_assumed(saved):
    done = dsssp("inspect", saved("Von;Nach;Strecke\nKöln;Bonn;28,5\nBonn;Bonn;1\n".encode("cp1252")))
    for finding in (
        "semicolon",
        "column 'Strecke': 28.5",
        "1 loop dropped",
        "undirected",
        "'Köln' -- 'Bonn'",
    ):
        assert finding in done.stdout
    assert done.stdout.count("Assumed:") == 2


def test_inspect_refuses_in_one_line():
    done = dsssp("inspect", ROOT / "no-such-file.csv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
