"""Tracks which edges a workload has deleted, and what the others weigh now."""

from array import array
from functools import cached_property
from random import Random

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.events.event import Event
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_WEIGHT


class EdgePool:
    """Each method that changes an edge returns the matching event. An edge is its index in the graph."""

    def __init__(self, graph: Graph, random: Random) -> None:
        self.graph = graph
        self.random = random
        self.weights = array("d", graph.weights.tobytes())
        self._tails = array("i", graph.tails.tobytes())
        self._heads = array("i", graph.heads.tobytes())
        self._live = array("i", range(graph.edge_count))
        self._place = array("i", self._live)  # where an edge is in _live; -1 once deleted

    def __len__(self) -> int:
        return len(self._live)

    def pick(self) -> int:
        """A random edge that is not deleted."""
        return self._live[int(self.random.random() * len(self._live))]

    def ends(self, edge: int) -> tuple[str, str]:
        return self.graph.ids.name(self._tails[edge]), self.graph.ids.name(self._heads[edge])

    def between(self, u: str, v: str) -> int:
        keys, edges = self._by_ends
        tail, head = self.graph.ids.find(u), self.graph.ids.find(v)
        if not self.graph.directed and tail > head:
            tail, head = head, tail
        return int(edges[keys.searchsorted(tail << 32 | head)])

    def delete(self, edge: int) -> Event:
        place, last = self._place[edge], self._live.pop()
        if last != edge:
            self._live[place], self._place[last] = last, place
        self._place[edge] = -1
        return Event("delete", *self.ends(edge))

    def increase(self, edge: int, least: float, most: float) -> Event:
        """Multiplies the weight by `least` to `most`. A weight of 0 counts as the lightest positive one."""
        weight = (self.weights[edge] or self._lightest) * self.random.uniform(least, most)
        self.weights[edge] = min(weight, MAX_WEIGHT)
        return Event("increase", *self.ends(edge), self.weights[edge])

    def measurement(self, edge: int, least: float, most: float) -> float:
        """The edge's weight in the graph file, times a random factor from `least` to `most`."""
        return min(float(self.graph.weights[edge]) * self.random.uniform(least, most), MAX_WEIGHT)

    def set(self, edge: int, least: float, most: float) -> Event:
        weight = self.measurement(edge, least, most)
        self._reopen(edge, weight)
        return Event("set", *self.ends(edge), weight)

    def restore(self, edge: int) -> Event:
        self._reopen(edge, float(self.graph.weights[edge]))
        return Event("restore", *self.ends(edge))

    def _reopen(self, edge: int, weight: float) -> None:
        self.weights[edge] = weight
        if self._place[edge] < 0:
            self._place[edge] = len(self._live)
            self._live.append(edge)

    @cached_property
    def _lightest(self) -> float:
        positive = self.graph.weights[self.graph.weights > 0]
        return float(positive.min()) if len(positive) else 1.0

    @cached_property
    def _by_ends(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        tails, heads = self.graph.tails.astype(np.int64), self.graph.heads.astype(np.int64)
        if not self.graph.directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        keys = tails << 32 | heads
        edges = np.argsort(keys)
        return keys[edges], edges
