"""The graph as it is now: the engine's own copy, which updates change.

Each vertex owns a run of *slots*, one per neighbour, sorted by neighbour. A slot holds the weight
in both directions, so one layout serves directed and undirected graphs and both forward and backward
searches. A slot's weights are infinite while its edge is removed or either end is disabled; the
edge's own state stays in the per-edge arrays.
"""

import math

import cython
import numpy as np

from stream_dsssp.engine.arrays import Floats, Ints, flags, floats, grown, ints, roomier

INF = math.inf


class Network:
    def __init__(self, vertex_count: int, tails: Ints, heads: Ints, weights: Floats, directed: bool) -> None:
        """Takes over `tails` and `heads`. The edges must be distinct and hold no loop."""
        self.directed = directed
        self.vertex_count = vertex_count
        self.edge_count = len(tails)
        self.tail = tails
        self.head = heads
        self.original: Floats = grown(weights, self.edge_count)
        self.weight: Floats = grown(weights, self.edge_count)
        self.disabled = flags(vertex_count)

        self.slot_count = 2 * self.edge_count
        degrees = np.bincount(tails, minlength=vertex_count) + np.bincount(heads, minlength=vertex_count)
        limits = np.cumsum(degrees)
        self.limit: Ints = limits.astype(np.int32).data
        self.first: Ints = (limits - degrees).astype(np.int32).data
        self.end: Ints = grown(self.first, vertex_count)
        self.neighbor = ints(self.slot_count)
        self.edge = ints(self.slot_count, -1)  # the edge to the neighbour; -1 if only its reverse exists
        self.out_weight = floats(self.slot_count, INF)
        self.in_weight = floats(self.slot_count, INF) if directed else self.out_weight
        self._fill_slots(ints(self.slot_count), ints(self.slot_count), grown(self.first, vertex_count))

    def _fill_slots(self, incident: Ints, others: Ints, cursor: Ints) -> None:
        """Two counting sorts: listing each vertex in its neighbours' runs, in turn, leaves them sorted.

        `others` and the last loop spare the middle one reads that would each wait on a cache miss.
        """
        with cython.nogil:
            for edge in range(self.edge_count):
                tail = self.tail[edge]
                head = self.head[edge]
                incident[cursor[tail]] = edge
                others[cursor[tail]] = head
                cursor[tail] += 1
                incident[cursor[head]] = edge
                others[cursor[head]] = tail
                cursor[head] += 1
            for vertex in range(self.vertex_count):
                for index in range(self.first[vertex], self.limit[vertex]):
                    owner = others[index]
                    slot = self.end[owner]
                    if self.directed and slot > self.first[owner] and self.neighbor[slot - 1] == vertex:
                        slot -= 1
                    self.end[owner] = slot + 1
                    self.neighbor[slot] = vertex
                    if self.directed and owner != self.tail[incident[index]]:
                        self.in_weight[slot] = self.weight[incident[index]]
                    else:
                        self.edge[slot] = incident[index]
            for slot in range(self.slot_count):
                if self.edge[slot] >= 0:
                    self.out_weight[slot] = self.weight[self.edge[slot]]

    def find_edge(self, tail: int, head: int) -> int:
        """The edge from `tail` to `head`, removed or not; -1 if there never was one."""
        slot = self._slot(tail, head)
        return self.edge[slot] if slot < self.end[tail] and self.neighbor[slot] == head else -1

    def usable_weight(self, edge: int) -> float:
        """The weight that routes pay now."""
        return self.out_weight[self._slot(self.tail[edge], self.head[edge])]

    def usable_weights(self) -> Floats:
        weights = floats(self.edge_count)
        for vertex in range(self.vertex_count):
            for slot in range(self.first[vertex], self.end[vertex]):
                if self.edge[slot] >= 0:
                    weights[self.edge[slot]] = self.out_weight[slot]
        return weights

    def apply(self, edge: int) -> float:
        """Bring the edge's slots in line with its own state and its ends'. Returns the usable weight."""
        tail = self.tail[edge]
        head = self.head[edge]
        weight = INF if self.disabled[tail] or self.disabled[head] else self.weight[edge]
        self.out_weight[self._slot(tail, head)] = weight
        self.in_weight[self._slot(head, tail)] = weight
        return weight

    def edges_at(self, vertex: int) -> list[int]:
        edges = [self.edge[slot] for slot in range(self.first[vertex], self.end[vertex])]
        if self.directed:
            for slot in range(self.first[vertex], self.end[vertex]):
                edges.append(self.find_edge(self.neighbor[slot], vertex))
        return [edge for edge in edges if edge >= 0]

    def add_vertex(self) -> int:
        vertex = self.vertex_count
        if vertex == len(self.first):
            capacity = roomier(vertex)
            self.first = grown(self.first, capacity)
            self.end = grown(self.end, capacity)
            self.limit = grown(self.limit, capacity)
            self.disabled = grown(self.disabled, capacity)
        self.vertex_count += 1
        return vertex

    def add_edge(self, tail: int, head: int, original: float) -> int:
        """Add an edge in the removed state."""
        edge = self.edge_count
        if edge == len(self.tail):
            capacity = roomier(edge)
            self.tail = grown(self.tail, capacity)
            self.head = grown(self.head, capacity)
            self.weight = grown(self.weight, capacity)
            self.original = grown(self.original, capacity)
        self.edge_count += 1
        self.tail[edge] = tail
        self.head[edge] = head
        self.weight[edge] = INF
        self.original[edge] = original
        slot = self._open_slot(tail, head)
        self.edge[slot] = edge
        slot = self._open_slot(head, tail)
        if not self.directed:
            self.edge[slot] = edge
        return edge

    def _slot(self, vertex: int, neighbor: int) -> int:
        """Where `neighbor` is, or belongs, in the vertex's run."""
        low = self.first[vertex]
        high = self.end[vertex]
        while low < high:
            middle = low + ((high - low) >> 1)
            if self.neighbor[middle] < neighbor:
                low = middle + 1
            else:
                high = middle
        return low

    def _open_slot(self, vertex: int, neighbor: int) -> int:
        slot = self._slot(vertex, neighbor)
        if slot < self.end[vertex] and self.neighbor[slot] == neighbor:
            return slot
        if self.end[vertex] == self.limit[vertex]:
            self._relocate(vertex)
            slot = self._slot(vertex, neighbor)
        for later in range(self.end[vertex], slot, -1):
            self._copy_slot(later - 1, later)
        self.end[vertex] += 1
        self.neighbor[slot] = neighbor
        self.edge[slot] = -1
        self.out_weight[slot] = INF
        self.in_weight[slot] = INF
        return slot

    def _relocate(self, vertex: int) -> None:
        """Move a full run to the end of the arrays, with twice the room."""
        degree = self.end[vertex] - self.first[vertex]
        first = self.slot_count
        self.slot_count += 2 * degree + 2
        if self.slot_count > len(self.neighbor):
            capacity = roomier(self.slot_count)
            self.neighbor = grown(self.neighbor, capacity)
            self.edge = grown(self.edge, capacity)
            self.out_weight = grown(self.out_weight, capacity)
            self.in_weight = grown(self.in_weight, capacity) if self.directed else self.out_weight
        for offset in range(degree):
            self._copy_slot(self.first[vertex] + offset, first + offset)
        self.first[vertex] = first
        self.end[vertex] = first + degree
        self.limit[vertex] = self.slot_count

    def _copy_slot(self, old: int, new: int) -> None:
        self.neighbor[new] = self.neighbor[old]
        self.edge[new] = self.edge[old]
        self.out_weight[new] = self.out_weight[old]
        self.in_weight[new] = self.in_weight[old]
