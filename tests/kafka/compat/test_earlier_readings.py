"""What can be found out about the graph of an earlier release, with today's readers alone."""

import base64
import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from stream_dsssp import Graph
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.errors import InputError
from stream_dsssp.files.graphs import read_graph_as
from stream_dsssp.files.identity import GraphFiles
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.kafka.compat.readings import was_undirected
from stream_dsssp.kafka.recovery.carry import Carry
from stream_dsssp.kafka.recovery.loading import load
from stream_dsssp.kafka.settings import Channels, NetworkSettings
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.service.checkpoints.documents import Checkpoint, History, Progress, read_history
from tests.support.rig import LINKS

GML = "graph [ edge [ source 1 target 2 ] ]"


@pytest.fixture
def network(tmp_path):
    def settings(text, source="1", **given):
        path, options = tmp_path / "graph", ReadOptions(**given)
        path.write_text(text)

        def read(**others):
            return read_graph_as(path, replace(options, **others)), {}

        return NetworkSettings(Channels(), read, (source,), files=GraphFiles(path, options))

    return settings


def history(progress, **saved):
    return History(Checkpoint(1, progress, SavedConditions(**saved)), [])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("u,v,oneway\n1,2,perhaps\n", {}),
        (GML, {"from_column": "a", "to_column": "b"}),
        ("1 2\n", {"id_attribute": "label"}),
    ],
)
def test_a_file_that_is_now_refused_serves_only_the_state_that_was_stored_for_it(network, text, options):
    settings = network(text, **options)
    loaded, stored = load(settings), Progress(1, Graph.from_edges([(1, 2)]).fingerprint(), format=1)
    assert not Carry(settings, loaded, history(stored)).is_needed
    for other in (Progress(), replace(stored, graph="another")):
        with pytest.raises(InputError) as refusal:
            Carry(settings, loaded, history(other))
        assert refusal.value is loaded.refusal


def test_a_file_that_every_release_refused_is_refused_at_once(network):
    with pytest.raises(InputError, match="--undirected"):
        load(network("1,2,4\n2,1,5\n"))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("# Directed graph\n1 2\n", {}, True),
        ('[{"source": 1, "target": 2, "oneway": true}]', {}, True),
        ("1 2\n", {"directed": True}, False),
        ("p sp 2 1\na 1 2 5\n", {}, False),
    ],
)
def test_which_directed_graphs_release_0_1_0_read_as_undirected(network, text, options, expected):
    settings = network(text, **options)
    graph = load(settings).graph
    assert graph.directed
    assert was_undirected(Progress(format=1), graph, settings) is expected


def test_the_fingerprint_proves_that_format_2_was_stored_for_an_undirected_graph(network):
    sample = json.loads((Path(__file__).parents[2] / "kafka/data" / "format-2.json").read_text())
    stored = read_history(base64.b64decode(value) for _, _, value in sample["checkpoints"]).progress
    rows = "".join(f"{u},{v},{weight},{link},yes\n" for u, v, weight, link in LINKS)
    settings = network(f"u,v,weight,link,oneway\n{rows}", "a", link_column="link")
    graph = load(settings).graph
    assert graph.directed
    assert was_undirected(stored, graph, settings)
    assert not was_undirected(replace(stored, graph=graph.fingerprint()), graph, settings)


def test_of_two_arcs_that_become_one_edge_the_heavier_is_applied_last(network):
    settings, rows = (
        network("1 2 4\n"),
        [EdgeChange("1", "2", math.inf, 4, False), EdgeChange("2", "1", 7, 4, False)],
    )
    stored = history(Progress(1, "two arcs", format=2), edges=rows)
    assert Carry(settings, load(settings), stored).saved(stored.checkpoint).edges == rows[::-1]
