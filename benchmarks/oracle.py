"""SciPy's Dijkstra on its own copy of the graph: the judge of every answer, and the cost of starting over."""

import math
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from stream_dsssp import Engine, Graph
from stream_dsssp.events.event import Event

TOLERANCE = 1e-9


class Oracle:
    def __init__(self, graph: Graph, source: str) -> None:
        self._directed = graph.directed
        self._index = {name: index for index, name in enumerate(graph.ids)}
        self._source = self._index[source]
        ends = zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)
        self._weights = dict(zip((self._key(*pair) for pair in ends), graph.weights.tolist(), strict=True))
        self._originals = dict(self._weights)
        self._disabled: set[int] = set()

    def _key(self, tail: int, head: int) -> tuple[int, int]:
        return (tail, head) if self._directed or tail < head else (head, tail)

    def apply(self, events: Iterable[Event]) -> list[tuple[int, int, float, float]]:
        """Returns each edge event as its two ends, its old weight and its new one."""
        steps = []
        for event in events:
            if event.op in ("disable", "enable"):
                (self._disabled.add if event.op == "disable" else self._disabled.discard)(
                    self._index[event.vertex]
                )
            elif event.u is not None:
                key = self._key(
                    *(self._index.setdefault(end, len(self._index)) for end in (event.u, event.v))
                )
                original = self._originals.setdefault(key, event.weight)
                weight = {"delete": math.inf, "restore": original}.get(event.op, event.weight)
                steps.append((*key, self._weights.get(key, math.inf), weight))
                self._weights[key] = weight
        return steps

    def _matrix(self) -> csr_array:
        ends = np.array(list(self._weights), np.int32)
        weights = np.fromiter(self._weights.values(), float)
        live = (weights < math.inf) & ~np.isin(ends, list(self._disabled)).any(axis=1)
        ends, weights = ends[live], weights[live]
        if not self._directed:
            ends, weights = np.concatenate([ends, ends[:, ::-1]]), np.tile(weights, 2)
        return csr_array((weights, (ends[:, 0], ends[:, 1])), shape=(len(self._index),) * 2)

    def distances(self) -> NDArray[np.float64]:
        if self._source in self._disabled:
            return np.full(len(self._index), math.inf)
        return dijkstra(self._matrix(), indices=self._source)

    def by_name(self) -> dict[str, float]:
        return dict(zip(self._index, self.distances().tolist(), strict=True))

    def dijkstra_seconds(self) -> float:
        """One solve on a matrix that is already built: the median of five."""
        matrix, seconds = self._matrix(), []
        for _ in range(5):
            started = time.perf_counter()
            dijkstra(matrix, indices=self._source)
            seconds.append(time.perf_counter() - started)
        return float(np.median(seconds))


def check_engine(engine: Engine, truth: NDArray[np.float64]) -> None:
    answers = np.fromiter(engine.distances().values(), float)
    wrong = (answers < truth * (1 - TOLERANCE)) | (answers > truth * (1 + engine.epsilon + TOLERANCE))
    if wrong.any():
        raise SystemExit(
            f"WRONG: {wrong.sum()} distances are outside the promise at epsilon {engine.epsilon}"
        )


def check_published(published: Iterable[tuple[str, float]], truth: dict[str, float], epsilon: float) -> None:
    stretch = 1 + epsilon + 2 * TOLERANCE
    for vertex, distance in published:
        if not truth[vertex] / stretch <= distance <= truth[vertex] * stretch:
            raise SystemExit(f"WRONG: the last alert for {vertex} says {distance}, not {truth[vertex]}")
