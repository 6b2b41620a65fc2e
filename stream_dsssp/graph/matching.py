"""Which edges a point, a line or an area means. The answer depends on the graph and the shape alone.

A line is walked in short steps. Each step goes to the nearest road that heads its way, and an edge is
matched once it has won a fair stretch. So a road that crosses the line, or runs beside its road, is not.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.graph.draft import Floats, Indexes, Trait
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.locator import locator_of, shown_metres
from stream_dsssp.graph.shapes import COMPASS, Geometry, parts_of
from stream_dsssp.limits import MAX_INCIDENT_SIZE

REACH = 20.0  # metres, like the next three
_STEP, _FAIR_STRETCH, _TIE = 2.0, 10.0, 0.01
_LEAST_COSINE = 0.7
_MOST_STEPS = 50_000


def matched_edges(
    graph: Graph, geometry: Geometry, direction: str | None, street: str | None = None
) -> list[int]:
    """Raises `UpdateError` if there are none, or too many."""
    direction = None if direction == "both" else direction
    if not graph.geographic or not len(locator_of(graph).edges):
        raise UpdateError("malformed", "a geometry needs a graph with longitudes and latitudes")
    if direction is not None and not graph.directed:
        raise UpdateError("malformed", "a direction needs a directed graph; leave it out, or pass --directed")
    locator, (kind, parts) = locator_of(graph), parts_of(geometry)
    found: set[int] = set()
    shapes, work = [], 0
    for part in parts:
        if kind == "Polygon":
            shape = shapely.Polygon(locator.flat(part[0]), [locator.flat(ring) for ring in part[1:]])
        else:
            shape = (shapely.Point if kind == "Point" else shapely.LineString)(locator.flat(part))
        shapes.append(shape)
        edges = locator.near(shape, 0.0 if kind == "Polygon" else REACH, MAX_INCIDENT_SIZE)
        if (work := work + len(edges)) > MAX_INCIDENT_SIZE:
            raise UpdateError(
                "too_large", f"the geometry reaches over {MAX_INCIDENT_SIZE:,} edges, the limit"
            )
        if kind == "LineString" and shape.length and len(edges):
            edges = _along(graph, edges, shape, direction)
        else:
            if direction in COMPASS:
                edges = edges[np.diff(locator.ends(edges), axis=1)[:, 0] @ COMPASS[direction] > 0]
            if kind != "Polygon" and len(edges):
                costs = _handicapped(graph, edges, shapely.distance(shape, _lines(graph, edges)))
                edges = edges[costs <= costs.min() + _TIE]
        found.update(edges.tolist())
    if not found:
        raise _no_match(graph, shapes[:100], kind, direction)
    return sorted(found)


def _along(graph: Graph, edges: Indexes, line: Any, direction: str | None) -> Indexes:
    corners = shapely.get_coordinates(shapely.remove_repeated_points(line))
    if direction == "backward" or (
        direction in COMPASS and (corners[-1] - corners[0]) @ COMPASS[direction] < 0
    ):
        corners = corners[::-1]
    marks = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    ends = locator_of(graph).ends(edges)
    spans = ends[:, 1] - ends[:, 0]
    lengths = np.maximum(np.hypot(*spans.T), 1e-9)

    # An edge may be shorter than a step, so each gets one more, beside its middle.
    count = int(min(marks[-1] / _STEP, _MOST_STEPS)) + 1
    pieces = shapely.linestrings(np.stack((corners[:-1], corners[1:]), axis=1))
    middles = shapely.points(ends.mean(axis=1))
    beside = shapely.STRtree(pieces).query_nearest(middles, all_matches=False)[1]
    steps = np.append(
        (np.arange(count) + 0.5) * marks[-1] / count,
        marks[beside] + shapely.line_locate_point(pieces[beside], middles),
    )

    def at(walked: Floats) -> Floats:
        return np.column_stack([np.interp(walked, marks, axis) for axis in corners.T])

    points = at(steps)
    step, edge = shapely.STRtree(_lines(graph, edges)).query(shapely.points(points), "dwithin", REACH)
    units, offsets = (spans / lengths[:, None])[edge], points[step] - ends[edge, 0]
    into = (offsets * units).sum(axis=1)
    distances = np.hypot(*(offsets - units * np.clip(into, 0, lengths[edge])[:, None]).T)
    # The heading right here suits a sharp bend, and that over a stretch suits a shaky line.
    piece = np.minimum(marks.searchsorted(steps, "right"), len(pieces)) - 1
    headings = np.diff(corners, axis=0)[piece], at(steps + _FAIR_STRETCH) - at(steps - _FAIR_STRETCH)
    here, broadly = ((_unit(heading)[step] * units).sum(axis=1) for heading in headings)
    cosines = np.where(abs(here) > abs(broadly), here, broadly)
    costs = _handicapped(graph, edges[edge], distances + REACH * np.sqrt(np.maximum(0, 1 - cosines**2)))
    costs[abs(cosines) < _LEAST_COSINE] = np.inf

    is_ahead = cosines > 0
    best = _least(costs, step)
    wins = (costs < np.inf) & (costs <= _least(costs, 2 * step + is_ahead) + _TIE)
    # The other way may be another carriageway of the same street, if the line could be meant for it too.
    wins &= is_ahead if direction else costs <= 2 * best + _TIE
    if graph.edge_names is not None:
        names = graph.edge_names.codes[edges[edge]].astype(np.float64)
        wins &= (costs <= best + _TIE) | (names == _least(np.where(costs == best, names, np.inf), step))
    wins &= (into >= 0) & (into <= lengths[edge]) & (steps[step] > 0) & (steps[step] < marks[-1] - _TIE)

    stretches = np.bincount(edge[wins & (step < count)], minlength=len(edges)) * marks[-1] / count
    is_matched = stretches >= np.clip(lengths / 2, _STEP, _FAIR_STRETCH).clip(max=marks[-1] / 2)
    is_matched[edge[wins & (step == count + edge) & (abs(into / lengths[edge] - 0.5) < 0.25)]] = True
    return np.compress(is_matched, edges)


def _handicapped(graph: Graph, edges: Indexes, costs: Floats) -> Floats:
    """A tunnel is meant only if it fits clearly better than the street above it."""
    if graph.traits is None:
        return costs
    return np.where(graph.traits[edges] & Trait.BELOW_GROUND, 4 * costs + 2 * _TIE, costs)


def _least(values: Floats, groups: NDArray[Any]) -> Floats:
    """For each value, the least in its group."""
    least = np.full(groups.max(initial=0) + 1, np.inf)
    np.minimum.at(least, groups, values)
    return np.take(least, groups)


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]
    return units


def _lines(graph: Graph, edges: Indexes) -> Any:
    return shapely.linestrings(locator_of(graph).ends(edges))


def _no_match(graph: Graph, shapes: list[Any], kind: str, direction: str | None) -> UpdateError:
    edge, metres = locator_of(graph).nearest(shapely.GeometryCollection(shapes))
    name = graph.edge_names[edge] if graph.edge_names else None
    why = ""
    if metres <= REACH and kind != "Polygon":
        why = ", but does not run that way" if direction else ", but does not run along the line"
    elif metres > 100_000:
        why = ". GeoJSON puts the longitude first"
    return UpdateError(
        "unknown_edge",
        f"the geometry matches no road; the nearest{f', {quoted(name)},' if name else ''} "
        f"is {shown_metres(metres)} away{why}",
    )
