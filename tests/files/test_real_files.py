"""Real files, read a second time by other people's parsers and solved by SciPy."""

import gzip
import math

import networkx
import numpy as np
import pytest
from scipy.io import mmread
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from stream_dsssp import Engine, InputError, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from tests.support.data import real_file


def solved_by_scipy(arcs, source, directed):
    lightest, number = {}, {}
    for u, v, weight in arcs:
        ends = number.setdefault(str(u), len(number)), number.setdefault(str(v), len(number))
        lightest[ends] = min(float(weight), lightest.get(ends, math.inf))
    matrix = csr_array((list(lightest.values()), np.array(list(lightest)).T), shape=(len(number),) * 2)
    return dict(zip(number, dijkstra(matrix, directed, number[source]).tolist(), strict=True))


def assert_agrees(graph, source, truth):
    assert sum(map(math.isfinite, truth.values())) > len(truth) / 2
    for epsilon in (0, 0.05):
        found = Engine(graph, source, epsilon).distances()
        assert found.keys() == truth.keys()
        np.testing.assert_allclose([found[vertex] for vertex in truth], list(truth.values()), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "source", "directed", "vertices", "loops"),
    [("seattle.gr.gz", "42536", False, 148_463, 0), ("bremen_dist.gr.gz", "0", True, 40_461, 305)],
)
def test_dimacs_streets_agree_with_scipy(name, source, directed, vertices, loops):
    with gzip.open(real_file(name), "rt") as lines:
        arcs = [line.split()[1:] for line in lines if line.startswith("a")]
    graph = read_graph(real_file(name))
    assert (graph.directed, graph.vertex_count, graph.summary.loops) == (directed, vertices, loops)
    listed = (graph.edge_count + graph.summary.parallel_edges) * (1 if directed else 2) + loops
    assert listed == len(arcs)
    assert_agrees(graph, source, solved_by_scipy(arcs, source, directed=True))


def test_coordinates_come_from_the_file_beside_the_graph():
    graph = read_graph(real_file("seattle.gr.gz"))
    with gzip.open(real_file("seattle.co.gz"), "rt") as lines:
        rows = [line.split()[1:] for line in lines if line.startswith("v")]
    places = graph.coordinates[[graph.ids.find(row[0]) for row in rows]]
    assert np.array_equal(places, np.array(rows, float)[:, 1:])


def test_coordinates_alone_are_refused_as_a_graph():
    with pytest.raises(InputError, match=r"seattle\.co\.gz: .*coordinates.*vertex_file="):
        read_graph(real_file("seattle.co.gz"))


def test_an_osmnx_export_agrees_with_scipy():
    path = real_file("lowermanhattan.graphml.gz")
    theirs, graph = networkx.read_graphml(path), read_graph(path)
    source = "1773060097"
    assert (graph.directed, graph.geographic) == (True, True)
    place = [float(theirs.nodes[source][axis]) for axis in "xy"]
    assert graph.coordinates[graph.ids.find(source)].tolist() == place
    assert_agrees(graph, source, solved_by_scipy(theirs.edges(data="length"), source, directed=True))


@pytest.mark.parametrize("name", ["zoo-Cogentco.graphml", "zoo-Cogentco.gml"])
def test_a_topology_zoo_backbone_agrees_with_scipy(name):
    theirs, graph = networkx.read_graphml(real_file("zoo-Cogentco.graphml")), read_graph(real_file(name))
    assert dict(zip(graph.ids, graph.names, strict=True)) == dict(theirs.nodes(data="label"))
    assert np.isnan(graph.coordinates).all(axis=1).sum() == 11
    assert "no weights, so 1 each" in str(graph.summary)
    assert_agrees(graph, "0", solved_by_scipy(theirs.edges(data="none", default=1), "0", directed=False))


def test_a_pattern_matrix_agrees_with_scipy():
    entries = mmread(real_file("karate.mtx"))
    arcs = zip(entries.row + 1, entries.col + 1, entries.data, strict=True)
    assert_agrees(read_graph(real_file("karate.mtx")), "1", solved_by_scipy(arcs, "1", directed=True))


def test_a_matrix_with_negative_entries_is_refused_by_line():
    with pytest.raises(InputError, match=r"west0067\.mtx: line 15: .* is negative"):
        read_graph(real_file("west0067.mtx"))


@pytest.mark.parametrize("epsilon", [0, 0.05])
@pytest.mark.parametrize("kind", ["dir", "undir"])
def test_ldbc_graphs_give_their_published_answers(kind, epsilon):
    published = dict(line.split() for line in real_file(f"ldbc/{kind}-output").read_text().splitlines())
    graph = read_graph(real_file(f"ldbc/{kind}-input.e"), directed=kind == "dir")
    expected = {vertex: float(distance) for vertex, distance in published.items()}
    assert Engine(graph, 1, epsilon).distances() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_planetlab_slices_replay_as_set_events_within_the_promise(epsilon):
    paths = [real_file(f"planetlab-{number}.txt.gz") for number in (1, 2, 3)]
    now, graph = np.loadtxt(paths[0]), read_graph(paths[0])
    assert_agrees(graph, "0", {str(v): far for v, far in enumerate(dijkstra(now, indices=0).tolist())})
    processor = Processor(graph, "0", epsilon=epsilon)
    processor.configure(dict.fromkeys(graph.ids))
    latest = np.array([alert.distance for alert in processor.start()])
    stretch = 1 + epsilon + 1e-8
    for path in paths[1:]:
        later = np.loadtxt(path)
        assert read_graph(path).weights.tolist() == later[np.triu_indices(len(now), 1)].tolist()
        for u in range(len(now)):
            for v, weight in enumerate(later[u, u + 1 :].tolist(), u + 1):
                for alert in processor.process(Event("set", str(u), str(v), weight)):
                    latest[int(alert.vertex)] = alert.distance
            now[u, u:] = now[u:, u] = later[u, u:]
            if u % 7 == 6:  # which includes the last row
                truth = dijkstra(csr_array(now), indices=0)
                assert np.all((latest <= truth * stretch) & (truth <= latest * stretch))
