"""What every shortest-path tree holds: a label and a parent for each vertex. The parents give the routes.

A vertex is *supported* when its label is at least its parent's plus the weight between them. Then
its route to the source is no longer than its label. Sources and unreachable vertices have parent -1.
"""

import math

import numpy as np

from stream_dsssp.engine.arrays import floats, grown, ints

INF = math.inf
VERSIONS_PER_TREE = 2**40


class Measures:
    """Caches each measured route's length and source. Trees can share one, as their versions differ."""

    def __init__(self, capacity: int) -> None:
        self.length = floats(capacity)
        self.source = ints(capacity)
        self.measured_at = ints(capacity, 0, np.int64)
        self.trail = ints(capacity)
        self.trees = 0


class Tree:
    def __init__(self, capacity: int, measures: Measures | None = None) -> None:
        self.label = floats(capacity, INF)
        self.parent = ints(capacity, -1)
        self.parent_weight = floats(capacity)
        self.work = 0
        self.refreshes = 0
        self._measure_in(measures or Measures(capacity))

    def grow(self, capacity: int, measures: Measures) -> None:
        self.label = grown(self.label, capacity, INF)
        self.parent = grown(self.parent, capacity, -1)
        self.parent_weight = grown(self.parent_weight, capacity)
        self._measure_in(measures)

    def _measure_in(self, measures: Measures) -> None:
        self.length, self.source = measures.length, measures.source
        self.measured_at, self.trail = measures.measured_at, measures.trail
        measures.trees += 1
        self.version = measures.trees * VERSIONS_PER_TREE  # goes up whenever a route may have changed

    def measure(self, vertex: int) -> float:
        """The length of a reachable vertex's route. Also sets `source[vertex]`.

        Results are cached until `version` changes, so measuring every vertex takes linear time.
        """
        steps = 0
        while self.measured_at[vertex] != self.version and self.parent[vertex] >= 0:
            self.trail[steps] = vertex
            steps += 1
            vertex = self.parent[vertex]
        if self.parent[vertex] < 0:
            self.length[vertex] = 0.0
            self.source[vertex] = vertex
            self.measured_at[vertex] = self.version
        length = self.length[vertex]
        source = self.source[vertex]
        for step in range(steps - 1, -1, -1):
            vertex = self.trail[step]
            length += self.parent_weight[vertex]
            self.length[vertex] = length
            self.source[vertex] = source
            self.measured_at[vertex] = self.version
        return length

    def route(self, vertex: int) -> list[int]:
        vertices = []
        while vertex >= 0:
            vertices.append(vertex)
            vertex = self.parent[vertex]
        vertices.reverse()
        return vertices
