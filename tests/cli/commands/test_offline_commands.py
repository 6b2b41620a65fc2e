import csv
import io
import json
import os
import pty
import select
import subprocess
import time

import pytest
from click.testing import CliRunner

from stream_dsssp.cli import wrapper as frame
from stream_dsssp.cli.main import program
from stream_dsssp.cli.output import csv_cell, json_line
from stream_dsssp.events.alert import Alert
from tests.support.data import real_file
from tests.support.program import PROGRAM, ROOT, dsssp, environment, json_lines

ROADS = ROOT / "deploy/example/roads.csv"
FROM_DEPOT = ("--source", "depot")
EVENTS = """\
{"op": "delete", "u": "depot", "v": "moon"}

{"op": "delete",
{"op": "delete", "u": "depot", "v": "bridge"}
"""


@pytest.mark.parametrize(("flags", "status"), [((), 0), (("--strict",), 2)])
def test_replay_reports_rejections_by_line_and_goes_on(flags, status):
    done = dsssp("replay", ROADS, "-", *FROM_DEPOT, "--watch", "clinic", "--verify", *flags, stdin=EVENTS)
    initial, changed = json_lines(done.stdout)
    assert (initial["distance"], changed["distance"], changed["cause"]["offset"]) == (9, 15, 2)
    assert "line 1: rejected as unknown_edge" in done.stderr
    assert "line 3: rejected as malformed" in done.stderr
    assert done.returncode == status


def test_watch_options_add_up_and_keep_the_files_limits(tmp_path):
    (tmp_path / "watches.csv").write_text("vertex,limit\nclinic,5\n")
    done = dsssp("replay", ROADS, "-", *FROM_DEPOT, "--watch-all", "--watch-file", tmp_path / "watches.csv")
    breached = {alert["vertex"]: alert.get("breached") for alert in json_lines(done.stdout)}
    assert breached == dict.fromkeys(["depot", "bridge", "ring", "school", "farm"]) | {"clinic": True}


def test_verify_exits_1_on_a_wrong_alert(monkeypatch):
    honest = Alert.as_dict
    monkeypatch.setattr(frame, "set_up_logging", lambda *_: None)
    monkeypatch.setattr(Alert, "as_dict", lambda alert: honest(alert) | {"distance": 9.0})
    arguments = ["replay", str(ROADS), "-", *FROM_DEPOT, "--watch", "clinic", "--verify"]
    result = CliRunner().invoke(program, arguments, input=EVENTS)
    assert result.exit_code == 1
    assert "line 4: the check against Dijkstra failed: 'clinic' is at 15.0" in result.stderr


@pytest.mark.parametrize("event_format", ["json", "msgpack"])
def test_a_simulated_stream_replays_verified(tmp_path, event_format):
    with (tmp_path / "events").open("wb") as file:
        command = [*PROGRAM, "simulate", ROADS, "--workload", "mixed", "--format", event_format]
        subprocess.run(command, stdout=file, check=True)
    done = dsssp("replay", ROADS, tmp_path / "events", *FROM_DEPOT, "--watch-all", "--routes", "--verify")
    assert done.returncode == 0
    assert "events: 1000, rejected: 0" in done.stderr


def test_verify_copes_with_a_city():
    seattle = real_file("seattle.gr.gz")
    events = dsssp("simulate", seattle, "--workload", "mixed", "--count", 500).stdout
    watches = map(str, range(1, 148_000, 1500))
    done = dsssp("replay", seattle, "-", "--source", 42536, "--verify", "--watch", *watches, stdin=events)
    assert (done.returncode, "verified" in done.stderr) == (0, True)
    assert any(alert["kind"] == "changed" for alert in json_lines(done.stdout))


def test_a_long_replay_shows_progress_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [*PROGRAM, "replay", ROADS, "-", *FROM_DEPOT]
    shown = b""
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=theirs, env=environment(TERM="xterm")
    ) as replay:
        for _ in range(200):
            replay.stdin.write(b'{"op": "restore", "u": "depot", "v": "ring"}\n' * 2000)
            time.sleep(0.1)
            if select.select([ours], [], [], 0)[0] and b"Reading" in (shown := shown + os.read(ours, 4096)):
                break
    os.close(ours)
    os.close(theirs)
    assert b"Reading 'stdin'" in shown


def test_simulate_says_when_edges_run_out():
    done = dsssp("simulate", ROADS, "--workload", "closures")
    assert (len(json_lines(done.stdout)), done.returncode) == (6, 0)
    assert "stopped after 6 events" in done.stderr


def test_distances_follow_events_and_list_new_and_unreachable_vertices():
    events = (
        '{"op":"disable","vertex":"clinic"}\n{"op":"insert","u":"ring","v":"Café, \\"2\\"","weight":0.5}\n'
    )
    done = dsssp("distances", ROADS, *FROM_DEPOT, "--events", "-", stdin=events, PYTHONIOENCODING="ascii")
    assert dict(csv.reader(io.StringIO(done.stdout))) == {
        "vertex": "distance",
        "depot": "0.0",
        "bridge": "4.0",
        "clinic": "inf",
        "ring": "7.0",
        "school": "10.0",
        "farm": "inf",
        'Café, "2"': "7.5",
    }


@pytest.mark.parametrize("text", ["-7", "+4912", "-1.5e3", "-12#3", "007", "a-b", "a,b", 'say "x"', "a\nb"])
def test_ordinary_ids_survive_csv(text):
    assert list(csv.reader(io.StringIO(csv_cell(text)))) == [[text]]


@pytest.mark.parametrize("text", ["=1+1", "-1+1", "+SUM(A1)", "@x", "\t=1", " =1", '=A("b",1)'])
def test_formulas_become_text_in_csv(text):
    assert list(csv.reader(io.StringIO(csv_cell(text)))) == [["'" + text]]


def test_json_lines_carry_no_control_characters():
    fields = {"vertex": "é\x1b\x9b\u2028\u202e"}
    assert json_line(fields)[:-1].isprintable()
    assert json.loads(json_line(fields)) == fields
