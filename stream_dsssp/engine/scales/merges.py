"""Components that only ever join. The smaller side moves, so a vertex moves at most log2(n) times."""

import numpy as np

from stream_dsssp.engine.arrays import Ints, ints


class Merges:
    def __init__(self, vertex_count: int) -> None:
        self.component: Ints = np.arange(vertex_count, dtype=np.int32).data
        self.next_member: Ints = np.arange(vertex_count, dtype=np.int32).data  # a ring for each component
        self.size = ints(vertex_count, 1)

    def join(self, first: int, second: int) -> list[int] | None:
        """Joins two components, and returns the smaller one's vertices, or None if they were already one.

        The list starts with `first` or `second`.
        """
        if self.component[first] == self.component[second]:
            return None
        if self.size[self.component[first]] > self.size[self.component[second]]:
            first, second = second, first
        larger = self.component[second]
        moved = []
        vertex = first
        while self.component[vertex] != larger:
            self.component[vertex] = larger
            moved.append(vertex)
            vertex = self.next_member[vertex]
        self.size[larger] += len(moved)
        self.next_member[first], self.next_member[second] = self.next_member[second], self.next_member[first]
        return moved
