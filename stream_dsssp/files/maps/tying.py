"""Makes named places vertices, each tied at no cost to a road that the rest of the network can reach."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.draft import Labels, Trait
from stream_dsssp.graph.geo.locator import Locator, shown_metres
from stream_dsssp.graph.graph import Graph, Landing, Place
from stream_dsssp.graph.ids import VertexIds

FARTHEST = 500.0  # metres


def with_places(graph: Graph, places: Sequence[Place]) -> Graph:
    if graph.coordinates is None:
        raise InputError(f"{places[0].origin}: places need a graph with coordinates (see --vertex-file)")
    locator, usable = Locator(graph), _usable_edges(graph)
    if not usable[locator.edges].any():
        raise InputError(f"{places[0].origin}: no connected road has coordinates to tie a place to")
    # A backbone's sites lie far apart, and a place belongs to the nearest all the same.
    sample = locator.ends(locator.edges[:: 1 + len(locator.edges) // 10_000])
    usual = float(np.median(np.hypot(*(sample[:, 1] - sample[:, 0]).T)))
    farthest = max(FARTHEST * graph.geographic, 2 * usual * (graph.traits is None))

    seen = {landing.place.name: landing.place for landing in graph.places}
    landings = []
    for place in places:
        earlier = seen.get(place.name)
        if earlier is None and place.name in graph.ids:
            raise InputError(f"{place.origin}: the graph already has a vertex {quoted(place.name)}")
        if earlier is None:
            seen[place.name] = place
            landings.append(_land(graph, locator, usable, place, farthest))
        elif (earlier.x, earlier.y) != (place.x, place.y):
            raise InputError(
                f"{place.origin}: another place is named {quoted(place.name)} ({earlier.origin})"
            )
    return _extended(graph, graph.coordinates, landings)


def _usable_edges(graph: Graph) -> NDArray[np.bool_]:
    size = graph.vertex_count
    matrix = csr_array((np.ones(graph.edge_count, np.bool_), (graph.tails, graph.heads)), (size, size))
    _, parts = connected_components(matrix, graph.directed, "strong")
    is_main = parts == np.bincount(parts).argmax()
    usable: NDArray[np.bool_] = is_main[graph.tails] & is_main[graph.heads]
    return usable if graph.traits is None else usable & (graph.traits == Trait.ORDINARY)


def _land(
    graph: Graph, locator: Locator, usable: NDArray[np.bool_], place: Place, farthest: float
) -> Landing:
    def nearest(x: float, y: float) -> tuple[int, float]:
        # Only on a map is an edge's straight line where the road really is.
        return locator.nearest(shapely.Point(locator.flat((x, y))), usable, by_ends=graph.traits is None)

    if place.in_degrees and not graph.geographic:
        raise InputError(f"{place.origin}: the graph's coordinates are not degrees; give places as x and y")
    edge, distance = nearest(place.x, place.y)
    if distance > farthest:
        shown = shown_metres if graph.geographic else "{:g}".format
        is_swapped = nearest(place.y, place.x)[1] <= farthest
        raise InputError(
            f"{place.origin}: {quoted(place.name)} is {shown(distance)} from the nearest usable road"
            + (
                "; its coordinates seem to be swapped"
                if is_swapped
                else f", and the limit is {shown(farthest)}"
            )
        )
    to_ends = np.hypot(*(locator.ends(np.array([edge], np.int32))[0] - locator.flat((place.x, place.y))).T)
    vertex = int((graph.tails, graph.heads)[int(to_ends.argmin())][edge])
    return Landing(place, vertex, float(to_ends.min()), graph.edge_names[edge] if graph.edge_names else None)


def _extended(graph: Graph, coordinates: NDArray[Any], landings: list[Landing]) -> Graph:
    ids, (text, offsets) = VertexIds(), graph.ids.packed()
    bounds = offsets.astype(np.int32)
    ids.index_cells(text.tobytes(), bounds[:-1].data, bounds[1:].data, True)
    ties = [(landing.vertex, ids.add(landing.place.name)) for landing in landings]
    ends = np.array(ties + [tie[::-1] for tie in ties if graph.directed], np.int32).reshape(-1, 2)

    def padded(values: Any, value: float = 0) -> Any:
        return None if values is None else np.append(values, np.full(len(ends), value, values.dtype))

    names = graph.edge_names
    positions = np.reshape([(landing.place.x, landing.place.y) for landing in landings], (-1, 2))
    return replace(
        graph,
        ids=ids,
        tails=np.append(graph.tails, ends[:, 0]),
        heads=np.append(graph.heads, ends[:, 1]),
        weights=padded(graph.weights),
        lengths=padded(graph.lengths),
        traits=padded(graph.traits),
        edge_names=names and Labels([*names.words, ""], padded(names.codes, len(names.words))),
        names=graph.names and (*graph.names, *[None] * len(landings)),
        coordinates=np.concatenate((coordinates, positions)),
        places=(*graph.places, *landings),
        summary=replace(graph.summary, vertex_count=len(ids), edge_count=graph.edge_count + len(ends)),
    )
