"""Notices when a watched vertex's label leaves its *band*, the range from `low` to `high`.

A solver calls `check` for each label that it changes, which takes constant time. So a watch costs nothing
while its label does not change.
"""

import numpy as np

from stream_dsssp.engine.arrays import Floats, flags, floats, grown, ints


class Tripwires:
    def __init__(self, capacity: int) -> None:
        self.armed = flags(capacity)
        self.low = floats(capacity)
        self.high = floats(capacity)
        self.is_tripped = flags(capacity)
        self.tripped = ints(capacity)
        self.count = 0

    def grow(self, capacity: int) -> None:
        self.armed = grown(self.armed, capacity)
        self.low = grown(self.low, capacity)
        self.high = grown(self.high, capacity)
        self.is_tripped = grown(self.is_tripped, capacity)
        self.tripped = grown(self.tripped, capacity)

    def arm(self, vertex: int, low: float, high: float) -> None:
        self.armed[vertex] = 1
        self.low[vertex] = low
        self.high[vertex] = high

    def disarm(self, vertex: int) -> None:
        self.armed[vertex] = 0

    def check(self, vertex: int, label: float) -> None:
        if self.armed[vertex] and not self.low[vertex] <= label <= self.high[vertex]:
            self.armed[vertex] = 0
            if not self.is_tripped[vertex]:
                self.is_tripped[vertex] = 1
                self.tripped[self.count] = vertex
                self.count += 1

    def check_all(self, labels: Floats, vertex_count: int) -> None:
        for vertex in range(vertex_count):
            if self.armed[vertex]:
                self.check(vertex, labels[vertex])

    def bands(self) -> list[tuple[int, float, float]]:
        """Lists each watched vertex with its band. A tripped one gets an empty band, to trip it again."""
        armed = np.flatnonzero(self.armed).tolist()
        bands = [(vertex, self.low[vertex], self.high[vertex]) for vertex in armed]
        return bands + [(self.tripped[index], 1.0, 0.0) for index in range(self.count)]

    def take(self) -> list[int]:
        """The vertices tripped since the last call. They stay disarmed until armed again."""
        tripped = [self.tripped[index] for index in range(self.count)]
        for index in range(self.count):
            self.is_tripped[self.tripped[index]] = 0
        self.count = 0
        return tripped
