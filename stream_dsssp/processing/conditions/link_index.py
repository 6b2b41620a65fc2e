"""Looks up the graph file's links by id and by edge, in constant time."""

from typing import Any

import numpy as np

from stream_dsssp.engine.arrays import Ints
from stream_dsssp.graph.graph import Graph


class LinkIndex:
    def __init__(self, graph: Graph) -> None:
        assert graph.links is not None
        self.ids, edges, names, weights, sorted_names, edges_by_name = graph.links.arrays()
        self.names, self.edges_by_name = (
            np.array(names, np.int32).data,
            np.array(edges_by_name, np.int32).data,
        )
        self.weights = np.array(weights, np.float64).data
        self.edge_starts = _starts(edges, graph.edge_count)
        self.name_starts = _starts(sorted_names + 1, len(self.ids) + 1)  # links with no id come first

    def on_edge(self, edge: int) -> list[tuple[str | None, float]]:
        """The id and weight of each link. An inserted edge has none."""
        if edge + 1 >= len(self.edge_starts):
            return []
        return [
            (self.ids.name(self.names[row]) if self.names[row] >= 0 else None, self.weights[row])
            for row in range(self.edge_starts[edge], self.edge_starts[edge + 1])
        ]

    def edges_named(self, link: str) -> list[int]:
        name = self.ids.find(link)
        if name < 0:
            return []
        return [
            self.edges_by_name[row] for row in range(self.name_starts[name + 1], self.name_starts[name + 2])
        ]


def _starts(keys: Any, count: int) -> Ints:
    """Where each key's rows begin among sorted keys, and then where the last ends."""
    return np.concatenate(([0], np.bincount(keys, minlength=count).cumsum())).astype(np.int32).data
