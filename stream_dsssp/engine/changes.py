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
        edges = np.flatnonzero(differs & ~np.isnan(weight))
        is_disabled = np.array(network.disabled)
        is_disabled[list(disabled)] = list(disabled.values())
        # Each row's edge and weight, as arrays. Edges below the graph's `edge_count` are its own.
        self.indexes, self.weights = edges.astype(np.int32), weight[edges]
        self._columns = (
            np.asarray(network.head if reverse else network.tail)[edges],
            np.asarray(network.tail if reverse else network.head)[edges],
            self.weights,
            original[edges],
            edges >= loaded_edges,
        )
        self._name = numbering.name
        self.disabled = sorted(self._name(vertex) for vertex in np.flatnonzero(is_disabled).tolist())

    def __len__(self) -> int:
        return len(self._columns[0])

    def edges(self, first_row: int = 0) -> Iterator[EdgeChange]:
        """Changed edges in the graph's order, then inserted ones in the order they came."""
        for start in range(first_row, len(self), 4096):
            rows = zip(*(column[start : start + 4096].tolist() for column in self._columns), strict=True)
            for tail, head, weight, original, inserted in rows:
                yield EdgeChange(self._name(tail), self._name(head), weight, original, inserted)
