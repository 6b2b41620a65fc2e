"""Finds an edge by its ends, with a binary search among the sorted neighbours of one end.

Each vertex owns a run of *slots*, one for each neighbour in either direction. Building takes linear time.
Nothing changes afterwards, so all the engines of one graph share it.
"""

import cython
import numpy as np

from stream_dsssp.engine.arrays import Ints, grown, ints

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch


class Adjacency:
    def __init__(self, vertex_count: int, tails: Ints, heads: Ints, directed: bool) -> None:
        """No edge may be a loop. The result is usable only if no edge repeats: see `repeated_edge`."""
        self.directed = directed
        self.repeated_edge = -1
        degrees = np.bincount(tails, minlength=vertex_count) + np.bincount(heads, minlength=vertex_count)
        self.first: Ints = np.concatenate(([0], np.cumsum(degrees))).astype(np.int32).data
        del degrees
        self.neighbor = ints(2 * len(tails))
        self.edge = ints(2 * len(tails))  # the edge to the neighbour; -1 if only its reverse exists
        self._sort(tails, heads, ints(2 * len(tails)), ints(2 * len(tails)))
        size = self._merge_directions()
        if size < len(self.edge):
            self.neighbor, self.edge = grown(self.neighbor[:size], size), grown(self.edge[:size], size)

    def find_edge(self, tail: int, head: int) -> int:
        """-1 if there is none."""
        low, high = self.first[tail], self.first[tail + 1]
        # The neighbours are distinct and sorted, so at most `head` of them come before it, and likewise
        # after it. In a dense graph that leaves few slots to search.
        low, high = max(low, high - (len(self.first) - 1 - head)), low + min(high - low, head + 1)
        if low < high:
            prefetch(self.edge[low])
        while low < high:
            middle = low + ((high - low) >> 1)
            if self.neighbor[middle] == head:
                return self.edge[middle]
            if self.neighbor[middle] < head:
                low = middle + 1
            else:
                high = middle
        return -1

    def warm(self, later: int, sooner: int) -> None:
        """Prefetches for two tails that `find_edge` will get. A number that is no vertex is ignored."""
        if 0 <= later < len(self.first):
            prefetch(self.first[later])
        if 0 <= sooner < len(self.first) and self.first[sooner] < len(self.edge):
            prefetch(self.neighbor[self.first[sooner]])
            prefetch(self.edge[self.first[sooner]])

    def _sort(self, tails: Ints, heads: Ints, halves: Ints, owners: Ints) -> None:
        """Sorts the runs in linear time, by adding each vertex in turn to the runs of its neighbours.

        Until `_merge_directions`, a slot's `edge` is doubled, plus one if the edge leads to the slot's
        owner.
        """
        cursor = grown(self.first, len(self.first))
        with cython.nogil:
            for edge in range(len(tails)):
                tail, head = tails[edge], heads[edge]
                halves[cursor[tail]], owners[cursor[tail]] = 2 * edge + 1, head
                cursor[tail] += 1
                halves[cursor[head]], owners[cursor[head]] = 2 * edge, tail
                cursor[head] += 1
            for vertex in range(len(cursor)):
                cursor[vertex] = self.first[vertex]
            for vertex in range(len(cursor) - 1):
                for index in range(self.first[vertex], self.first[vertex + 1]):
                    slot = cursor[owners[index]]
                    cursor[owners[index]] = slot + 1
                    self.neighbor[slot], self.edge[slot] = vertex, halves[index]

    def _merge_directions(self) -> int:
        """Gives an arc and its reverse one slot. Returns the number of slots."""
        size = start = 0
        for vertex in range(len(self.first) - 1):
            end = self.first[vertex + 1]
            for slot in range(start, end):
                neighbor, half = self.neighbor[slot], self.edge[slot]
                if size == self.first[vertex] or self.neighbor[size - 1] != neighbor:
                    self.neighbor[size], self.edge[size] = neighbor, -1
                    size += 1
                if not (self.directed and half & 1):
                    if self.edge[size - 1] >= 0:
                        self.repeated_edge = half >> 1
                    self.edge[size - 1] = half >> 1
            start, self.first[vertex + 1] = end, size
        return size
