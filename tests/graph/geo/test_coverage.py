"""Areas are checked point by point along the roads, against a Dijkstra over the edges."""

import heapq
import json
import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from shapely.geometry import shape

from stream_dsssp import Graph, read_graph
from stream_dsssp.errors import InputError
from stream_dsssp.graph.copies import Copies
from stream_dsssp.graph.draft import Labels
from stream_dsssp.graph.geo.coverage import checked_within, coverage
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.reach import reach
from tests.support.data import real_file
from tests.support.maps import METRES_A_DEGREE, at, osm_text
from tests.support.program import dsssp
from tests.support.stage import Stage, edge


def on_map(edges, positions, directed=False, **fields):
    graph = Graph.from_edges(edges, directed=directed)
    coordinates = np.array([at(*positions[vertex]) for vertex in graph.ids], float)
    return replace(graph, coordinates=coordinates, geographic=True, **fields)


def areas_of(graph, sources, within, *events, reverse=False, by_source=False):
    stage = Stage(graph, sources, {}, reverse=reverse)
    stage.processor.start()
    stage.apply(*events)
    found = coverage(graph, reach(ExactCopy(stage.processor)), within, reverse=reverse, by_source=by_source)
    areas = {}
    for feature in json.loads(json.dumps(found, allow_nan=False))["features"]:
        area = shape(feature["geometry"])
        assert area.is_valid
        assert all(polygon.exterior.is_ccw for polygon in area.geoms)
        areas[feature["properties"]["within"], feature["properties"].get("source")] = area
    return areas


def holds(area, *points):
    return [area.contains(shapely.Point(at(*point))) for point in points]


def arcs_of(graph, weights, reverse):
    """Each is a first node, a last node, the vertices that those stand for, and a weight."""
    copies = graph.copies or Copies.none()
    listed = defaultdict(list)
    for number, *nodes in zip(*(c.tolist() for c in (copies.edges, copies.tails, copies.heads)), strict=True):
        listed[number].append(nodes)
    for number, (u, v) in enumerate(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)):
        for first, last in listed.get(number, [(u, v)]):
            if not (graph.directed and reverse):
                yield first, last, u, v, weights[number]
            if reverse or not graph.directed:
                yield last, first, v, u, weights[number]


def sampled_truth(graph, weights, sources, reverse):
    """Points every metre or so along the roads, and each one's distance from each source."""
    arcs, leaving = list(arcs_of(graph, weights, reverse)), defaultdict(list)
    for first, last, _, _, weight in arcs:
        leaving[first].append((last, weight))
    copied = (graph.copies or Copies.none()).vertices
    trees = []
    for source in map(graph.ids.find, sources):
        tree, queue = {}, [(0, n) for n in (source, *(graph.vertex_count + np.flatnonzero(copied == source)))]
        while queue:
            distance, node = heapq.heappop(queue)
            if node not in tree:
                tree[node] = distance
                for last, weight in leaving[node]:
                    heapq.heappush(queue, (distance + weight, last))
        trees.append(tree)
    points, truth = {}, {}
    for first, _, u, v, weight in arcs:
        road = min(u, v), max(u, v)
        start, end = graph.coordinates[list(road)]
        count = int(np.hypot(*(end - start) * (0.5, 1)) * METRES_A_DEGREE) + 1
        shares = (np.arange(count) + 0.5) / count
        points[road] = start + shares[:, None] * (end - start)
        starts = np.array([tree.get(first, math.inf) for tree in trees])
        found = starts + (shares if u < v else 1 - shares)[:, None] * weight
        truth[road] = np.minimum(truth.get(road, math.inf), found)
    return np.concatenate(list(points.values())), np.concatenate(list(truth.values()))


def assert_true(areas, points, truth, sources):
    """Only within three metres of a road that belongs on the other side may a point be misplaced."""
    metres = points * (0.5, 1) * METRES_A_DEGREE
    for (within, source), area in areas.items():
        expected = truth.min(axis=1) <= within
        if source is not None:
            expected &= truth.argmin(axis=1) == sources.index(source)
        is_wrong = shapely.contains_xy(area, points) != expected
        assert is_wrong.mean() < 0.02
        for side in (expected, ~expected):
            assert (KDTree(metres[~side]).query(metres[side & is_wrong])[0] < 3).all()


