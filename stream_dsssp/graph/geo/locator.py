"""Finds the roads near a shape, on a flat map in metres, where each edge is a straight line.

A shapely object for each edge would take more memory than the graph. So the index holds one box for each
*bunch* of neighbouring edges, and lines are made only for the bunches that a query touches.
"""

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from stream_dsssp.graph.draft import Floats, Indexes, joined
from stream_dsssp.graph.geo.coordinates import EARTH_RADIUS
from stream_dsssp.graph.graph import Graph

_BUNCH = 32
_AT_ONCE = 1 << 14


class Locator:
    """Indexes the edges whose ends have coordinates, except those that tie places to roads."""

    def __init__(self, graph: Graph) -> None:
        assert graph.coordinates is not None
        self._coordinates, self._tails, self._heads = graph.coordinates, graph.tails, graph.heads
        is_known = np.isfinite(graph.coordinates[:, 0])
        is_known[graph.vertex_count - len(graph.places) : graph.vertex_count] = False
        self._scale = np.ones(2)
        if graph.geographic:
            latitude = math.radians(graph.coordinates[is_known, 1].mean())
            self._scale = math.radians(EARTH_RADIUS) * np.array([math.cos(latitude), 1])
        edges = np.flatnonzero(is_known[graph.tails] & is_known[graph.heads]).astype(np.int32)
        # Sorting into strips from west to east, and each strip from south to north, keeps a bunch compact.
        edges = edges[np.argsort(graph.coordinates[graph.tails[edges], 0])]
        strip = _BUNCH * (1 + math.isqrt(len(edges) // _BUNCH))
        boxes = []
        for start in range(0, len(edges), strip):
            part = edges[start : start + strip]
            part[:] = part[np.argsort(graph.coordinates[graph.tails[part], 1])]
            ends, firsts = self.ends(part).reshape(-1, 2), np.arange(0, 2 * len(part), 2 * _BUNCH)
            low, high = np.minimum.reduceat(ends, firsts), np.maximum.reduceat(ends, firsts)
            boxes.append(shapely.box(*(low - 1e-6).T, *(high + 1e-6).T))
        self.edges = edges
        self._tree = shapely.STRtree(joined(boxes, object))

    def flat(self, positions: ArrayLike) -> Floats:
        return np.asarray(positions, np.float64) * self._scale

    def ends(self, edges: Indexes) -> Floats:
        """An array of the shape (edges, 2, 2): the tail's x and y, then the head's."""
        return self.flat(self._coordinates[np.column_stack((self._tails[edges], self._heads[edges]))])

    def around(self, shape: Any, reach: float) -> Indexes:
        """The edges within reach, and the others in their bunches. It is quicker than `near`."""
        bunches = np.sort(self._tree.query(shape, "dwithin", reach))
        slots = (bunches[:, None] * _BUNCH + np.arange(_BUNCH)).ravel()
        edges: Indexes = self.edges[slots[slots < len(self.edges)]]
        return edges

    def near(self, shape: Any, reach: float, enough: float = math.inf) -> Indexes:
        """The edges within reach, in rising order. The search may stop once it has more than `enough`."""
        shapely.prepare(shape)
        edges = self.around(shape, reach)
        found: list[Indexes] = []
        for start in range(0, len(edges), _AT_ONCE):
            part = edges[start : start + _AT_ONCE]
            found.append(part[shapely.dwithin(shape, shapely.linestrings(self.ends(part)), reach)])
            if sum(map(len, found)) > enough:
                break
        return np.sort(joined(found, np.int32))

    def nearest(
        self, shape: Any, usable: NDArray[np.bool_] | None = None, by_ends: bool = False
    ) -> tuple[int, float]:
        """The nearest usable edge, of which there must be one, and how far it is."""
        least, margin = self._tree.query_nearest(shape, return_distance=True)[1][0], 1e-3 * self._scale[1]
        while True:
            edges = self.near(shape, least + margin)
            edges = edges if usable is None else edges[usable[edges]]
            if len(edges):
                made = shapely.multipoints if by_ends else shapely.linestrings
                distances = shapely.distance(shape, made(self.ends(edges)))
                if distances.min() <= least + margin:
                    return int(edges[distances.argmin()]), float(distances.min())
            margin *= 2


def shown_metres(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"about {metres / 1000:,.0f} km"
