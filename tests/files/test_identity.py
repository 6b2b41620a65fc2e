"""The digests that tell a new file or option from a new reading."""

import os
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from stream_dsssp import read_graph
from stream_dsssp.cli.options.measuring import Watches
from stream_dsssp.files import identity
from stream_dsssp.files.graphs import read_graph_as
from stream_dsssp.files.identity import GraphFiles, differences
from stream_dsssp.files.options import ReadOptions

FILES = {
    "roads.gr": "p sp 2 2\na 1 2 5\na 2 1 5\n",
    "roads.co": "p aux sp co 2\nv 1 0 0\nv 2 10 0\n",
    "places.csv": "name,x,y\nMill,0,0\n",
    "sites.csv": "name,x,y\nFarm,10,0\n",
    "limits.csv": "vertex,limit\n2,9\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def digests(**options):
    watch_files = (Path("sites.csv"), Path("limits.csv"))
    files = GraphFiles(Path("roads.gr"), ReadOptions(places=(Path("places.csv"),), **options), watch_files)
    before = files.stamps()
    graph, _ = Watches(files=watch_files).load(read_graph_as(files.path, files.options))
    return files.digests(graph, before)


def test_the_recipe_never_changes_as_checkpoints_hold_its_results():
    assert digests(directed=False) == {
        "graph": "f979861be6917ce4421366d6356f65c7",
        "vertex_file": "c99adadea9f63ef11db05ef4c1d5b1b8",
        "places": "19862cf8675d9704b06d3a2d9954c2a2",
        "watch_file": "374b94aecbc7fbca702e45a95c10b673",
        "directed": "456e2e3fa05ee1e2f4e529558008ce16",
    }


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("roads.gr", ["the graph file"]),
        ("roads.co", ["--vertex-file"]),
        ("places.csv", ["--places"]),
        ("sites.csv", ["--watch-file"]),
        ("limits.csv", []),
    ],
)
def test_every_file_that_bears_on_the_graph_counts(name, changed):
    before = digests()
    Path(name).write_text(FILES[name] + "\n")
    assert differences(before, digests()) == changed


def test_only_options_that_were_given_and_bear_on_the_graph_count():
    assert differences(digests(), digests(unit="min", max_unpacked=9, vertex_file=Path("roads.co"))) == []
    assert differences(digests(), digests(directed=False)) == ["--directed"]
    assert differences(digests(directed=True), digests()) == ["--directed"]


def test_an_option_of_a_later_release_counts_only_once_it_is_used(monkeypatch):
    before, added = digests(), [("reach", float, 500.0), ("tolls", bool, False), ("zones", tuple, None)]
    later = make_dataclass("Later", added, bases=(ReadOptions,), frozen=True, kw_only=True)
    monkeypatch.setattr(identity, "ReadOptions", later)
    monkeypatch.setitem(globals(), "ReadOptions", later)
    assert differences(before, digests(reach=500, zones=())) == []
    assert differences(before, digests(reach=0, tolls=True)) == ["--reach", "--tolls"]


def test_a_pipe_or_a_file_that_was_replaced_during_the_reading_is_never_known_again():
    graph, files = read_graph("roads.gr"), GraphFiles(Path("roads.gr"), ReadOptions())
    before = files.stamps()
    Path("roads.gr").write_text(FILES["roads.gr"].replace("5", "50"))
    os.mkfifo("pipe")
    piped = GraphFiles(Path("pipe"), ReadOptions())
    for found in (files.digests(graph, before), piped.digests(graph, piped.stamps())):
        assert differences(found, found) == ["the graph file"]