@pytest.mark.parametrize("seed", range(6))
def test_areas_hold_the_roads_within_the_distance_and_no_others(seed):
    chance, directed, reverse = random.Random(seed), seed % 3 > 0, seed % 3 == 2
    cells = [(x, y) for x in range(7) for y in range(7)]
    positions = {
        f"{x}-{y}": (x * x * 25 + chance.random() * 20, y * 60 + chance.random() * 50) for x, y in cells
    }
    steps = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (1, -1)]
    pairs = [
        (f"{x}-{y}", f"{x + a}-{y + b}") for x, y in cells for a, b in steps if directed or a + 2 * b > 0
    ]
    edges = [(u, v, chance.uniform(1, 30)) for u, v in pairs if v in positions and chance.random() < 0.85]
    graph, sources = on_map(edges, positions, directed), ["1-1", "5-4"]
    weights, events = graph.weights.tolist(), []
    for number in chance.sample(range(graph.edge_count), 25):
        weights[number] = weight = chance.choice([math.inf, math.inf, 0, 1e-300, 200, 1e300])
        u, v = graph.ids.name(graph.tails[number]), graph.ids.name(graph.heads[number])
        events.append(edge("delete", u, v) if weight == math.inf else edge("set", u, v, weight))
    points, truth = sampled_truth(graph, weights, sources, reverse)
    areas = areas_of(graph, sources, [12, 30], *events, reverse=reverse, by_source=seed >= 3)
    assert len(areas) == (4 if seed >= 3 else 2)
    assert_true(areas, points, truth, sources)
    for (within, source), area in areas.items():
        assert area.difference(areas[30, source]).area < 1e-4 * area.area, within


def test_helsinki_is_true_and_its_sources_share_no_ground():
    graph = read_graph(real_file("helsinki.osm.pbf"))
    nearest = [np.hypot(*(graph.coordinates - p).T).argmin() for p in ((24.945, 60.17), (24.95, 60.176))]
    sources = [graph.ids.name(vertex) for vertex in nearest]
    areas = areas_of(graph, sources, [60, 120], by_source=True)
    assert len(areas) == 4
    assert_true(areas, *sampled_truth(graph, graph.weights.tolist(), sources, False), sources)
    one, other = (areas[120, source] for source in sources)
    assert one.intersection(other).area < 1e-4 * one.area


LINE = {"a": (0, 0), "b": (1000, 0), "c": (2000, 0), "d": (1000, 1000)}


def test_a_closed_bridge_leaves_a_hole():
    positions = {f"{x}-{y}": (60 * x, 60 * y) for x in range(4) for y in range(4)}
    edges = [
        (u, v, 1)
        for u in positions
        for v in positions
        if u < v and math.dist(positions[u], positions[v]) == 60
    ]
    graph = on_map(edges, positions)
    assert not areas_of(graph, "0-0", [99])[99, None].geoms[0].interiors
    area = areas_of(graph, "0-0", [99], edge("delete", "1-1", "2-1"))[99, None]
    assert len(area.geoms[0].interiors) == 1
    assert holds(area, (55, 60), (65, 60), (115, 60), (125, 60)) == [True, False, False, True]


def test_the_ground_far_from_any_road_is_not_covered():
    area = areas_of(on_map([("a", "b", 10)], LINE), "a", [99])[99, None]
    assert holds(area, (500, 40), (500, -40), (500, 260), (500, -260)) == [True, True, False, False]


def test_a_source_out_of_service_covers_nothing():
    graph, down = on_map([("a", "b", 10), ("b", "c", 10)], LINE), {"op": "disable", "vertex": "a"}
    assert areas_of(graph, "a", [5], down)[5, None].is_empty
    assert list(areas_of(graph, ["a", "c"], [5], down, by_source=True)) == [(5, "c")]


