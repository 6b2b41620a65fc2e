"""Event and watch tables, read beside the graph that they refer to."""

import json

import msgpack
import pytest

from stream_dsssp import InputError, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.files import event_tables, events
from stream_dsssp.files.events import read_events
from stream_dsssp.files.watches import read_watches
from tests.support.program import dsssp, json_lines

BASE = "u,v,minutes\n1,2,4\n2,3,5\n1,4,7\n4,3,8\n"


@pytest.fixture
def graph(saved):
    return read_graph(saved(BASE, "base.csv"))


def events_in(path, graph=None):
    return [event for _, event in read_events(path, graph=graph)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("time,op,u,v,new_weight\n1700000000,set,1,2,4.5\n", None),
        ("time,op,u,v,value\n3,set,1,2,4.5\n", None),
        ("op,u,v,weight,new weight\nset,1,2,4,4.5\n", "'weight' was not used"),
        ("from,to,minutes\n1,2,4.5\n", None),
        ("from,to,km,minutes\n1,2,9,4.5\n", "'km' was not used"),
        ("from,to,type,minutes\n1,2,road,4.5\n", "'type' was not used"),
        ("change,from,to,minutes\nSet,1,2,4.5\n", None),
        ("from;to;Time (s)\n1;2;270\n", "converted to minutes"),
        ("op,u,v,time\nset,1,2,4.5\n", "'time' was taken as the weight"),
        ("op,u,v,weight\nset,1.0,2.0,4.5\n", None),
        ("1,2,4.5\n", "each row was taken as a `set`"),
    ],
)
def test_an_event_table_is_read_by_its_names(saved, graph, caplog, content, warning):
    assert events_in(saved(content), graph) == [Event("set", "1", "2", 4.5)]
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("name", "moment"),
    [("time", "1700000000"), ("Timestamp", "2027-01-05T22:00:00Z"), ("start_time", "2027-01-05 22:00")],
)
def test_a_moment_is_passed_on_and_is_never_the_weight(saved, monkeypatch, name, moment):
    path = saved(f"{name},op,u,v\n{moment},set,1,2\n")
    assert str(*events_in(path)) == "set needs the field 'weight'"
    monkeypatch.setattr(event_tables, "parse_event", dict)
    assert events_in(path) == [{"op": "set", "u": "1", "v": "2", "time": moment}]


def test_small_times_are_the_clock_where_no_event_needs_a_weight(saved, monkeypatch):
    monkeypatch.setattr(event_tables, "parse_event", dict)
    found = events_in(saved("time,op,vertex\n" + "".join(f"{time},disable,a\n" for time in range(99))))
    assert [fields["time"] for fields in found] == [str(time) for time in range(99)]


def test_ids_saved_as_floats_name_the_vertices_of_the_graph(saved):
    path = saved("op,u,v,weight,vertex\ninsert,1.0,3.0,2.0,\ndelete,1.0,2.0,,\ndisable,,,,4.0\n")
    done = dsssp("distances", saved(BASE, "base.csv"), "--source=1", "--events", path, "--strict")
    assert done.stdout.split()[1:] == ["1,0.0", "2,7.0", "3,2.0", "4,inf"]
    dotted = read_graph(saved("1.0,1.1,5\n", "dotted.csv"))
    assert events_in(path, dotted)[0] == Event("insert", "1.0", "3.0", 2.0)


def test_arrays_and_long_lines_reach_the_decoder_whole(saved, monkeypatch):
    monkeypatch.setattr(events, "decode_event", lambda data, dialect: data)
    members = [{"op": "delete", "u": "a", "v": "b"}] * 27_000
    lines = [json.dumps(part).encode() for part in (members, members[0], [])]
    assert 2**19 < len(lines[0]) < 2**20
    assert events_in(saved(b"\n".join(lines))) == lines
    for count in (1, 20):
        records = [msgpack.packb(members[:count]), msgpack.packb(members[0])]
        assert events_in(saved(b"".join(records))) == records
    with pytest.raises(InputError, match="one JSON array"):
        events_in(saved(json.dumps(members[:2], indent=1)))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("id,name,node_id,limit\n1,Clinic,3,8\n2,School,4,8\n", "'id', 'name' were not used"),
        ("id,name,nearest_node,max_minutes\n1,Clinic,3,8\n2,School,4,8\n", "'id', 'name' were not used"),
        ("id,site,limit\n3,Clinic,8\n4,School,8\n", "'site' was not used"),
        ("id,site,limit\n71,3,8\n72,4,8\n", "'id' was not used"),
        ("id,site,limit\n1,3,8\n2,4,8\n", "'id' was not used"),
        ("facility,at,SLA\nClinic,3,8\nSchool,4,8\n", "'facility' was not used"),
        ("vertex,Limit (min)\n3,8\n4,8\n", None),
        ("node;time_limit_s\n3.0;480\n4.0;480\n", "converted to minutes"),
        ("vertex,limit,speed_limit\n3,8,50\n4,8,30\n", "'speed_limit' was not used"),
        ("3 8\n4 8\n", None),
        ("source,target,limit\nmap,3,8\nsurvey,4,8\n", "'source' was not used; to make pairs"),
        ("vertex,limit,unit\n3,8,s\n4,8,s\n", "'unit' was not used; nothing was converted"),
        ("id,nearest_node,limit\n4,3,8\n2,4,8\n", "'id' was not used"),
        ("3,8\n#REF!,8\n4,8\n", "line 2 begins with a spreadsheet's error"),
    ],
)
def test_a_watch_table_is_read_by_its_names(saved, graph, caplog, content, warning):
    assert read_watches(saved(content), graph=graph) == {"3": 8, "4": 8}
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_numbers_that_are_not_called_a_limit_get_a_warning(saved, graph, caplog):
    assert read_watches(saved("vertex,minutes\n3,8\n"), graph=graph) == {"3": None}
    assert "'minutes' was not used" in caplog.text


def test_a_limit_of_another_kind_than_the_weights_is_refused(saved, graph):
    with pytest.raises(InputError, match="in kilometres, but the graph's weights are in minutes"):
        read_watches(saved("vertex,limit_km\n3,8\n"), graph=graph)


@pytest.mark.parametrize(
    ("content", "watches"),
    [
        ('"a;b",5\n', {"a;b": 5}),
        ('"a,b"\n"c|d"\n', {"a,b": None, "c|d": None}),
        ("Paris, TX\t5\nParis, FR\nRome, IT\n", {"Paris, TX": 5, "Paris, FR": None, "Rome, IT": None}),
        ("Route 66\nSite 7\n", {"Route 66": None, "Site 7": None}),
    ],
)
def test_a_watched_name_may_hold_any_delimiter(saved, content, watches):
    assert read_watches(saved(content)) == watches


def test_repeated_files_all_apply(saved):
    base, first, second = saved(BASE, "base.csv"), saved("set 1 2 6\n", "a"), saved("increase 2 3 6\n", "b")
    done = dsssp("distances", base, "--source=1", "--epsilon=0", "--events", first, "--events", second)
    assert done.stdout.split()[2:4] == ["2,6.0", "3,12.0"]
    watch_files = [f"--watch-file={saved(vertex, vertex)}" for vertex in "34"]
    done = dsssp("replay", base, "-", "--source=1", *watch_files, "--weight=none", "--weight=minutes")
    assert [(alert["vertex"], alert["distance"]) for alert in json_lines(done.stdout)] == [("3", 9), ("4", 7)]
    assert "--weight is given more than once" in done.stderr
