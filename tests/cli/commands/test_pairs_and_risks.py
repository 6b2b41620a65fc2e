import csv
import json
import sys

import click
import pytest

from stream_dsssp.cli import progress
from stream_dsssp.cli.options.event_arguments import given_events
from stream_dsssp.events.event import Event
from tests.support.maps import osm_text

RING = "from,to,minutes\na,b,4\nb,c,5\na,d,7\nd,c,8\nd,e,3\n"
PAIRS = "source,vertex,limit\nb,e,15\nc,a,10\n"
CIRCUITS = "circuit,from,to,ms\nmain,a,b,7\nspare,a,b,9\n"
NETWORKS = """\
epsilon = 0
[[networks]]
name = "north"
graph = "ring"
source = "a"
watch = "c"
[[networks]]
name = "south"
graph = "ring"
watch-file = "pairs"
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in {"ring": RING, "pairs": PAIRS, "circuits": CIRCUITS, "networks": NETWORKS}.items():
        (tmp_path / name).write_text(text)


def told(lines):
    return [(alert["source"], alert["vertex"], alert["distance"]) for alert in map(json.loads, lines)]


def test_pairs_need_no_source_and_keep_their_own_when_cut_off(command):
    lines = command("replay ring - --watch-file pairs --verify", "delete d e\nwatch_pair e d 1\n")
    assert told(lines) == [("b", "e", 14), ("c", "a", 9), ("b", "e", None), ("e", "d", None)]
    assert all(json.loads(line)["pair"] for line in lines)
    assert told(command("replay ring -", "watch_pair a c\n")) == [("a", "c", 9)]


@pytest.mark.parametrize("start", ["replay ring -", "risks ring", "distances ring"])
def test_one_plain_watch_needs_a_source(command, start):
    with pytest.raises(click.UsageError, match="only if every watch is a pair"):
        command(f"{start} --watch-file mixed", mixed=PAIRS + ",c,\n")


def test_a_pair_event_may_be_given_in_words():
    assert list(given_events(("watch_pair", "a", "b", "2.5"))) == [
        Event("watch_pair", source="a", vertex="b", limit=2.5)
    ]


def test_distances_lists_the_watches_of_a_file_but_not_those_of_the_settings(command):
    events = "delete a b\nwatch_pair a moon\nwatch_pair moon a\n"
    lines = command("distances ring --source a --watch-file mixed --events -", events, mixed=PAIRS + ",c,\n")
    assert lines == ["vertex,distance,source", "e,16.0,b", "a,15.0,c", "c,15.0,a", "moon,inf,a", "a,inf,moon"]
    assert len(command("distances ring --source a --config one", one='watch-file = "pairs"')) == 6


@pytest.mark.parametrize("workload", ["adversary", "mixed", "dense"])
def test_streams_simulated_for_pairs_replay_verified(command, workload):
    events = command(f"simulate ring --watch-file pairs --workload {workload} --count 400")
    assert len(command("replay ring - --watch-file pairs --verify --strict --routes", "\n".join(events))) > 2
    assert any("watch_pair" in event for event in events) == (workload == "mixed")


def test_the_adversary_hits_only_the_route_of_a_pair(command):
    events = command("simulate ring --watch-file one --workload adversary", one="from,to\ne,d\n")
    assert {(event["u"], event["v"]) for event in map(json.loads, events)} == {("d", "e")}


def test_replay_and_risks_use_the_named_network(command, caplog):
    assert told(command("replay - --config networks --network north")) == [("a", "c", 9)]
    assert told(command("replay - --config networks --network north --source d")) == [("d", "c", 8)]
    assert told(command("risks --config networks --network south --format json")) == [
        ("c", "a", 9),
        ("b", "e", 14),
    ]
    assert "not used" not in caplog.text
    assert told(command("replay ring - --config networks --source a --watch b")) == [("a", "b", 4)]
    assert "--network chooses among 'north'" in caplog.text


def test_risks_gives_each_watch_its_worst_failure(command, caplog):
    assert command("risks ring --source a --watch-file mixed", mixed="vertex,limit\na,\nb,3\nc,15\ne,\n") == [
        "vertex,source,distance,limit,worst,at_risk,failure",
        "a,a,0.0,,0.0,false,",
        "b,a,4.0,3.0,20.0,false,link a - b",
        "c,a,9.0,15.0,15.0,false,link b - c",
        "e,a,10.0,,inf,true,link d - e",
    ]
    assert "watches: 4, at risk: 1, already cut off or over their limit: 1" in caplog.text


def test_risks_names_the_street_that_fails(command):
    extract = osm_text([([1, 2], {"highway": "residential", "name": "Mill Lane"})], {1: (0, 0), 2: (100, 0)})
    _, row = command("risks town.osm --source 1 --watch 2", **{"town.osm": extract})
    assert row.endswith(",inf,true,link 1 - 2 on Mill Lane")


def test_a_failed_spare_moves_nothing_and_puts_the_site_at_risk(command):
    line = "risks circuits --link-column circuit --source a --watch b --format json --events -"
    common = {"vertex": "b", "source": "a", "distance": 7, "limit": None}
    common["failure"] = [{"op": "delete", "link": "main"}]
    assert json.loads(*command(line)) == common | {"worst": 9, "at_risk": False}
    after = command(line, '{"op": "delete", "link": "spare"}')
    assert json.loads(*after) == common | {"worst": None, "at_risk": True}


def test_failures_are_listed_by_how_many_they_harm(command):
    rows = list(csv.DictReader(command("risks ring --watch-file pairs --by failure")))
    assert [rows[0][name] for name in ("failure", "harmed", "watches")] == [
        "link a - b",
        "2",
        "a from c; e from b",
    ]
    assert [row["harmed"] for row in rows[1:]] == ["1"] * 3
    lines = command("risks ring --source a --watch e --risks vertices --risks-ignore-within 1")
    assert lines[1].endswith("inf,true,vertex d")
    assert command("risks ring --source a --watch e --risks-ignore-within 3")[1].endswith("false,link a - d")


@pytest.mark.parametrize("by", ["watch", "failure"])
def test_a_vertex_named_like_a_formula_stays_text(command, by):
    lines = command(f"risks odd --source a --watch-all --by {by}", odd='from,to,km\na,"=F(1,2)",1\n')
    cells = [cell for row in csv.reader(lines) for cell in row]
    assert "'=F(1,2)" in cells
    assert "link a - =F(1,2)" in cells


def test_risks_refuses_to_answer_for_no_watch(command):
    with pytest.raises(click.UsageError, match="Nothing is watched"):
        command("risks ring --source a")


def test_a_long_search_for_risks_shows_progress_on_a_terminal(command, monkeypatch):
    drawn = []
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    terminal = type("Terminal", (), {"isatty": lambda: True, "write": drawn.append, "flush": lambda: None})
    monkeypatch.setattr(progress, "sys", type(sys)("sys"))
    progress.sys.stderr = terminal
    command("risks ring --watch-file pairs")
    assert "Trying failures: 0 of 2 watches" in "".join(drawn)
