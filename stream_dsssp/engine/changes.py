"""How a network differs from the graph it was loaded from. It owes nothing to the engine's insides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_dsssp.engine.network import Network
from stream_dsssp.engine.numbering import Numbering


class EdgeChange(NamedTuple):
    u: str
    v: str
    weight: float  # infinite if removed
    original: float  # what `restore` returns to
    inserted: bool


class Changes:
    """A copy that is cheap to take, and safe to read on another thread while updates go on."""

    def __init__(
        self,
        network: Network,
        numbering: Numbering,
        reverse: bool,
        weights: dict[int, float],
        disabled: dict[int, bool],
    ) -> None:
        loaded_edges = network.loaded_edges
        weight = np.array(network.weight[: network.edge_count])
        weight[list(weights)] = list(weights.values())
        original = np.asarray(network.original)[: network.edge_count]
        differs = weight != original
        differs[loaded_edges:] = True
        edges = np.flatnonzero(differs & ~np.isnan(weight)).astype(np.int32)
        is_disabled = np.array(network.disabled)
        is_disabled[list(disabled)] = list(disabled.values())
        # Each row's edge and weight, as arrays. Edges below the graph's `edge_count` are its own.
        self.indexes, self.weights = edges, weight[edges]
        # These never change for an edge that exists, so they need no copy.
        tails, heads = np.asarray(network.tail), np.asarray(network.head)
        self._by_edge = (heads, tails, original) if reverse else (tails, heads, original)
        self._loaded_edges = loaded_edges
        self._name = numbering.name
        self.disabled = sorted(self._name(vertex) for vertex in np.flatnonzero(is_disabled).tolist())

    def __len__(self) -> int:
        return len(self.indexes)

    def edges(self, first_row: int = 0) -> Iterator[EdgeChange]:
        """Changed edges in the graph's order, then inserted ones in the order they came."""
        for start in range(first_row, len(self), 4096):
            edges, weights = self.indexes[start : start + 4096], self.weights[start : start + 4096]
            columns = (*(column[edges] for column in self._by_edge), weights, edges >= self._loaded_edges)
            for tail, head, original, weight, inserted in zip(
                *(one.tolist() for one in columns), strict=True
            ):
                yield EdgeChange(self._name(tail), self._name(head), weight, original, inserted)
