"""How a network differs from the graph as loaded. It holds no labels, so any engine can load it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_dsssp.engine.live_graph import LiveGraph


class EdgeChange(NamedTuple):
    u: str
    v: str
    weight: float  # infinite if removed
    original: float  # what `restore` returns to
    inserted: bool


class Changes:
    """A copy that is cheap to take, and safe to read on another thread while updates go on."""

    def __init__(self, live: LiveGraph, weights: dict[int, float], disabled: dict[int, bool]) -> None:
        weight = np.array(live.weight[: live.edge_count])
        weight[list(weights)] = list(weights.values())
        differs = ~np.isnan(weight)
        differs[: live.loaded_edges] &= weight[: live.loaded_edges] != live.loaded_weight
        edges = np.flatnonzero(differs).astype(np.int32)
        is_disabled = np.array(live.disabled)
        is_disabled[list(disabled)] = list(disabled.values())
        # Each row's edge and weight, as arrays. Edges below the graph's `edge_count` are its own.
        self.indexes, self.weights = edges, weight[edges]
        # An edge's ends and original weight never change, so they need no copy.
        self._live = live
        self.disabled = sorted(live.name(vertex) for vertex in np.flatnonzero(is_disabled).tolist())

    def __len__(self) -> int:
        return len(self.indexes)

    def edges(self, first_row: int = 0) -> Iterator[EdgeChange]:
        """Changed edges in the graph's order, then inserted ones in the order they came."""
        for start in range(first_row, len(self), 4096):
            edges, weights = self.indexes[start : start + 4096], self.weights[start : start + 4096]
            columns = (*self._live.columns(edges), weights, edges >= self._live.loaded_edges)
            for tail, head, original, weight, inserted in zip(
                *(one.tolist() for one in columns), strict=True
            ):
                yield EdgeChange(self._live.name(tail), self._live.name(head), weight, original, inserted)
