"""Finds the edges that an incident's point, line or area refers to, whatever their present weights."""

from itertools import groupby
from typing import Any

import numpy as np
import shapely

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.graph.draft import Floats, Indexes, joined
from stream_dsssp.graph.geo.between import road_between
from stream_dsssp.graph.geo.locator import shown_metres
from stream_dsssp.graph.geo.pieces import Mask, Pieces, RoadMap, road_map_of
from stream_dsssp.graph.geo.shapes import COMPASS, Geometry, parts_of
from stream_dsssp.graph.geo.street_names import on_street
from stream_dsssp.graph.geo.tracing import (
    MIN_COSINE,
    MIN_OVERLAP,
    REACH,
    TOLERANCE,
    Trace,
    trace,
    with_tunnel_penalty,
)
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_INCIDENT_SIZE

_WIDEST_ROAD = 60.0  # the other carriageway is at most this many metres away
_SAME_MAP = 0.5  # a line within this many metres of its road was drawn on this map
_TINY = 4.0  # an edge shorter than this many metres may fall between two samples of a line
_MAX_PIECES_TO_ROUTE_OVER = 500_000


def matched_edges(
    graph: Graph, geometry: Geometry, direction: str | None, street: str | None = None
) -> list[int]:
    """Raises `UpdateError` if there are none, or too many."""
    if not graph.geographic or not len(road_map_of(graph).locator.edges):
        raise UpdateError("malformed", "a geometry needs a graph with longitudes and latitudes")
    if direction not in (None, "both") and not graph.directed:
        raise UpdateError("malformed", "a direction needs a directed graph; leave it out, or pass --directed")
    matcher, (kind, parts) = _Matcher(road_map_of(graph), direction, street), parts_of(geometry)
    flat = matcher.roads.locator.flat
    found, shapes = [], []
    for part in parts:
        if kind == "Polygon":
            shapes.append(shapely.Polygon(flat(part[0]), [flat(ring) for ring in part[1:]]))
            found.append(matcher.near(shapes[-1], 0.0, heeds_compass=True).edges)
        else:
            shapes.append((shapely.Point if kind == "Point" else shapely.LineString)(flat(part)))
            found.append((matcher.along if shapes[-1].length else matcher.at)(shapes[-1]))
    if not any(map(len, found)):
        raise matcher.no_match(shapes[:100], kind)
    edges: list[int] = np.unique(joined(found, np.int32)).tolist()
    return edges


