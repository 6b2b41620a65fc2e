"""Where each vertex is drawn: at its coordinates, near its neighbours, or by a layout."""

import numpy as np

from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page.adjacency import Adjacency, Indexes, Points, spiral
from stream_dsssp.web.page.layout import lay_out

# If a smaller share of the vertices has coordinates, the rest would heap up on those few.
MIN_KNOWN_SHARE = 0.2
RELAXING_ROUNDS = 30
MAX_LATITUDE = 85.0


def place(graph: Graph) -> tuple[Points, int]:
    """Points within the unit square, y downwards, and how many of them the graph did not give."""
    count = graph.vertex_count
    given = np.empty((0, 2)) if graph.coordinates is None else np.asarray(graph.coordinates, float)
    known = np.flatnonzero(np.isfinite(given).all(1))
    placed = given if len(known) == len(given) else given[known]
    if len(known) < max(2, MIN_KNOWN_SHARE * count) or (placed == placed[0]).all():
        return _fit(lay_out(count, graph.tails, graph.heads, graph.weights)), count
    placed = _fit(_y_downwards(placed, graph.geographic))
    if len(known) == count:
        return placed, 0
    points = np.full((count, 2), np.nan)
    points[known] = placed
    _fill_in(graph, points, known)
    return _fit(points), count - len(known)


def _y_downwards(points: Points, geographic: bool) -> Points:
    if geographic:
        return _mercator(points) * (1, -1)
    # Map grids have y upwards and positive numbers. Whole numbers around the origin suggest screen pixels.
    is_for_screen = (points.min(0) < 0).all() and (points.max(0) > 0).all() and not (points % 1).any()
    return points if is_for_screen else points * (1, -1)


def _mercator(degrees: Points) -> Points:
    longitude, latitude = degrees.T
    # A network that spans the Pacific is drawn whole, not cut at 180 degrees.
    if np.ptp(longitude % 360) < np.ptp(longitude) / 2:
        longitude = longitude % 360
    north = np.arcsinh(np.tan(np.radians(np.clip(latitude, -MAX_LATITUDE, MAX_LATITUDE))))
    return np.column_stack([np.radians(longitude), north])


def _fill_in(graph: Graph, points: Points, known: Indexes) -> None:
    adjacency = Adjacency(graph.vertex_count, graph.tails, graph.heads)
    hops, origin = adjacency.search(known)
    attached, adrift = np.flatnonzero(hops > 0), np.flatnonzero(hops < 0)
    points[attached] = points[origin[attached]]

    ends, others = np.concatenate([graph.tails, graph.heads]), np.concatenate([graph.heads, graph.tails])
    ends, others = ends[hops[ends] > 0], others[hops[ends] > 0]
    # Without a nudge, a dead end would hide under its only neighbour.
    nudge = np.random.default_rng(0).permutation(spiral(len(attached))) * 0.1 / np.sqrt(len(points))
    for _ in range(RELAXING_ROUNDS):
        for axis in (0, 1):
            sums = np.bincount(ends, points[others, axis], len(points))
            points[attached, axis] = sums[attached] / adjacency.degree[attached] + nudge[:, axis]

    if len(adrift):
        edges = hops[graph.tails] < 0
        tails, heads = (
            np.searchsorted(adrift, graph.tails[edges]),
            np.searchsorted(adrift, graph.heads[edges]),
        )
        island = _fit(lay_out(len(adrift), tails, heads, graph.weights[edges]))
        beside = (points[known, 0].max() + 0.05, 0)
        points[adrift] = island * np.sqrt(len(adrift) / len(points)) + beside


def _fit(points: Points) -> Points:
    if len(points) == 0:
        return points
    # Halved first, so that the span of huge coordinates stays finite.
    shifted: Points = points / 2
    shifted -= shifted.min(0)
    shifted /= float(shifted.max()) or 1.0
    return shifted
