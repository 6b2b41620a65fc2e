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
    graph = copy.engine.graph
    distances, sources = np.empty(graph.vertex_count), np.empty(graph.vertex_count, np.int32)
    for start in range(0, graph.vertex_count, BLOCK):
        blocks: list[Any] = [column[start : start + BLOCK].data for column in (distances, sources)]
        copy.read_nearest(start, *blocks)
    return Reach(distances, sources, np.asarray(copy.usable_weights()))
