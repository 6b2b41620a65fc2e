"""Finds every vertex's distance and nearest source, for coverage. It costs about one Dijkstra run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.processing.questions.exact_copy import ExactCopy

# Other threads get a chance to run after this many vertices.
BLOCK = 20_000


class Reach(NamedTuple):
    """Rows follow the graph file. Inserted edges and vertices affect the distances, but have no rows."""

    distances: NDArray[np.float64]  # exact; infinite if unreachable
    sources: NDArray[np.int32]  # the nearest source's vertex index; -1 if unreachable
    weights: NDArray[np.float64]  # by edge: what a route pays now; infinite if it cannot be used


def reach(copy: ExactCopy) -> Reach:
    graph, changes = copy.engine.graph, copy.engine.changes()
    distances, sources = np.empty(graph.vertex_count), np.empty(graph.vertex_count, np.int32)
    for start in range(0, graph.vertex_count, BLOCK):
        blocks: list[Any] = [column[start : start + BLOCK].data for column in (distances, sources)]
        copy.read_nearest(start, *blocks)
    weights, is_loaded = graph.weights.astype(np.float64), changes.indexes < graph.edge_count
    weights[changes.indexes[is_loaded]] = changes.weights[is_loaded]
    if graph.ties is not None:
        along = np.flatnonzero(graph.ties.roads >= 0)
        roads = weights[graph.ties.roads[along]]
        shares = np.where(roads == np.inf, 1.0, graph.ties.shares[along])
        weights[graph.edge_count - len(graph.ties.roads) + along] += shares * roads
    is_down = np.zeros(graph.vertex_count, bool)
    is_down[[graph.ids.find(vertex) for vertex in changes.disabled if vertex in graph]] = True
    weights[is_down[graph.tails] | is_down[graph.heads]] = np.inf
    return Reach(distances, sources, weights)
