"""A graph's roads as straight pieces: one for each edge, or several where it has a geometry of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import NDArray

from stream_dsssp.graph.draft import Floats, Indexes, Trait
from stream_dsssp.graph.geo.locator import Locator
from stream_dsssp.graph.graph import Graph

Mask = NDArray[np.bool_]
_LINE_STRING = 1
# In degrees. A geometry that ends farther from its vertices is in other coordinates, or is not the edge's.
_LOOSEST_END = 0.002
_maps: WeakKeyDictionary[Graph, "RoadMap"] = WeakKeyDictionary()


def road_map_of(graph: Graph) -> "RoadMap":
    if graph not in _maps:
        _maps[graph] = RoadMap(graph)
    return _maps[graph]


@dataclass(frozen=True)
class Pieces:
    """Some of a map's pieces. Every array has a row for each."""

    edges: Indexes
    vertices: Indexes
    ends: Floats
    """In metres, with the shape (pieces, 2, 2): the tail's x and y, then the head's."""
    names: Indexes
    """Each piece's index in `RoadMap.names`, or -1 if it has no name."""
    is_below: Mask

    def __len__(self) -> int:
        return len(self.edges)

    def __getitem__(self, rows: NDArray[Any]) -> "Pieces":
        columns = (self.edges, self.vertices, self.ends, self.names, self.is_below)
        return Pieces(*(column[rows] for column in columns))

    @cached_property
    def lines(self) -> Any:
        return shapely.linestrings(self.ends)

    @cached_property
    def lengths(self) -> Floats:
        lengths: Floats = np.maximum(np.hypot(*(self.ends[:, 1] - self.ends[:, 0]).T), 1e-9)
        return lengths

    @cached_property
    def headings(self) -> Floats:
        return (self.ends[:, 1] - self.ends[:, 0]) / self.lengths[:, None]

    @cached_property
    def twins(self) -> Indexes:
        """The row of the piece that runs back along each; -1 if there is none."""
        rows = {ends.tobytes(): row for row, ends in enumerate(self.ends)}
        return np.array([rows.get(ends.tobytes(), -1) for ends in self.ends[:, ::-1]], np.int32)

    def beside(self, rows: Indexes, points: Floats) -> tuple[Floats, Floats]:
        """How far along its piece each point lies, which may be past an end, and how far it is from it."""
        offsets, headings = points - self.ends[rows, 0], self.headings[rows]
        along = (offsets * headings).sum(axis=1)
        return along, np.hypot(*(offsets - headings * np.clip(along, 0, self.lengths[rows])[:, None]).T)


class RoadMap:
    def __init__(self, graph: Graph) -> None:
        self._edges: Indexes | None
        straight, self._edges = (graph, None) if graph.curves is None else straightened(graph)
        self.locator = Locator(straight)
        self.directed = graph.directed
        self.names = graph.edge_names.words if graph.edge_names else ()
        self._tails, self._heads = straight.tails, straight.heads
        self._codes, self._traits = graph.edge_names.codes if graph.edge_names else None, graph.traits
        self._is_name = np.array([bool(name) for name in self.names])

    def pieces(self, numbers: Indexes) -> Pieces:
        """The pieces that the locator knows by these numbers."""
        edges = numbers if self._edges is None else self._edges[numbers]
        names, is_below = np.full(len(edges), -1, np.int32), np.zeros(len(edges), np.bool_)
        if self._codes is not None:
            names = np.where(self._is_name[self._codes[edges]], self._codes[edges], names)
        if self._traits is not None:
            is_below = self._traits[edges] & Trait.BELOW_GROUND > 0
        vertices = np.column_stack((self._tails[numbers], self._heads[numbers]))
        return Pieces(edges, vertices, self.locator.ends(numbers), names, is_below)


def straightened(graph: Graph) -> tuple[Graph, Indexes]:
    """The graph with a vertex at each bend, and each piece's edge. Use only its ends and coordinates."""
    assert graph.curves is not None
    assert graph.coordinates is not None
    curves = shapely.from_wkt(np.array(graph.curves.words, object), on_invalid="ignore")[graph.curves.codes]
    curved = np.flatnonzero(shapely.get_type_id(curves) == _LINE_STRING)
    curves = curves[curved]
    ends = graph.coordinates[np.column_stack((graph.tails[curved], graph.heads[curved]))]
    tips = [shapely.get_point(curves, index) for index in (0, -1)]
    drawn = np.stack([np.column_stack((shapely.get_x(tip), shapely.get_y(tip))) for tip in tips], axis=1)
    ahead, back = (abs(drawn - way).max(axis=(1, 2), initial=0) for way in (ends, ends[:, ::-1]))
    curves = np.where(back < ahead, shapely.reverse(curves), curves)
    fits = np.minimum(ahead, back) < _LOOSEST_END
    points, owners = shapely.get_coordinates(curves[fits], return_index=True)
    is_bend = (np.diff(owners, prepend=-1) == 0) & (np.diff(owners, append=-1) == 0)

    sizes = 1 + np.bincount(curved[fits][owners[is_bend]], minlength=graph.edge_count)
    edges = np.repeat(np.arange(graph.edge_count, dtype=np.int32), sizes)
    tails, heads = graph.tails[edges], graph.heads[edges]
    joints = np.flatnonzero(edges[:-1] == edges[1:])
    heads[joints] = tails[joints + 1] = graph.vertex_count + np.arange(len(joints))
    coordinates = np.concatenate((graph.coordinates, points[is_bend]))
    return replace(graph, tails=tails, heads=heads, coordinates=coordinates), edges
