"""The user's vertices and edges as they are now: the graph as loaded, and what updates have done to it.

Vertices and edges keep their indexes in the graph as their numbers. The graph's copies of vertices come
next, and then whatever was inserted. A change is written here at once, and is then *pending* until the
routing graph has taken it.
"""

import math
from collections.abc import Iterable
from itertools import islice, product
from typing import Any
from weakref import WeakKeyDictionary

import cython
import numpy as np

from stream_dsssp.engine.adjacency import Adjacency
from stream_dsssp.engine.arrays import Floats, Ints, flags, floats, grown, ints, roomier
from stream_dsssp.engine.checks import repeated_edge
from stream_dsssp.graph.copies import Copies
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.graph.ties import Ties

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf
LEAST_INTEGER, GREATEST_INTEGER = -(2**63), 2**63 - 1
ADJACENCIES: WeakKeyDictionary[Graph, Adjacency] = WeakKeyDictionary()


class LiveGraph:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.ids, self.directed = graph, graph.ids, graph.directed
        self.copies = graph.copies or Copies.none()
        self.loaded_tail = _frozen(graph.tails, np.int32)
        self.loaded_head = _frozen(graph.heads, np.int32)
        self.loaded_weight: Floats = _frozen(graph.weights, np.float64)
        self.loaded_vertices, self.loaded_edges = graph.vertex_count, graph.edge_count
        self.adjacency = self._shared_adjacency()
        self.vertex_count = self.first_added = self.loaded_vertices + len(self.copies.vertices)
        self.edge_count = self.loaded_edges
        self.next_copy = ints(self.vertex_count)  # links the copies of each vertex; 0 ends the list
        self.is_impassable = flags(self.vertex_count)
        np.asarray(self.is_impassable)[self.copies.impassable] = 1
        self._list_copies(self.copies.vertices.tolist())
        self._list_ties(graph.ties or Ties.none())

        self.weight: Floats = grown(self.loaded_weight, self.edge_count + 1)  # `Spans` may read item 0
        self.disabled = flags(self.vertex_count)
        self.disabled_count = 0
        self.prunable_edges = 0  # inserted, and now removed
        self.work = 0

        self.added_numbers: dict[str, int] = {}
        self.added_ids: list[str] = []
        self.added_edges: dict[int, int] = {}  # by a key made of the two ends
        self.added_weight = floats(0)
        self.added_ends = ints(0)  # the tail and the head of each inserted edge
        # Each vertex has a linked list of its indexes in `added_ends`. They are stored plus one; 0 ends it.
        self.last_end = ints(self.vertex_count)
        self.earlier_end = ints(0)

        # An edge may be listed twice. Once the list is full, every edge counts as pending.
        self.pending = ints(self.edge_count // 4 + 16)
        self.pending_count = 0
        self.switched: dict[int, None] = {}  # the vertices disabled or enabled since the last step

    def copy(self) -> "LiveGraph":
        """Returns a copy with nothing pending, so it needs a routing graph that is built afresh."""
        twin = LiveGraph(self.graph)
        twin.vertex_count, twin.edge_count = self.vertex_count, self.edge_count
        twin.disabled_count, twin.prunable_edges = self.disabled_count, self.prunable_edges
        twin.added_numbers, twin.added_ids = dict(self.added_numbers), list(self.added_ids)
        twin.added_edges = dict(self.added_edges)
        twin.weight, twin.disabled, twin.last_end = _copies([self.weight, self.disabled, self.last_end])
        added = [self.added_weight, self.added_ends, self.earlier_end]
        twin.added_weight, twin.added_ends, twin.earlier_end = _copies(added)
        return twin

    # Vertices.

    def find(self, vertex: object) -> int:
        """-1 if there is no such vertex."""
        if type(vertex) is str:
            index = self.ids.find(vertex)
        elif type(vertex) is int and LEAST_INTEGER <= vertex <= GREATEST_INTEGER:
            index = self.ids.find_integer(vertex)
        else:
            index = self.ids.find(vertex_id(vertex))
        if 0 <= index < self.loaded_vertices:
            return index
        return self.added_numbers.get(vertex if type(vertex) is str else vertex_id(vertex), -1)

    def find_all(self, vertices: Iterable[object]) -> Ints:
        """`find` for a column. An array of integers is looked up without making an object of each.

        A list is not copied, so nothing else may change it meanwhile.
        """
        if not _holds_integers(vertices):
            listed = vertices if type(vertices) is list else list(vertices)
            numbers = ints(len(listed))
            self.ids.find_small_numbers(listed, numbers)
            for row in range(len(numbers)):
                if not 0 <= numbers[row] < self.loaded_vertices:
                    numbers[row] = self.find(listed[row])
            return numbers
        integers = np.ascontiguousarray(vertices, np.int64).data
        numbers = ints(len(integers))
        for row in range(len(integers)):
            index = self.ids.find_integer(integers[row])
            numbers[row] = index if 0 <= index < self.loaded_vertices else self.find(integers[row])
        return numbers

    def name(self, vertex: int) -> str:
        if vertex >= self.first_added:
            return self.added_ids[vertex - self.first_added]
        return self.ids.name(vertex)

    def vertex_of(self, node: int) -> int:
        is_copy = self.loaded_vertices <= node < self.first_added
        return self.copies.vertices[node - self.loaded_vertices] if is_copy else node

    def next_node(self, node: int) -> int:
        """Steps from a vertex through its copies. Returns -1 after the last."""
        return self.next_copy[node] if node < self.first_added and self.next_copy[node] else -1

    def nodes_of(self, vertex: int) -> list[int]:
        nodes = []
        while vertex >= 0:
            nodes.append(vertex)
            vertex = self.next_node(vertex)
        return nodes

    def all_ids(self) -> list[str]:
        """Lists the ids of the graph's vertices in order, and then those of the inserted ones."""
        return [*islice(self.ids, self.loaded_vertices), *self.added_ids]

    def all_numbers(self) -> Ints:
        numbers = np.arange(self.loaded_vertices + len(self.added_ids), dtype=np.int32)
        numbers[self.loaded_vertices :] += self.first_added - self.loaded_vertices
        return numbers.data

    # Edges.

    def find_edge(self, tail: int, head: int) -> int:
        """The edge from `tail` to `head`, removed or not; -1 if there is none."""
        is_loaded = tail < self.loaded_vertices and head < self.loaded_vertices
        edge = self.adjacency.find_edge(tail, head) if is_loaded else -1
        if edge < 0:
            return self.added_edges.get(self._key(tail, head), -1)
        prefetch(self.weight[edge])
        return edge

    def find_edges(self, tails: Ints, heads: Ints, edges: Ints, count: int) -> None:
        """Fills in `edges`; an end may be -1. Rows often follow the file's order, so that is tried first."""
        edge, is_in_order = -1, True
        for row in range(count):
            tail, head, following = tails[row], heads[row], edge + 1
            if not is_in_order and row + 16 < count:
                self.adjacency.warm(tails[row + 16], tails[row + 8])
            is_next = is_in_order and following < self.loaded_edges and self.loaded_tail[following] == tail
            if is_next and self.loaded_head[following] == head:
                edge = following
            else:
                edge = self.find_edge(tail, head) if tail >= 0 and head >= 0 else -1
            edges[row], is_in_order = edge, edge == following

    def tail(self, edge: int) -> int:
        added = edge - self.loaded_edges
        return self.loaded_tail[edge] if added < 0 else self.added_ends[2 * added]

    def head(self, edge: int) -> int:
        added = edge - self.loaded_edges
        return self.loaded_head[edge] if added < 0 else self.added_ends[2 * added + 1]

    def original_weight(self, edge: int) -> float:
        added = edge - self.loaded_edges
        return self.loaded_weight[edge] if added < 0 else self.added_weight[added]

    def usable_weight(self, edge: int) -> float:
        """The weight that routes pay: infinite if the edge is removed, or either end is disabled."""
        is_cut = self.disabled_count and (self.disabled[self.tail(edge)] or self.disabled[self.head(edge)])
        road = self.road_under(edge)
        if is_cut or (road >= 0 and self.weight[road] == INF):
            return INF
        return self.weight[edge] + (
            self.tie_share[edge - self.first_tie] * self.weight[road] if road >= 0 else 0.0
        )

    def road_under(self, edge: int) -> int:
        """The edge that a tie runs along; -1 for any other edge."""
        return self.tie_road[edge - self.first_tie] if self.first_tie <= edge < self.loaded_edges else -1

    def columns(self, edges: Any) -> tuple[Any, Any, Any]:
        """The tails, heads and original weights of an ascending array of edges."""
        count = np.searchsorted(edges, self.loaded_edges)
        loaded, added = edges[:count], edges[count:] - self.loaded_edges
        ends = np.asarray(self.added_ends)
        return (
            np.concatenate((np.asarray(self.loaded_tail)[loaded], ends[2 * added])),
            np.concatenate((np.asarray(self.loaded_head)[loaded], ends[2 * added + 1])),
            np.concatenate((np.asarray(self.loaded_weight)[loaded], np.asarray(self.added_weight)[added])),
        )

    def arcs_of_added(self, edge: int) -> list[tuple[int, int]]:
        """Lists the pairs of nodes that an inserted edge joins. Copies can make that more than one."""
        tail, head = self.tail(edge), self.head(edge)
        tails, heads = self.nodes_of(tail), self.nodes_of(head)
        if len(tails) > 1 and self.is_impassable[tail]:
            del tails[1:]
        if len(heads) > 1 and self.is_impassable[head]:
            del heads[0]
        return list(product(tails, heads))

    def edges_at(self, vertex: int) -> list[int]:
        edges = []
        if vertex < self.loaded_vertices:
            for slot in range(self.adjacency.first[vertex], self.adjacency.first[vertex + 1]):
                edges.append(self.adjacency.edge[slot])
                if self.directed:
                    edges.append(self.adjacency.find_edge(self.adjacency.neighbor[slot], vertex))
        position = self.last_end[vertex]
        while position:
            edges.append(self.loaded_edges + (position - 1) // 2)
            position = self.earlier_end[position - 1]
        self.work += len(edges)
        return [edge for edge in edges if edge >= 0]

    # Changes.

    def write(self, edge: int, weight: float) -> None:
        """Give an edge a new weight of its own; infinite removes it."""
        if edge >= self.loaded_edges:
            self.prunable_edges += (weight == INF) - (self.weight[edge] == INF)
        self.weight[edge] = weight
        self._make_pending(edge)
        if self.first_tie < self.loaded_edges and edge < self.first_tie:
            tie = self.last_tie[edge]
            while tie:
                self._make_pending(self.first_tie + tie - 1)
                tie = self.earlier_tie[tie - 1]

    def switch(self, vertex: int, disabled: bool) -> None:
        self.switched[vertex] = None
        self.disabled_count += disabled - self.disabled[vertex]
        self.disabled[vertex] = disabled

    def list_switched_edges(self) -> None:
        """Makes the edges of the vertices that were disabled or enabled pending."""
        for vertex in self.switched:
            for edge in self.edges_at(vertex):
                self._make_pending(edge)

    def add_edge(self, u: str, v: str, original: float) -> int:
        """Add an edge in the removed state, and its ends if they are new."""
        added = self.edge_count - self.loaded_edges
        # Everything grows first, so that an interrupt cannot leave half an edge.
        if self.vertex_count + 2 > len(self.disabled):
            size = roomier(self.vertex_count)
            self.disabled, self.last_end = grown(self.disabled, size), grown(self.last_end, size)
        if self.edge_count == len(self.weight):
            self.weight = grown(self.weight, roomier(self.edge_count))
        if added == len(self.added_weight):
            size = roomier(added)
            ends, earlier = grown(self.added_ends, 2 * size), grown(self.earlier_end, 2 * size)
            self.added_weight = grown(self.added_weight, size)
            self.added_ends, self.earlier_end = ends, earlier
        tail, head = self._add_end(u, 2 * added), self._add_end(v, 2 * added + 1)
        self.weight[self.edge_count], self.added_weight[added] = INF, original
        self.added_edges[self._key(tail, head)] = self.edge_count
        self.edge_count += 1
        self.prunable_edges += 1
        return self.edge_count - 1

    def _list_copies(self, vertices: list[int]) -> None:
        node = self.loaded_vertices
        for vertex in vertices:
            self.next_copy[node], self.next_copy[vertex] = self.next_copy[vertex], node
            node += 1

    def _list_ties(self, ties: Ties) -> None:
        """Gives each road a linked list of its ties. They are stored plus one, so that 0 ends the list."""
        self.tie_road: Ints = _frozen(ties.roads, np.int32)
        self.tie_share: Floats = _frozen(ties.shares, np.float64)
        self.first_tie = self.loaded_edges - len(self.tie_road)
        self.last_tie = ints(self.first_tie if len(self.tie_road) else 0)
        self.earlier_tie = ints(len(self.tie_road))
        for tie in range(len(self.tie_road)):
            road = self.tie_road[tie]
            if road >= 0:
                self.earlier_tie[tie], self.last_tie[road] = self.last_tie[road], tie + 1

    def _add_end(self, name: str, position: int) -> int:
        vertex = self.find(name)
        if vertex < 0:
            vertex = self.added_numbers[name] = self.vertex_count
            self.added_ids.append(name)
            self.vertex_count += 1
        self.added_ends[position] = vertex
        self.earlier_end[position], self.last_end[vertex] = self.last_end[vertex], position + 1
        return vertex

    def _key(self, tail: int, head: int) -> int:
        return tail << 32 | head if self.directed or tail < head else head << 32 | tail

    def _make_pending(self, edge: int) -> None:
        if self.pending_count < len(self.pending):
            self.pending[self.pending_count] = edge
            self.pending_count += 1

    def _shared_adjacency(self) -> Adjacency:
        adjacency = ADJACENCIES.get(self.graph)
        if adjacency is None or len(adjacency.first) != self.loaded_vertices + 1:
            adjacency = Adjacency(self.loaded_vertices, self.loaded_tail, self.loaded_head, self.directed)
            if adjacency.repeated_edge >= 0:
                raise repeated_edge(self.graph, adjacency.repeated_edge)
            ADJACENCIES[self.graph] = adjacency
        return adjacency


def _frozen(column: Any, dtype: type) -> Any:
    """Returns a read-only view. It copies only if it must, since a copy doubles the memory."""
    array: Any = np.ascontiguousarray(column, dtype)
    array.flags.writeable = False
    return array.data


def _copies(buffers: list[Any]) -> list[Any]:
    return [np.array(buffer).data for buffer in buffers]


def _holds_integers(column: object) -> bool:
    is_flat_array = type(column) is np.ndarray and column.ndim == 1
    return is_flat_array and column.dtype.kind in "iu" and np.can_cast(column.dtype, np.int64)  # type: ignore[attr-defined]
