"""What a solver searches: the junctions of the live graph, and the edges between them.

Each vertex owns a run of *slots*, one per neighbour. A slot holds the weight in both directions, so one
layout serves directed and undirected graphs and both forward and backward searches. Two neighbours are a
*pair*. Undirected, pair p is edge p. Directed, it is edges 2p and 2p + 1, which run opposite ways. An edge
that cannot be used has an infinite weight.

A new weight is first *written*, and is then *pending* until it is *applied* to the slots. Searches read
only slots, so a solver can follow the changes of a step one at a time.
"""

import math

import cython
import numpy as np

from stream_dsssp.engine.arrays import Floats, Ints, flags, floats, grown, ints, roomier

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf


class RoutingGraph:
    def __init__(self, vertex_count: int, tails: Ints, heads: Ints, weights: Floats, directed: bool) -> None:
        """Keeps the three arrays without copying them. Each has one item for each edge."""
        self.directed = directed
        self.vertex_count = vertex_count
        self.edge_count = len(tails)
        self.tail = tails
        self.head = heads
        self.weight = weights
        self.work = 0
        self.has_grown = False  # set when the vertex or edge arrays grow; the caller clears it

        self.is_pending = flags(self.edge_count)
        self.pending = ints(self.edge_count)
        self.pending_count = 0
        self.has_risen = self.has_fallen = False  # set when a change is applied; the caller clears them

        degrees = np.bincount(tails, minlength=vertex_count)
        if not directed:
            degrees += np.bincount(heads, minlength=vertex_count)
        limits = np.cumsum(degrees)
        self.slot_count = self.edge_count if directed else 2 * self.edge_count
        self.limit: Ints = limits.astype(np.int32).data
        self.first: Ints = (limits - degrees).astype(np.int32).data
        self.end: Ints = grown(self.first, vertex_count)
        self.neighbor = ints(self.slot_count)
        self.edge = ints(self.slot_count)  # the edge to the neighbour
        self.pair_slots = ints(self.slot_count)  # for each pair, its slots at its two ends
        self.out_weight = floats(self.slot_count)
        self.in_weight = floats(self.slot_count) if directed else self.out_weight
        with cython.nogil:
            for pair in range(self.slot_count >> 1):
                self._give_slots(pair)
            self.apply_all()
        self.has_risen = self.has_fallen = False

    def scan_size(self) -> int:
        """The counted work of one look at the whole graph, which is about that of a Dijkstra run."""
        size = self.edge_count
        return 2 * size + self.vertex_count + 1

    def find_edge(self, tail: int, head: int) -> int:
        """The edge from `tail` to `head`, or -1. It scans the shorter of their runs."""
        is_turned = self.end[head] - self.first[head] < self.end[tail] - self.first[tail]
        if is_turned:
            tail, head = head, tail
        for slot in range(self.first[tail], self.end[tail]):
            if self.neighbor[slot] == head:
                return self.edge[slot] ^ (is_turned & self.directed)
        return -1

    def usable_weight(self, edge: int) -> float:
        """The weight that routes pay now."""
        return self.out_weight[self.pair_slots[edge if self.directed else 2 * edge]]

    def usable_weights(self) -> Floats:
        weights = floats(self.edge_count)
        for edge in range(self.edge_count):
            weights[edge] = self.usable_weight(edge)
        return weights

    def write(self, edge: int, weight: float) -> None:
        # The repair will read these next. Prefetching them lets the cache misses overlap.
        prefetch(self.pair_slots[edge if self.directed else 2 * edge])
        prefetch(self.is_pending[edge])
        prefetch(self.tail[edge])
        prefetch(self.head[edge])
        if weight == self.weight[edge]:
            return
        self.weight[edge] = weight
        if not self.is_pending[edge]:
            self.is_pending[edge] = 1
            self.pending[self.pending_count] = edge
            self.pending_count += 1

    def apply(self, edge: int) -> float:
        """Copies the edge's written weight into its slots, and returns the weight that they had."""
        position = edge if self.directed else 2 * edge
        slot = self.pair_slots[position]
        old_weight, weight = self.out_weight[slot], self.weight[edge]
        self.has_risen |= weight > old_weight
        self.has_fallen |= weight < old_weight
        self.out_weight[slot] = self.in_weight[self.pair_slots[position ^ 1]] = weight
        return old_weight

    def apply_pending(self) -> None:
        if self.pending_count > self.edge_count // 4:
            self.apply_all()
        else:
            for index in range(self.pending_count):
                self.apply(self.pending[index])

    def apply_all(self) -> None:
        """Applies every edge in slot order. When many edges changed, this is quicker than `apply`."""
        for vertex in range(self.vertex_count):
            for slot in range(self.first[vertex], self.end[vertex]):
                weight = self.weight[self.edge[slot]]
                self.has_risen |= weight > self.out_weight[slot]
                self.has_fallen |= weight < self.out_weight[slot]
                self.out_weight[slot] = weight
                if self.directed:
                    self.in_weight[slot] = self.weight[self.edge[slot] ^ 1]

    def clear_pending(self) -> None:
        for index in range(self.pending_count):
            self.is_pending[self.pending[index]] = 0
        self.pending_count = 0

    def add_vertex(self) -> int:
        if self.vertex_count == len(self.first):
            size, by_vertex = roomier(self.vertex_count), [self.first, self.end, self.limit]
            self.first, self.end, self.limit = [grown(array, size) for array in by_vertex]
            self.has_grown = True
        self.vertex_count += 1
        return self.vertex_count - 1

    def add_pair(self, tail: int, head: int) -> int:
        """Make two vertices neighbours, at an infinite weight. Returns the edge from `tail` to `head`."""
        edge = self.edge_count
        last = edge + self.directed
        if last >= len(self.tail):
            size = roomier(edge)
            self.pair_slots = grown(self.pair_slots, size if self.directed else 2 * size)
            by_edge = [self.tail, self.head, self.weight, self.is_pending, self.pending]
            self.tail, self.head, self.weight, self.is_pending, self.pending = [
                grown(array, size) for array in by_edge
            ]
            self.has_grown = True
        self._make_slot_free(tail)
        self._make_slot_free(head)
        self.tail[last], self.head[last] = head, tail
        self.tail[edge], self.head[edge] = tail, head
        self.weight[edge] = self.weight[last] = INF
        self.edge_count = last + 1
        self._give_slots(edge >> self.directed)
        for position in range(2):
            slot = self.pair_slots[2 * (edge >> self.directed) + position]
            self.out_weight[slot] = self.in_weight[slot] = INF
        self.work += 2
        return edge

    def _give_slots(self, pair: int) -> None:
        edge = pair << self.directed
        tail, head = self.tail[edge], self.head[edge]
        forth, back = self.end[tail], self.end[head]
        self.end[tail], self.end[head] = forth + 1, back + 1
        self.neighbor[forth], self.neighbor[back] = head, tail
        self.edge[forth], self.edge[back] = edge, edge + self.directed
        self.pair_slots[2 * pair], self.pair_slots[2 * pair + 1] = forth, back

    def _make_slot_free(self, vertex: int) -> None:
        """Makes room for one more neighbour. A full run moves to the end of the arrays, and doubles."""
        if self.end[vertex] < self.limit[vertex]:
            return
        degree = self.end[vertex] - self.first[vertex]
        old, moved = self.first[vertex], self.slot_count
        limit = moved + 2 * degree + 2
        if limit > len(self.neighbor):
            size, by_slot = roomier(limit), [self.neighbor, self.edge, self.out_weight]
            self.neighbor, self.edge, self.out_weight = [grown(array, size) for array in by_slot]
            self.in_weight = grown(self.in_weight, size) if self.directed else self.out_weight
        for offset in range(degree):
            edge = self.edge[old + offset]
            self.neighbor[moved + offset] = self.neighbor[old + offset]
            self.edge[moved + offset] = edge
            self.out_weight[moved + offset] = self.out_weight[old + offset]
            self.in_weight[moved + offset] = self.in_weight[old + offset]
            self.pair_slots[edge if self.directed else 2 * edge + (self.tail[edge] != vertex)] = (
                moved + offset
            )
        self.work += degree
        self.first[vertex] = moved
        self.end[vertex] = moved + degree
        self.limit[vertex] = self.slot_count = limit
