"""The shortest-path tree on the routing graph, whose labels leave slack for weights to rise.

Invariant: every reachable vertex is supported (see `tree.py`), and for every arc

    label(head) <= label(tail) + (1 + epsilon) * weight.

Together they give distance <= label <= (1 + epsilon) * distance. Labels start at the top of that
range, so each tree arc has epsilon * weight of slack and a rise dies out after a few hops (see
`rise.py`). Once repairs have cost as much as a fresh start would, `refresh` restores the slack.
A refresh costs one Dijkstra run, and a fall costs a Dijkstra run over the vertices that it lowers.

At epsilon 0 the labels are the exact distances. A disabled source keeps its label, but has no usable arc.
"""

import math

import cython

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.scratch import Scratch
from stream_dsssp.engine.tree import Tree
from stream_dsssp.engine.tripwires import Tripwires

INF = math.inf


class BaseTree(Tree):
    def __init__(
        self, routing: RoutingGraph, sources: Ints, epsilon: float, tripwires: Tripwires, scratch: Scratch
    ) -> None:
        Tree.__init__(self, len(routing.first), scratch.measures)
        self.routing = routing
        self.sources = sources
        self.epsilon = epsilon
        self.tripwires = tripwires
        self.heap = scratch.heap
        self.falls_cost_work = False
        self.refreshed_at = 0  # the value of `work` at the last refresh

    def make_room(self, scratch: Scratch) -> None:
        self.grow(scratch.capacity, scratch.measures)
        self.tripwires.grow(scratch.capacity)
        self.heap = scratch.heap

    def solve(self) -> None:
        """Dijkstra from scratch: the labels become the exact distances."""
        with cython.nogil:
            for vertex in range(self.routing.vertex_count):
                self.label[vertex] = INF
                self.parent[vertex] = -1
            for index in range(len(self.sources)):
                self.label[self.sources[index]] = 0.0
                self.heap.push(self.sources[index], 0.0)
            self._spread(1.0, False)

    def refresh(self, heap: Heap) -> None:
        """Solves again, and restores the slack. If falls have cost work, they get half of the slack."""
        shared, self.heap = self.heap, heap
        self.solve()
        self.heap = shared
        stretch = 1.0 + (0.5 if self.falls_cost_work else 1.0) * self.epsilon
        for vertex in range(self.routing.vertex_count):
            self.label[vertex] *= stretch
        self.refreshes += 1
        self.refreshed_at, self.falls_cost_work = self.work, False

    def carries(self, tail: int, head: int) -> bool:
        """Whether routes use the edge between these two."""
        return self.parent[head] == tail or (self.parent[tail] == head and not self.routing.directed)

    def fall(self, tail: int, head: int, weight: float) -> None:
        """The arc became lighter, or usable: lower labels just enough to restore the invariant."""
        if self.parent[head] == tail:
            self.parent_weight[head] = weight
        self._relax(tail, head, weight, 1.0 + self.epsilon, True)
        self._spread(1.0 + self.epsilon, True)

    def _spread(self, stretch: float, watched: bool) -> None:
        """Dijkstra outwards from the queued vertices, with every weight multiplied by `stretch`."""
        while self.heap.size:
            tail = self.heap.pop()
            first = self.routing.first[tail]
            end = self.routing.end[tail]
            self.work += end - first
            for slot in range(first, end):
                self._relax(
                    tail, self.routing.neighbor[slot], self.routing.out_weight[slot], stretch, watched
                )

    def _relax(self, tail: int, head: int, weight: float, stretch: float, watched: bool) -> None:
        """Relaxes an arc, and goes on along any chain of two-neighbour vertices without using the heap."""
        label = self.label[tail] + stretch * weight
        while label < self.label[head]:
            self.label[head] = label
            self.parent[head] = tail
            self.parent_weight[head] = weight
            if watched:
                self.tripwires.check(head, label)
            slot = self.routing.first[head]
            degree = self.routing.end[head] - slot
            if degree != 2:
                if degree > 2:
                    self.heap.push(head, label)
                return
            self.work += 2
            slot += self.routing.neighbor[slot] == tail
            tail = head
            head = self.routing.neighbor[slot]
            weight = self.routing.out_weight[slot]
            label += stretch * weight

    def number_subtrees(self) -> Ints:
        """Solves, and numbers the vertices so that each subtree is consecutive. Unreachable ones go last."""
        self.solve()
        count = self.routing.vertex_count
        number = ints(count)
        numbered = 0
        with cython.nogil:
            for root in range(count):
                if self.parent[root] >= 0 or self.label[root] == INF:
                    continue
                self.trail[0] = root
                waiting = 1
                while waiting:
                    waiting -= 1
                    vertex = self.trail[waiting]
                    number[vertex] = numbered
                    numbered += 1
                    for slot in range(self.routing.end[vertex] - 1, self.routing.first[vertex] - 1, -1):
                        if self.parent[self.routing.neighbor[slot]] == vertex:
                            self.trail[waiting] = self.routing.neighbor[slot]
                            waiting += 1
            for vertex in range(count):
                if self.label[vertex] == INF:
                    number[vertex] = numbered
                    numbered += 1
        return number


def preorder(routing: RoutingGraph, sources: Ints) -> Ints:
    return BaseTree(routing, sources, 0.0, Tripwires(0), Scratch(len(routing.first))).number_subtrees()
