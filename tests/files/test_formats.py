"""Every format gives the same graph, whoever wrote the file."""

import bz2
import csv
import gzip
import json
import lzma

import networkx
import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import scipy.io
from scipy.sparse import csr_array

from stream_dsssp import Graph, InputError, read_graph

EDGES = [(1, 2, 4.5), (2, 3, 0.25), (1, 3, 12.0), (3, 4, 1e6), (4, 5, 7.0)]


def theirs(directed):
    graph = networkx.DiGraph() if directed else networkx.Graph()
    graph.add_weighted_edges_from(EDGES)
    return graph


def write_csv(graph, path):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("from", "to", "length"), *graph.edges(data="weight")])


def write_dimacs(graph, path):
    arcs = [f"a {u} {v} {weight}\n" for u, v, weight in graph.to_directed().edges(data="weight")]
    path.write_text(f"c made for a test\np sp {len(graph)} {len(arcs)}\n{''.join(arcs)}")


def write_matrix(graph, path):
    rows = zip(graph, networkx.to_numpy_array(graph, nonedge=np.inf).tolist(), strict=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([["", *graph], *([label, *row] for label, row in rows)])


def write_matrix_market(graph, path):
    with path.open("wb") as file:
        scipy.io.mmwrite(file, networkx.to_scipy_sparse_array(graph))


def write_parquet(graph, path):
    columns = zip(*graph.edges(data="weight"), strict=True)
    pyarrow.parquet.write_table(pyarrow.table(list(columns), names=["u", "v", "cost"]), path)


EDGE_LISTS = {
    "csv": write_csv,
    "blanks": networkx.write_weighted_edgelist,
    "dicts": networkx.write_edgelist,
    "parquet": write_parquet,
}
WRITERS = EDGE_LISTS | {
    "dimacs": write_dimacs,
    "matrix": write_matrix,
    "matrix-market": write_matrix_market,
    "graphml": networkx.write_graphml,
    "gml": networkx.write_gml,
    "json": lambda graph, path: path.write_text(json.dumps(networkx.node_link_data(graph, edges="links"))),
}


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", WRITERS)
def test_content_alone_tells_format_compression_and_direction(tmp_path, kind, directed, compress):
    path = tmp_path / "graph"
    WRITERS[kind](theirs(directed), path)
    path.write_bytes(compress(path.read_bytes()))
    graph = read_graph(path, directed=True if directed and kind in EDGE_LISTS else None)
    assert graph.fingerprint() == Graph.from_edges(EDGES, directed=directed).fingerprint()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, kind):
    path, rng, refused = tmp_path / "graph", np.random.default_rng(0), 0
    WRITERS[kind](theirs(False), path)
    whole = path.read_bytes()
    for _ in range(150):
        start = rng.integers(len(whole))
        junk = rng.choice(list(b'\0\n"<[{,;-.9 e\xff'), rng.integers(3)).astype(np.uint8).tobytes()
        path.write_bytes(whole[:start] + junk + whole[start + rng.choice([0, 1, 5, len(whole)]) :])
        try:
            read_graph(path)
        except InputError as error:
            refused += 1
            assert str(error).startswith(f"{path}: ")  # noqa: PT017
    assert refused


@pytest.mark.parametrize("kind", ["graphml", "gml", "json"])
def test_names_and_coordinates_are_kept(tmp_path, kind):
    source = theirs(False)
    source.nodes[1].update(name="Zürich <Nord> & Co", lon=8.54, lat=47.37)
    WRITERS[kind](source, tmp_path / "graph")
    for graph in (read_graph(tmp_path / "graph"), Graph.from_networkx(source)):
        assert graph.names[graph.ids.find("1")] == "Zürich <Nord> & Co"
        assert graph.coordinates[graph.ids.find("1")].tolist() == [8.54, 47.37]
        assert np.isnan(graph.coordinates[graph.ids.find("2")]).all()
        assert graph.geographic


def test_a_vertex_file_adds_names_places_and_lone_vertices(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to,km\na,b,3\n")
    (tmp_path / "sites.csv").write_text("ID;Name;Lat;Lon\nb;Bern;46,95;7,45\nc;Chur;46,85;9,53\n")
    graph = read_graph(tmp_path / "edges.csv", vertex_file=tmp_path / "sites.csv")
    assert (list(graph.ids), graph.names) == (["a", "b", "c"], (None, "Bern", "Chur"))
    assert graph.coordinates[1:].tolist() == [[7.45, 46.95], [9.53, 46.85]]
    assert "adds 1 vertex without edges, such as 'c'" in str(graph.summary)


@pytest.mark.parametrize("directed", [False, True])
def test_python_objects_give_the_same_graph(directed):
    source, expected = theirs(directed), Graph.from_edges(EDGES, directed=directed).fingerprint()
    assert Graph.from_networkx(source).fingerprint() == expected
    assert Graph.from_scipy(networkx.to_scipy_sparse_array(source), ids=source).fingerprint() == expected
    assert Graph.from_arrays(*zip(*EDGES, strict=True), directed=directed).fingerprint() == expected


def test_a_stored_zero_in_a_sparse_matrix_is_an_edge():
    graph = Graph.from_scipy(csr_array(([0.0, 2.0], ([0, 1], [1, 2])), shape=(3, 3)))
    assert list(graph.edges()) == [("0", "1", 0.0), ("1", "2", 2.0)]


def test_parallel_edges_merge_into_the_lightest_and_loops_go():
    graph = Graph.from_edges([("a", "b", 5), ("a", "a", 1), ("a", "b", 2), (7, "007", 1), ("7", "007", 3)])
    assert list(graph.edges()) == [("a", "b", 2.0), ("7", "007", 1.0)]
    assert "2 parallel edges merged, 1 loop dropped" in str(graph.summary)


def test_the_fingerprint_that_checkpoints_store_never_changes():
    edges = [("depot", "Zürich", 4.5), (2**63, "depot", 0.0), ("7", "a-rather-long-id", 1e300)]
    assert [Graph.from_edges(edges, directed=directed).fingerprint() for directed in (False, True)] == [
        "cc60aa2a2340490f7bb40be9d9e2b781881609ee54d9f4890843b89e55091122",
        "7107b09123726c685a2df1ce41857784f658642395271809402fa6d8f50777b8",
    ]


def test_the_fingerprint_sees_meaning_and_not_order():
    fingerprint = Graph.from_edges(EDGES).fingerprint()
    assert Graph.from_edges((v, u, weight) for u, v, weight in EDGES[::-1]).fingerprint() == fingerprint
    others = [
        Graph.from_edges(EDGES[:-1], vertices=[5]),
        Graph.from_edges([*EDGES[:-1], (4, 5, 7.000000001)]),
        Graph.from_edges([*EDGES[:-1], (4, 6, 7.0)]),
        Graph.from_edges(EDGES, vertices=["lone"]),
    ]
    assert fingerprint not in [graph.fingerprint() for graph in others]
