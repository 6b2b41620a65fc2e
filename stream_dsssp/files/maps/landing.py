"""Finds where each place meets a road that the rest of the network can reach."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import SNAP_DISTANCE
from stream_dsssp.graph.copies import Copies
from stream_dsssp.graph.draft import Trait
from stream_dsssp.graph.geo.locator import Locator, shown_metres
from stream_dsssp.graph.graph import Graph, Landing, Place
from stream_dsssp.graph.summary import counted

Mask = NDArray[np.bool_]

_LARGE_GAP = 100.0  # metres from the road, above which a warning is given
_AT_THE_END = 0.5  # metres along a segment, within which a place is at its end


def land(graph: Graph, places: Sequence[Place]) -> tuple[list[Landing], list[str]]:
    """The landings of the places that the graph does not have yet, and the warnings about them."""
    if graph.coordinates is None:
        raise InputError(f"{places[0].origin}: places need a graph with coordinates (see --vertex-file)")
    roads = _Roads(graph)
    if not roads.usable[roads.locator.edges].any():
        raise InputError(f"{places[0].origin}: no connected road has coordinates to tie a place to")
    landings = [roads.landing(place) for place in _new_places(graph, places)]
    if too_far := [landing for landing in landings if landing.distance > roads.farthest]:
        raise roads.refusal(too_far)
    gaps = [landing for landing in landings if landing.distance > _LARGE_GAP and graph.traits is not None]
    if not gaps:
        return landings, []
    return landings, [
        f"the way from a place to its road takes no time, and is over {_LARGE_GAP:g} m for "
        f"{counted(len(gaps), 'place')}: {roads.listed(gaps)}"
    ]


def _new_places(graph: Graph, places: Sequence[Place]) -> list[Place]:
    seen = {landing.place.name: landing.place for landing in graph.places}
    for place in places:
        if place.in_degrees and not graph.geographic:
            raise InputError(
                f"{place.origin}: the graph's coordinates are not degrees; give places as x and y"
            )
        if place.name not in seen and place.name in graph.ids:
            raise InputError(f"{place.origin}: the graph already has a vertex {quoted(place.name)}")
        earlier = seen.setdefault(place.name, place)
        if (earlier.x, earlier.y) != (place.x, place.y) or place.turnout not in (0, earlier.turnout):
            raise InputError(
                f"{place.origin}: another place is named {quoted(place.name)} ({earlier.origin})"
            )
    return list(seen.values())[len(graph.places) :]


class _Roads:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.locator, self.usable = graph, Locator(graph), _connected_edges(graph)
        # Only on a map is an edge's straight line where the road really is.
        self._is_map = graph.traits is not None
        if self._is_map:
            self.usable &= graph.traits == Trait.ORDINARY
        self._shown = shown_metres if graph.geographic else "{:g}".format

    @property
    def farthest(self) -> float:
        if self._graph.snap_distance is not None or self._is_map:
            return SNAP_DISTANCE if self._graph.snap_distance is None else self._graph.snap_distance
        # A backbone's sites lie far apart, and a place belongs to the nearest all the same.
        sample = self.locator.ends(self.locator.edges[:: 1 + len(self.locator.edges) // 10_000])
        usual = float(np.median(np.hypot(*(sample[:, 1] - sample[:, 0]).T)))
        return max(SNAP_DISTANCE * self._graph.geographic, 2 * usual)

    def landing(self, place: Place) -> Landing:
        graph, position = self._graph, self.locator.flat((place.x, place.y))
        edge, gap = self._nearest(place.x, place.y)
        tail, head = self.locator.ends(np.array([edge], np.int32))[0]
        length = math.dist(tail, head)
        along = float((position - tail) @ (head - tail)) / length if length else 0.0
        vertex = int((graph.heads if along > length / 2 else graph.tails)[edge])
        street = graph.edge_names[edge] if graph.edge_names else None
        if self._is_map and _AT_THE_END < along < length - _AT_THE_END:
            return Landing(place, vertex, gap, street, edge, along / length)
        if self._is_map and graph.turns and vertex in graph.turns.impassable:
            # The nearest point is a barrier. The place stays on this side of it.
            return Landing(place, vertex, gap, street, edge, float(along > length / 2))
        return Landing(place, vertex, gap, street)

    def listed(self, landings: list[Landing]) -> str:
        return ", ".join(f"{quoted(one.place.name)} ({self._shown(one.distance)})" for one in landings)

    def refusal(self, landings: list[Landing]) -> InputError:
        first, farthest = landings[0].place, self.farthest
        origins = ", ".join(dict.fromkeys(landing.place.origin for landing in landings))
        if self._nearest(first.y, first.x)[1] <= farthest:
            advice = f"The coordinates of {quoted(first.name)} seem to be swapped"
        else:
            needed = math.ceil(max(landing.distance for landing in landings))
            advice = f"Correct the coordinates, or raise --snap-distance to {needed}"
        return InputError(
            f"{origins}: {counted(len(landings), 'place is', 'places are')} over {self._shown(farthest)} "
            f"from the nearest usable road: {self.listed(landings)}. {advice}"
        )

    def _nearest(self, x: float, y: float) -> tuple[int, float]:
        return self.locator.nearest(shapely.Point(self.locator.flat((x, y))), self.usable, not self._is_map)


def _connected_edges(graph: Graph) -> Mask:
    """The edges that legal trips join, in both directions, to the largest strongly connected part."""
    copies = graph.copies or Copies.none()
    is_plain = np.ones(graph.edge_count, np.bool_)
    is_plain[copies.edges] = False
    tails, heads = (
        np.append(graph.tails[is_plain], copies.tails),
        np.append(graph.heads[is_plain], copies.heads),
    )
    size = graph.vertex_count + len(copies.vertices)
    matrix = csr_array((np.ones(len(tails), np.bool_), (tails, heads)), (size, size))
    _, parts = connected_components(matrix, graph.directed, "strong")
    is_main: Mask = parts == np.bincount(parts).argmax()
    if graph.copies is None:
        return is_main[graph.tails] & is_main[graph.heads]

    # The street up to a barrier is not in that part, since no trip turns round there, yet a place can use it.
    edges = np.append(np.flatnonzero(is_plain), copies.edges)
    can_enter, can_leave = np.zeros((2, graph.edge_count), np.bool_)
    for found, arcs, ends in ((can_enter, matrix, tails), (can_leave, matrix.T, heads)):
        is_joined = np.zeros(size, np.bool_)
        is_joined[breadth_first_order(arcs, int(is_main.argmax()), return_predecessors=False)] = True
        found[edges[is_joined[ends]]] = True
    usable: Mask = can_enter & can_leave
    inward, outward = np.flatnonzero(can_enter & ~usable), np.flatnonzero(can_leave & ~usable)
    keys = graph.tails[inward].astype(np.int64) << 32 | graph.heads[inward]
    usable[inward[np.isin(keys, graph.heads[outward].astype(np.int64) << 32 | graph.tails[outward])]] = True
    return usable
