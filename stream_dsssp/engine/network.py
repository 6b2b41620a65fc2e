"""The graph as it is now: the engine's own copy, which updates change.

Each vertex owns a run of *slots*, one per neighbour. A slot holds the weight in both directions, so one
layout serves directed and undirected graphs and both forward and backward searches. A slot's weights are
infinite while its edge is removed or either end is disabled.

A change is *written* to the edge's or vertex's own state at once, and is then *pending* until it is
*applied* to the slots. Searches read only slots, so changes that cancel out never reach them.
"""

import math
from typing import Any

import cython
import numpy as np

from stream_dsssp.engine.arrays import Floats, Ints, flags, floats, grown, ints, roomier

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf


class Network:
    def __init__(self, vertex_count: int, tails: Ints, heads: Ints, weights: Floats, directed: bool) -> None:
        """Takes over `tails` and `heads`, which hold no loop. Unusable unless `repeated_edge` is -1."""
        self.directed = directed
        self.vertex_count = vertex_count
        self.edge_count = self.loaded_edges = len(tails)
        self.tail = tails
        self.head = heads
        self.original: Floats = grown(weights, self.edge_count)
        self.weight: Floats = grown(weights, self.edge_count)
        self.disabled = flags(vertex_count)
        self.inserted: dict[int, int] = {}
        self.prunable_edges = 0  # inserted, and now removed
        self.work = 0

        self.is_pending = flags(self.edge_count)
        self.pending = ints(self.edge_count)
        self.pending_count = 0
        self.has_risen = self.has_fallen = False  # what was applied since the caller last cleared these
        self.switched: dict[int, None] = {}

        self.slot_count = 2 * self.edge_count
        degrees = np.bincount(tails, minlength=vertex_count) + np.bincount(heads, minlength=vertex_count)
        limits = np.cumsum(degrees)
        self.limit: Ints = limits.astype(np.int32).data
        self.first: Ints = (limits - degrees).astype(np.int32).data
        self.end: Ints = grown(self.first, vertex_count)
        self.sorted_count = ints(vertex_count)  # a run starts with the loaded neighbours, in order
        self.neighbor = ints(self.slot_count)
        self.edge = ints(self.slot_count, -1)  # the edge to the neighbour; -1 if only its reverse exists
        self.place = ints(0)  # for each inserted edge, its offsets in its tail's run and its head's
        self.out_weight = floats(self.slot_count, INF)
        self.in_weight = floats(self.slot_count, INF) if directed else self.out_weight
        self.repeated_edge = -1
        self._fill_slots(ints(self.slot_count), ints(self.slot_count), grown(self.first, vertex_count))

    def _fill_slots(self, halves: Ints, owners: Ints, cursor: Ints) -> None:
        """Two counting sorts: listing each vertex in its neighbours' runs, in turn, leaves them sorted."""
        with cython.nogil:
            for edge in range(self.edge_count):
                tail = self.tail[edge]
                head = self.head[edge]
                halves[cursor[tail]] = 2 * edge + 1
                owners[cursor[tail]] = head
                cursor[tail] += 1
                halves[cursor[head]] = 2 * edge
                owners[cursor[head]] = tail
                cursor[head] += 1
            for vertex in range(self.vertex_count):
                for index in range(self.first[vertex], self.limit[vertex]):
                    self._list_neighbor(owners[index], vertex, halves[index])
            for vertex in range(self.vertex_count):
                self.sorted_count[vertex] = self.end[vertex] - self.first[vertex]
            # Apart from the loop above, where each of these reads would wait on a cache miss.
            for slot in range(self.slot_count):
                if self.edge[slot] >= 0:
                    self.out_weight[slot] = self.weight[self.edge[slot]]

    def _list_neighbor(self, owner: int, neighbor: int, half: int) -> None:
        slot = self.end[owner]
        if slot > self.first[owner] and self.neighbor[slot - 1] == neighbor:
            slot -= 1
        self.end[owner] = slot + 1
        self.neighbor[slot] = neighbor
        if self.directed and half & 1:
            self.in_weight[slot] = self.weight[half >> 1]
        else:
            if self.edge[slot] >= 0:
                self.repeated_edge = half >> 1
            self.edge[slot] = half >> 1

    def copy(self) -> "Network":
        twin = Network(0, ints(0), ints(0), floats(0), self.directed)
        twin.vertex_count, twin.edge_count = self.vertex_count, self.edge_count
        twin.loaded_edges, twin.prunable_edges = self.loaded_edges, self.prunable_edges
        twin.slot_count, twin.pending_count = self.slot_count, self.pending_count
        twin.inserted, twin.switched = dict(self.inserted), dict(self.switched)
        by_vertex = [self.first, self.end, self.limit, self.sorted_count, self.disabled]
        twin.first, twin.end, twin.limit, twin.sorted_count, twin.disabled = _copies(by_vertex)
        by_edge = [self.tail, self.head, self.weight, self.original, self.is_pending, self.pending]
        twin.tail, twin.head, twin.weight, twin.original, twin.is_pending, twin.pending = _copies(by_edge)
        by_slot = [self.neighbor, self.edge, self.place, self.out_weight]
        twin.neighbor, twin.edge, twin.place, twin.out_weight = _copies(by_slot)
        twin.in_weight = grown(self.in_weight, len(self.in_weight)) if self.directed else twin.out_weight
        return twin

    def scan_size(self) -> int:
        """The counted work of one look at the whole graph, which is about that of a Dijkstra run."""
        size = self.edge_count
        return 2 * size + self.vertex_count

    def find_edge(self, tail: int, head: int) -> int:
        """The edge from `tail` to `head`, removed or not; -1 if there is none."""
        slot = self._search(tail, head)
        if slot < self.first[tail] + self.sorted_count[tail] and self.neighbor[slot] == head:
            return self.edge[slot]
        return self.inserted.get(self._key(tail, head), -1)

    def find_edges(self, tails: Ints, heads: Ints, edges: Ints, count: int) -> None:
        """An end may be -1. A feed tends to keep the file's order, so the next edge in it is tried first."""
        edge, is_in_order = -1, True
        for row in range(count):
            tail, head, following = tails[row], heads[row], edge + 1
            is_next = is_in_order and following < self.edge_count and self.tail[following] == tail
            if is_next and self.head[following] == head:
                edge = following
            else:
                edge = self.find_edge(tail, head) if tail >= 0 and head >= 0 else -1
            edges[row], is_in_order = edge, edge == following

    def warm_edge(self, edge: int) -> None:
        """Asks for all that a change to the edge will read, so that the cache misses overlap."""
        prefetch(self.weight[edge])
        prefetch(self.tail[edge])
        prefetch(self.head[edge])
        prefetch(self.is_pending[edge])

    def warm_vertex(self, vertex: int) -> None:
        if self.first[vertex] == self.slot_count:
            return
        prefetch(self.sorted_count[vertex])
        prefetch(self.disabled[vertex])
        prefetch(self.neighbor[self.first[vertex]])
        prefetch(self.edge[self.first[vertex]])
        prefetch(self.out_weight[self.first[vertex]])

    def usable_weight(self, edge: int) -> float:
        """The weight that routes pay now."""
        return self.out_weight[self._slot(edge, self.tail[edge], self.head[edge])]

    def pending_weight(self, edge: int) -> float:
        """The weight that routes will pay once the edge is applied."""
        return INF if self.disabled[self.tail[edge]] or self.disabled[self.head[edge]] else self.weight[edge]

    def usable_weights(self) -> Floats:
        weights = floats(self.edge_count)
        for vertex in range(self.vertex_count):
            for slot in range(self.first[vertex], self.end[vertex]):
                if self.edge[slot] >= 0:
                    weights[self.edge[slot]] = self.out_weight[slot]
        return weights

    def write(self, edge: int, weight: float) -> None:
        """Give an edge a new weight of its own; infinite removes it."""
        if edge >= self.loaded_edges:
            self.prunable_edges += (weight == INF) - (self.weight[edge] == INF)
        self.weight[edge] = weight
        self._make_pending(edge)

    def switch(self, vertex: int, disabled: bool) -> None:
        self.disabled[vertex] = disabled
        self.switched[vertex] = None

    def edges_at(self, vertex: int) -> list[int]:
        edges = [self.edge[slot] for slot in range(self.first[vertex], self.end[vertex])]
        if self.directed:
            for slot in range(self.first[vertex], self.end[vertex]):
                edges.append(self.find_edge(self.neighbor[slot], vertex))
        self.work += len(edges)
        return [edge for edge in edges if edge >= 0]

    def list_switched_edges(self) -> None:
        """Make the edges of the switched vertices pending: once, however often each was switched."""
        for vertex in self.switched:
            for edge in self.edges_at(vertex):
                self._make_pending(edge)

    def apply(self, edge: int) -> float:
        """Returns the weight that routes paid before."""
        tail = self.tail[edge]
        head = self.head[edge]
        slot = self._slot(edge, tail, head)
        old_weight, weight = self.out_weight[slot], self.pending_weight(edge)
        self.has_risen |= weight > old_weight
        self.has_fallen |= weight < old_weight
        self.out_weight[slot] = self.in_weight[self._slot(edge, head, tail)] = weight
        return old_weight

    def apply_all(self) -> None:
        """Far quicker than `apply` for each of many edges, as it takes the slots in order."""
        for vertex in range(self.vertex_count):
            for slot in range(self.first[vertex], self.end[vertex]):
                edge = self.edge[slot]
                if edge >= 0 and self.is_pending[edge]:
                    other = self.neighbor[slot]
                    weight = INF if self.disabled[vertex] or self.disabled[other] else self.weight[edge]
                    self.has_risen |= weight > self.out_weight[slot]
                    self.has_fallen |= weight < self.out_weight[slot]
                    self.out_weight[slot] = weight
                    if self.directed:
                        self.in_weight[self._slot(edge, other, vertex)] = weight

    def clear_pending(self) -> None:
        for index in range(self.pending_count):
            self.is_pending[self.pending[index]] = 0
        self.pending_count = 0

    def make_room(self, vertices: int) -> bool:
        """Room for one more edge and these vertices. Returns whether any array had to grow.

        Each group of arrays is replaced in one assignment, which an interrupt cannot split.
        """
        lacks_vertices = self.vertex_count + vertices > len(self.first)
        lacks_edges = self.edge_count == len(self.tail)
        if lacks_vertices:
            size = roomier(self.vertex_count)
            by_vertex = [self.first, self.end, self.limit, self.sorted_count, self.disabled]
            self.first, self.end, self.limit, self.sorted_count, self.disabled = _all_grown(by_vertex, size)
        if lacks_edges:
            size = roomier(self.edge_count)
            self.place = grown(self.place, 2 * (size - self.loaded_edges))
            by_edge = [self.tail, self.head, self.weight, self.original, self.is_pending, self.pending]
            self.tail, self.head, self.weight, self.original, self.is_pending, self.pending = _all_grown(
                by_edge, size
            )
        return lacks_vertices or lacks_edges

    def add_vertex(self) -> int:
        self.vertex_count += 1
        return self.vertex_count - 1

    def add_edge(self, tail: int, head: int, original: float) -> int:
        """Add an edge in the removed state. An arc shares the slots of its reverse."""
        edge = self.edge_count
        reverse = self.find_edge(head, tail)
        if reverse >= 0:
            forth, back = self._slot(reverse, tail, head), self._slot(reverse, head, tail)
        else:
            self._make_slot_free(tail)
            self._make_slot_free(head)
            forth, back = self._open_slot(tail, head), self._open_slot(head, tail)
        self.place[2 * (edge - self.loaded_edges)] = forth - self.first[tail]
        self.place[2 * (edge - self.loaded_edges) + 1] = back - self.first[head]
        self.edge[forth] = edge
        if not self.directed:
            self.edge[back] = edge
        self.tail[edge] = tail
        self.head[edge] = head
        self.weight[edge] = INF
        self.original[edge] = original
        self.inserted[self._key(tail, head)] = edge
        self.edge_count += 1
        self.prunable_edges += 1
        return edge

    def _slot(self, edge: int, vertex: int, neighbor: int) -> int:
        """The edge's slot in the run of one of its ends."""
        if edge < self.loaded_edges:
            return self._search(vertex, neighbor)
        return self.first[vertex] + self.place[2 * (edge - self.loaded_edges) + (vertex != self.tail[edge])]

    def _search(self, vertex: int, neighbor: int) -> int:
        """Where `neighbor` is, or would be, among the vertex's loaded ones."""
        low = self.first[vertex]
        high = low + self.sorted_count[vertex]
        while low < high:
            middle = low + ((high - low) >> 1)
            if self.neighbor[middle] < neighbor:
                low = middle + 1
            else:
                high = middle
        return low

    def _key(self, tail: int, head: int) -> int:
        return tail << 32 | head if self.directed or tail < head else head << 32 | tail

    def _make_pending(self, edge: int) -> None:
        if not self.is_pending[edge]:
            self.is_pending[edge] = 1
            self.pending[self.pending_count] = edge
            self.pending_count += 1

    def _open_slot(self, vertex: int, neighbor: int) -> int:
        slot = self.end[vertex]
        self.end[vertex] += 1
        self.neighbor[slot] = neighbor
        self.edge[slot] = -1
        self.out_weight[slot] = self.in_weight[slot] = INF
        self.work += 1
        return slot

    def _make_slot_free(self, vertex: int) -> None:
        """A full run moves to the end of the arrays, with twice the room."""
        if self.end[vertex] < self.limit[vertex]:
            return
        degree = self.end[vertex] - self.first[vertex]
        old, moved = self.first[vertex], self.slot_count
        limit = moved + 2 * degree + 2
        if limit > len(self.neighbor):
            size = roomier(limit)
            in_weight = grown(self.in_weight, size) if self.directed else None
            by_slot = [self.neighbor, self.edge, self.out_weight]
            self.neighbor, self.edge, self.out_weight = _all_grown(by_slot, size)
            self.in_weight = self.out_weight if in_weight is None else in_weight
        for offset in range(degree):
            self.neighbor[moved + offset] = self.neighbor[old + offset]
            self.edge[moved + offset] = self.edge[old + offset]
            self.out_weight[moved + offset] = self.out_weight[old + offset]
            self.in_weight[moved + offset] = self.in_weight[old + offset]
        self.work += degree
        self.first[vertex] = moved
        self.end[vertex] = moved + degree
        self.limit[vertex] = self.slot_count = limit


def _all_grown(buffers: list[Any], size: int) -> list[Any]:
    return [grown(buffer, size) for buffer in buffers]


def _copies(buffers: list[Any]) -> list[Any]:
    return [np.array(buffer).data for buffer in buffers]
