"""Networks on one worker share the graphs that they read alike."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from stream_dsssp.cli.commands.serve import command
from stream_dsssp.cli.options.network import GivenNetwork
from stream_dsssp.service.shared_graphs import SharedGraphs


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roads.csv").write_text("from,to,weight\na,b,4\n")
    graphs = SharedGraphs()

    def load(*arguments):
        return GivenNetwork.of(command.make_context("serve", [*map(str, arguments)]).params, graphs).load()[0]

    return load


def test_one_file_is_read_once_for_each_set_of_options(load, tmp_path):
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(load, ["roads.csv", tmp_path / "roads.csv"], ["--source=a", "--source=b"])
    assert first is second
    assert load("roads.csv", "--source=a", "--directed").directed
    assert load("roads.csv", "--source=a") is first


def test_a_changed_file_is_read_again(load, tmp_path):
    old = load("roads.csv", "--source=a")
    (tmp_path / "roads.csv").write_text("from,to,weight\na,b,4\nb,c,1\n")
    assert (old.edge_count, load("roads.csv", "--source=a").edge_count) == (1, 2)


def test_a_new_vertex_file_beside_the_graph_counts_as_a_change(load, tmp_path):
    (tmp_path / "city.gr").write_text("p sp 2 1\na 1 2 5\n")
    old = load("city.gr", "--source=1")
    (tmp_path / "city.co").write_text("p aux sp co 2\nv 1 0 0\nv 2 9 9\n")
    assert load("city.gr", "--source=1") is not old


def test_a_graph_that_no_network_holds_is_freed(load):
    graph = weakref.ref(load("roads.csv", "--source=a"))
    gc.collect()
    assert graph() is None