class _Matcher:
    def __init__(self, roads: RoadMap, direction: str | None, street: str | None) -> None:
        self.roads, self._direction, self._street = roads, direction, street
        self._is_one_way = direction not in (None, "both")
        self._reach = _WIDEST_ROAD if direction == "both" else REACH
        self._reached = self._routed_over = 0

    def near(self, shape: Any, reach: float, heeds_compass: bool = False) -> Pieces:
        numbers = self.roads.locator.near(shape, reach, MAX_INCIDENT_SIZE)
        self._reached += len(numbers)
        if self._reached > MAX_INCIDENT_SIZE:
            raise UpdateError(
                "too_large", f"the geometry reaches over {MAX_INCIDENT_SIZE:,} edges, the maximum"
            )
        pieces = self.roads.pieces(numbers)
        if heeds_compass and self._direction in COMPASS:
            return pieces[pieces.headings @ COMPASS[self._direction] > 0]
        return pieces

    def at(self, point: Any) -> Indexes:
        pieces = self.near(point, self._reach, heeds_compass=True)
        distances = shapely.distance(point, pieces.lines)
        rows = np.flatnonzero(distances <= REACH).astype(np.int32)
        if not len(rows):
            return rows
        if (is_named := on_street(pieces[rows], self.roads.names, self._street)).any():
            rows = rows[is_named]
        costs = with_tunnel_penalty(pieces, rows, distances[rows])
        rows = rows[costs <= costs.min() + TOLERANCE]
        if self._direction == "both":
            points = np.repeat(shapely.get_coordinates(point)[:1], len(rows), axis=0)
            rows = np.append(rows, self._opposite(pieces, rows, points)[1])
        return pieces.edges[rows]

    def along(self, line: Any) -> Indexes:
        corners = shapely.get_coordinates(shapely.remove_repeated_points(line))
        if self._direction == "backward" or (
            self._direction in COMPASS and (corners[-1] - corners[0]) @ COMPASS[self._direction] < 0
        ):
            corners = corners[::-1]
        pieces, walk, is_sure = self._follow(corners)
        if len(corners) == 2 and not is_sure and (route := self._route(line, corners)) is not None:
            pieces, walk, _ = self._follow(route)
        if walk is None:
            return pieces.edges
        rows = _driven(pieces, walk)
        if not self._is_one_way:
            rows = np.concatenate((rows, pieces.twins[rows], self._other_carriageway(pieces, walk, rows)))
        return pieces.edges[rows[rows >= 0]]

    def no_match(self, shapes: list[Any], kind: str) -> UpdateError:
        number, metres = self.roads.locator.nearest(shapely.GeometryCollection(shapes))
        [code] = self.roads.pieces(np.array([number], np.int32)).names
        name = f", {quoted(self.roads.names[code])}," if code >= 0 else ""
        why = ""
        if metres <= REACH and kind != "Polygon":
            why = ", but does not run that way" if self._is_one_way else ", but does not run along the line"
        elif metres > 100_000:
            why = ". GeoJSON puts the longitude first"
        return UpdateError(
            "unknown_edge",
            f"the geometry matches no road; the nearest{name} is {shown_metres(metres)} away{why}",
        )

    def _follow(self, corners: Floats) -> tuple[Pieces, Trace | None, bool]:
        """The nearby pieces, the trace, and whether it stays on roads and prefers any named street."""
        pieces = self.near(shapely.LineString(corners), self._reach)
        if not len(pieces):
            return pieces, None, False
        is_named = on_street(pieces, self.roads.names, self._street)
        walk = trace(pieces, corners, self._is_one_way, is_named)
        return pieces, walk, walk.is_unbroken and (not is_named.any() or is_named[walk.rows].mean() > 0.5)

    def _route(self, line: Any, ends: Floats) -> Floats | None:
        if line.length < MIN_OVERLAP or self._routed_over > _MAX_PIECES_TO_ROUTE_OVER:
            return None
        numbers = self.roads.locator.around(line, 2 * line.length + REACH)
        if len(numbers) > _MAX_PIECES_TO_ROUTE_OVER:
            numbers = self.roads.locator.around(line, line.length / 4)
        self._routed_over += len(numbers)
        return road_between(self.roads, self.roads.pieces(numbers), ends, self._is_one_way, self._street)

    def _other_carriageway(self, pieces: Pieces, walk: Trace, driven: Indexes) -> Indexes:
        """The opposite carriageway's pieces, if the direction is `both` or the line lies between the two."""
        samples = np.flatnonzero(np.isin(walk.rows, driven))
        found, rows, distances = self._opposite(pieces, walk.rows[samples], walk.points[samples])
        samples = samples[found]
        if self._direction is None and distances.sum() > 1.5 * walk.distances[samples].sum():
            return rows[:0]
        return np.compress(_overlaps_enough(pieces, rows, walk.metres[samples], walk.metres.sum()), rows)

    def _opposite(self, pieces: Pieces, rows: Indexes, points: Floats) -> tuple[Indexes, Indexes, Floats]:
        """For points that have an opposite carriageway nearby: their rows, its pieces, and the distances."""
        index, other = shapely.STRtree(pieces.lines).query(shapely.points(points), "dwithin", self._reach)
        own = rows[index]
        along, distances = pieces.beside(other, points[index])
        fits = (pieces.twins[own] < 0) & (pieces.twins[other] < 0) & self.roads.directed
        fits &= (pieces.names[own] == pieces.names[other]) & ((pieces.names[own] >= 0) | (distances <= REACH))
        fits &= (pieces.headings[own] * pieces.headings[other]).sum(axis=1) <= -MIN_COSINE
        fits &= (along >= 0) & (along <= pieces.lengths[other])
        order = np.flatnonzero(fits)[np.argsort(distances[fits], kind="stable")]
        nearest = order[np.unique(index[order], return_index=True)[1]]
        return index[nearest], other[nearest], distances[nearest]


def _driven(pieces: Pieces, walk: Trace) -> Indexes:
    """The pieces that the line follows, without those that it only overshoots into at either end."""
    samples = np.flatnonzero(walk.is_alongside)
    total = walk.metres.sum()
    is_enough = np.zeros(len(walk.rows), np.bool_)
    is_enough[samples] = _overlaps_enough(pieces, walk.rows[samples], walk.metres[samples], total)
    rows = []
    for is_on, grouped in groupby(range(len(walk.rows)), lambda sample: bool(walk.rows[sample] >= 0)):
        run = np.fromiter(grouped, np.intp)
        if not is_on or not is_enough[run].any():
            continue
        # A line that is this far to the side of its road may be as far past the road's end.
        error = float(np.median(walk.distances[run]))
        slack = min(error + MIN_OVERLAP * (error > _SAME_MAP), walk.metres[run].sum() / 3)
        for _ in range(2):
            names, walked = pieces.names[walk.rows[run]], np.cumsum(walk.metres[run])
            changes = np.flatnonzero((names[1:] != names[:-1]) & (walked[:-1] < slack))
            rest = run[changes.max(initial=-1) + 1 :]
            run = (rest if is_enough[rest].any() else run)[::-1]
        enough = run[is_enough[run]]
        rows.append(walk.rows[enough[0] : enough[-1] + 1])
    return np.unique(joined(rows, np.int32))


def _overlaps_enough(pieces: Pieces, rows: Indexes, metres: Floats, total: float) -> Mask:
    """For each sample, whether the line follows half of its edge, or at least `MIN_OVERLAP` metres."""
    edges = np.unique(pieces.edges, return_inverse=True)[1]
    lengths, followed = np.bincount(edges, pieces.lengths), np.bincount(edges[rows], metres, edges.max() + 1)
    is_enough: Mask = (lengths < _TINY) | (followed >= np.minimum(lengths / 2, min(MIN_OVERLAP, total / 2)))
    return is_enough[edges[rows]]
