import dataclasses

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page.adjacency import Adjacency, components
from stream_dsssp.web.page.placement import place

NOWHERE = (np.nan, np.nan)


def located(edges, positions, geographic=False):
    graph = Graph.from_edges([(u, v, 1.0) for u, v in edges], vertices=list(positions))
    coordinates = np.array([positions[vertex] for vertex in graph.ids], float)
    graph = dataclasses.replace(graph, coordinates=coordinates, geographic=geographic)
    points, estimated = place(graph)
    return dict(zip(graph.ids, points, strict=True)), estimated


@pytest.mark.parametrize("seed", range(5))
def test_components_agree_with_scipy(seed):
    tails, heads = np.random.default_rng(seed).integers(0, 500, (2, 300))
    count, expected = connected_components(coo_array((np.ones(300), (tails, heads)), (500, 500)), False)
    labels = components(500, tails, heads)
    assert len(set(labels)) == len(set(zip(labels, expected, strict=True))) == count


def test_search_counts_hops_from_the_nearest_seed():
    hops, origin = Adjacency(6, np.array([0, 2, 2, 4]), np.array([1, 1, 3, 3])).search(np.array([0, 3]))
    assert hops.tolist() == [0, 1, 1, 0, 1, -1]
    assert origin.tolist() == [0, 0, 3, 3, 3, -1]


def test_plane_coordinates_keep_their_proportions_with_north_up():
    points, estimated = located(["ab", "bc"], {"a": (10, 10), "b": (50, 10), "c": (50, 30)})
    assert np.allclose([points[vertex] for vertex in "abc"], [(0, 0.5), (1, 0.5), (1, 0)])
    assert estimated == 0


def test_a_degree_of_longitude_is_half_a_degree_of_latitude_at_sixty_north():
    points, _ = located(["ab", "bc"], {"a": (0, 60), "b": (0.1, 60), "c": (0.1, 60.1)}, geographic=True)
    assert points["b"] == pytest.approx((0.5, 1), abs=0.01)


def test_a_network_across_the_date_line_is_drawn_whole():
    points, _ = located(["ab", "bc"], {"a": (170, 0), "b": (179, 0), "c": (-170, 0)}, geographic=True)
    assert [points[vertex][0] for vertex in "abc"] == pytest.approx([0, 0.45, 1])


def test_vertices_without_coordinates_go_between_their_neighbours_or_beside_the_rest():
    positions = {"a": (0, 0), "c": (10, 0), **dict.fromkeys("bdxy", NOWHERE)}
    points, estimated = located(["ab", "bc", "ad", "xy"], positions)
    assert estimated == 4
    span = np.linalg.norm(points["c"] - points["a"])
    assert np.linalg.norm(points["b"] - (points["a"] + points["c"]) / 2) < 0.1 * span
    assert 0.01 * span < np.linalg.norm(points["d"] - points["a"]) < 0.1 * span
    assert min(points["x"][0], points["y"][0]) > points["c"][0]


@pytest.mark.parametrize("side", [12, 40], ids=["stress", "pivots"])
def test_a_grid_without_coordinates_is_drawn_as_a_grid(side):
    graph = Graph.from_edges(
        [(f"{u[0]} {u[1]}", f"{v[0]} {v[1]}", 1) for u, v in nx.grid_2d_graph(side, side).edges]
    )
    true_points = np.array([vertex.split() for vertex in graph.ids], float)
    assert np.corrcoef(pdist(place(graph)[0]), pdist(true_points))[0, 1] > 0.95


@pytest.mark.parametrize("weight", [0.0, 1.0, 1e300])
@pytest.mark.parametrize(
    "shape",
    [
        nx.path_graph(2),
        nx.path_graph(3),
        nx.path_graph(700),
        nx.star_graph(700),
        nx.complete_graph(30),
        nx.empty_graph(50),
        nx.disjoint_union_all([nx.cycle_graph(3)] * 210),
    ],
    ids=["pair", "three", "path", "star", "complete", "no-edges", "many-components"],
)
@pytest.mark.filterwarnings("error")
def test_awkward_graphs_get_distinct_points_in_the_unit_square(shape, weight):
    points, estimated = place(
        Graph.from_edges([(u, v, weight) for u, v in shape.edges], vertices=list(shape))
    )
    assert estimated == len(points) == len(shape)
    assert points.min() == 0
    assert points.max() == 1
    assert KDTree(points).query(points, 2)[0][:, 1].min() > 1e-5


def test_coordinates_that_are_all_the_same_are_ignored():
    points, estimated = located(["ab", "bc"], dict.fromkeys("abc", (0, 0)))
    assert estimated == 3
    assert pdist(list(points.values())).min() > 0.1