def test_a_road_that_a_banned_turn_leads_to_is_covered_only_by_a_legal_arrival():
    graph = on_map([("a", "b", 10), ("b", "c", 10), ("c", "b", 10), ("b", "d", 10)], LINE, directed=True)
    # Whoever comes from a enters the copy of b, which leads only to c.
    columns = ([1], [0, 1, 1], [0, 4, 1], [4, 2, 2], [])
    graph = replace(graph, copies=Copies(*(np.array(column, np.int32) for column in columns)))
    areas = areas_of(graph, "a", [15, 35])
    assert holds(areas[15, None], (1490, 0), (1510, 0), (1000, 10)) == [True, False, False]
    assert holds(areas[35, None], (1000, 490), (1000, 510)) == [True, False]
    shortcut = edge("insert", "a", "new", 1), edge("insert", "new", "b", 1)
    assert holds(areas_of(graph, "a", [7], *shortcut)[7, None], (1000, 490), (1000, 510)) == [True, False]


def test_an_edge_is_followed_along_its_own_geometry():
    curve = shapely.LineString([at(*point) for point in ((1000, 0), (1000, 500), (0, 500), (0, 0))]).wkt
    graph = on_map([("a", "b", 20)], LINE, curves=Labels([curve], np.zeros(1, np.int32)))
    area = areas_of(graph, "a", [10])[10, None]
    assert holds(area, (0, 400), (490, 500), (510, 500), (400, 0)) == [True, True, False, False]


def test_a_link_across_longitude_180_takes_the_short_way():
    graph = replace(on_map([("a", "b", 10)], LINE), coordinates=np.array([[179.99, -17], [-179.99, -17]]))
    area = areas_of(graph, "a", [7.5])[7.5, None]
    assert shapely.contains_xy(area, [179.995, -179.996, -179.994, 0], -17).tolist() == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize("given", [[], ["0"], ["-1"], ["nan"], ["inf"], ["3min"], map(str, range(1, 22))])
def test_bad_distances_are_refused(given):
    with pytest.raises(InputError, match="within"):
        checked_within(given)


def test_the_command_applies_events_and_splits_by_source(tmp_path):
    (tmp_path / "town.osm").write_text(osm_text())
    closure = "".join(json.dumps(edge("delete", *ends)) + "\n" for ends in ("23", "32"))
    arguments = "coverage town.osm --source 1 4 --within 5 12 --by-source --events -"
    done = dsssp(*arguments.split(), stdin=closure, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert "OpenStreetMap" in found["attribution"]
    assert [feature["properties"] for feature in found["features"]] == [
        {"within": within, "unit": "s", "source": source} for within in (12, 5) for source in "14"
    ]
    wide, _, narrow, _ = (shape(feature["geometry"]) for feature in found["features"])
    assert holds(wide, (25, 0), (100, 10), (110, 0)) == [True, True, False]
    assert holds(narrow, (25, 0), (100, 10)) == [True, False]


def test_a_graph_without_coordinates_is_refused(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,minutes\na,b,4\n")
    done = dsssp("coverage", "roads.csv", "--source", "a", "--within", "3", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "needs longitudes and latitudes, and this graph has no coordinates" in done.stderr


@pytest.mark.parametrize("reverse", [False, True])
def test_a_station_covers_its_road_from_where_it_stands_after_its_turnout(tmp_path, reverse):
    ways = [([1, 2], {"highway": "residential", "maxspeed": "36"})]
    (tmp_path / "road.osm").write_text(osm_text(ways, {1: (0, 0), 2: (3000, 0)}))
    (tmp_path / "places.csv").write_text("name,lon,lat,turnout_s\nStation,{},{},20\n".format(*at(1000, 0)))
    graph = read_graph(tmp_path / "road.osm", places=tmp_path / "places.csv")
    area = areas_of(graph, "Station", [50], reverse=reverse)[50, None]
    metres = 500 if reverse else 300  # a trip that ends at the station has no turnout
    points = [(1000 + side * (metres + past), 0) for side in (-1, 1) for past in (-10, 10)]
    assert holds(area, *points) == [True, False, True, False]
