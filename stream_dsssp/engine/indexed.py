"""The one way into the engine, by vertex and edge number. `Engine` and the processor are both built on it.

Changes are written one by one, and cost nothing until `settle` takes them as one step. A query settles
first. These methods are compiled as C calls, so they are no part of the Python library.
"""

import math
from collections.abc import Iterable

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.changes import Changes, EdgeChange
from stream_dsssp.engine.checks import checked_weight, too_many_prunable, unknown_edge, unknown_vertex
from stream_dsssp.engine.core import Core
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.numbering import Numbering
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_PRUNABLE_EDGES

INF = math.inf
MOST_PRUNABLE = MAX_PRUNABLE_EDGES


class IndexedEngine:
    def open(
        self, graph: Graph, sources: tuple[str, ...], epsilon: float, thresholds: str, reverse: bool
    ) -> None:
        """Start from the graph as loaded, with no watches.

        With `reverse`, the network inside has every arc turned round, and only this door knows.
        """
        if getattr(self, "graph", None) is not None:
            raise RuntimeError("an engine is set up only once")
        numbering = Numbering(graph, [graph.ids.find(source) for source in sources], reverse)
        network = numbering.build_network()
        core = Core(network, numbering.find_all(sources), epsilon, thresholds)
        self.graph, self.sources, self.tolerance, self._thresholds = graph, sources, epsilon, thresholds
        self._numbering, self._network, self._core, self.reverse = numbering, network, core, reverse
        self._is_free = True

    # Names and numbers.

    def find_vertex(self, vertex: object) -> int:
        """-1 if there is no such vertex."""
        self._require_free()
        return self._numbering.find(vertex)

    def vertex_number(self, vertex: object) -> int:
        number = self.find_vertex(vertex)
        if number < 0:
            raise unknown_vertex(vertex)
        return number

    def vertex_name(self, number: int) -> str:
        return self._numbering.name(number)

    def find_edge(self, u: object, v: object) -> int:
        """-1 if there is no such edge."""
        tail = self.find_vertex(v if self.reverse else u)
        head = self.find_vertex(u if self.reverse else v)
        if tail < 0 or head < 0:
            return -1
        self._network.warm_vertex(tail)
        self._network.warm_vertex(head)
        edge = self._network.find_edge(tail, head)
        if edge >= 0:
            self._network.warm_edge(edge)
        return edge

    def find_edges(self, us: Iterable[object], vs: Iterable[object]) -> Ints:
        """`find_edge` for two columns of one length."""
        self._claim()
        try:
            tails, heads = self._numbering.find_all(us), self._numbering.find_all(vs)
            edges = ints(min(len(tails), len(heads)))
            self._find_edges(tails, heads, edges, len(edges))
            return edges
        finally:
            self._is_free = True

    def find_loaded_edges(self, tails: Ints, heads: Ints, edges: Ints, count: int) -> None:
        """Fills in `edges`, from ends that are indexes of the graph's ids or -1, and are overwritten.

        Only the graph's own edges are found, since no event ever changes their numbers.
        """
        self._require_free()
        self._numbering.renumber(tails, count)
        self._numbering.renumber(heads, count)
        self._find_edges(tails, heads, edges, count)
        for row in range(count):
            edges[row] = edges[row] if edges[row] < self._network.loaded_edges else -1
            if edges[row] >= 0:
                self._network.warm_edge(edges[row])
                self._network.warm_vertex(tails[row])

    def edge_number(self, u: object, v: object) -> int:
        edge = self.find_edge(u, v)
        if edge < 0:
            has_u, has_v = self.find_vertex(u) >= 0, self.find_vertex(v) >= 0
            raise unknown_edge(u, v, has_u=has_u, has_v=has_v, has_reverse=self.find_edge(v, u) >= 0)
        return edge

    def edge_ends(self, edge: int) -> tuple[int, int]:
        tail, head = self._network.tail[edge], self._network.head[edge]
        return (head, tail) if self.reverse else (tail, head)

    def edge_names(self, edge: int) -> tuple[str, str]:
        u, v = self.edge_ends(edge)
        return self.vertex_name(u), self.vertex_name(v)

    def edges_at(self, vertex: int) -> list[int]:
        return self._network.edges_at(vertex)

    # Changes.

    def edge_weight(self, edge: int) -> float:
        return self._network.weight[edge]

    def original_weight(self, edge: int) -> float:
        return self._network.original[edge]

    def is_disabled(self, vertex: int) -> bool:
        return bool(self._network.disabled[vertex])

    def write(self, edge: int, weight: float) -> bool:
        """Give an edge a checked weight; infinite removes it. Returns whether that is news."""
        self._require_free()
        if weight == self._network.weight[edge]:
            return False
        self._network.write(edge, weight)
        return True

    def switch(self, vertex: int, disabled: bool) -> bool:
        self._require_free()
        if self._network.disabled[vertex] == disabled:
            return False
        self._network.switch(vertex, disabled)
        return True

    def edge_or_new(self, u: str, v: str, original: float, is_stored: bool) -> int:
        """A new edge starts out removed. One that a stored state holds is taken past the limit too."""
        edge = self.find_edge(u, v)
        if edge >= 0:
            return edge
        if self._network.prunable_edges >= MOST_PRUNABLE and not is_stored:
            raise too_many_prunable()
        new_ends = [end for end in (u, v) if self._numbering.find(end) < 0]
        self._claim()
        try:
            self._core.make_room(len(new_ends))
            for end in new_ends:
                self._numbering.add(end, self._network.add_vertex())
            if self.reverse:
                u, v = v, u
            return self._network.add_edge(self._numbering.find(u), self._numbering.find(v), original)
        finally:
            self._is_free = True

    def read_changes(self, weights: dict[int, float], disabled: dict[int, bool]) -> Changes:
        """As if these edges and vertices were in the states given. NaN leaves an edge out."""
        self._require_free()
        return Changes(self._network, self._numbering, self.reverse, weights, disabled)

    def load_changes(self, edges: Iterable[EdgeChange], disabled: Iterable[str]) -> None:
        """Write what `read_changes` gave."""
        for u, v, weight, original, inserted in edges:
            is_new = inserted and u != v
            edge = (
                self.edge_or_new(u, v, checked_weight(original), True) if is_new else self.edge_number(u, v)
            )
            self.write(edge, INF if weight == INF else checked_weight(weight))
        for vertex in disabled:
            self.switch(self.vertex_number(vertex), True)

    def inserted_edges(self) -> range:
        self._require_free()
        return range(self._network.loaded_edges, self._network.edge_count)

    def without(self, dropped: set[int]) -> "IndexedEngine":
        """A new network like this one, but for these inserted edges and the vertices that only they have.

        The graph's own edges and vertices keep their numbers. Nothing changes here until `become`.
        """
        changes, fresh = self.read_changes({}, {}), IndexedEngine()
        fresh.open(self.graph, self.sources, self.tolerance, self._thresholds, self.reverse)
        edges, weights = changes.indexes.tolist(), changes.weights.tolist()
        first_inserted = len(edges) - len(self.inserted_edges())
        for row in range(first_inserted):
            fresh.write(edges[row], weights[row])
        inserted = zip(edges[first_inserted:], changes.edges(first_inserted), strict=True)
        fresh.load_changes([change for edge, change in inserted if edge not in dropped], ())
        fresh.load_changes((), [vertex for vertex in changes.disabled if fresh.find_vertex(vertex) >= 0])
        return fresh

    def become(self, fresh: "IndexedEngine") -> None:
        """Take over what `without` built. All watches end."""
        self._require_free()
        self._numbering, self._network, self._core = fresh.hand_over(self._core)

    def hand_over(self, replaced: Core) -> tuple[Numbering, Network, Core]:
        self._core.continue_counts(replaced)
        return self._numbering, self._network, self._core

    def take_copy_of(self, other: "IndexedEngine") -> None:
        """Start as an exact twin of another engine's network. Only arrays are copied, so it is quick."""
        self.graph, self.sources, self.tolerance, self._thresholds = other.graph, other.sources, 0.0, "never"
        self._numbering, self._network = other.copy_parts()
        self.reverse = other.reverse
        self._core = Core(self._network, self._numbering.find_all(self.sources), 0.0, "never")
        self._is_free = True

    def copy_parts(self) -> tuple[Numbering, Network]:
        self._require_free()
        return self._numbering.copy(), self._network.copy()

    def set_tolerance(self, tolerance: float) -> None:
        """Keep labels within this of the truth from now on, at the price of a refresh."""
        self._require_free()
        if tolerance != self.tolerance:
            self.tolerance = tolerance
            self._core.set_tolerance(tolerance)

    def settle(self) -> None:
        self._require_free()
        if not self._core.is_settled():
            self._claim()
            try:
                self._core.settle()
            finally:
                self._is_free = True

    # Answers. Those about routes are for reachable vertices.

    def label(self, vertex: int) -> float:
        """At least the true distance, and at most `1 + tolerance` times it."""
        self.settle()
        return self._core.label(vertex)

    def length(self, vertex: int) -> float:
        """Between the true distance and the label."""
        self.settle()
        return self._core.distance(vertex)

    def route_to(self, vertex: int) -> list[str]:
        self.settle()
        self._claim()
        try:
            route = [self.vertex_name(step) for step in self._core.tree_with_route(vertex).route(vertex)]
            return route[::-1] if self.reverse else route
        finally:
            self._is_free = True

    def source_of(self, vertex: int, starts_route: bool) -> str:
        """A source no farther than `length`. Under a ladder, the one that `route_to` takes costs more."""
        if len(self.sources) == 1:
            return self.sources[0]
        self.settle()
        self._claim()
        try:
            if starts_route:
                return self.vertex_name(self._core.tree_with_route(vertex).source[vertex])
            return self.vertex_name(self._core.source_within_distance(vertex))
        finally:
            self._is_free = True

    def scans(self) -> float:
        """The base tree's work so far, in looks at the whole graph."""
        return self._core.tree.work / float(self._network.scan_size())

    # Watching.

    def watch(self, vertex: int, low: float, high: float) -> None:
        """List the vertex in `take_moved` once its label may be outside this band, and end the watch."""
        self._core.tripwires.arm(vertex, low, high)

    def unwatch(self, vertex: int) -> None:
        self._core.tripwires.disarm(vertex)

    def has_moved(self) -> bool:
        self.settle()
        return self._core.tripwires.count > 0

    def take_moved(self) -> list[int]:
        self.settle()
        return self._core.tripwires.take()

    def _find_edges(self, us: Ints, vs: Ints, edges: Ints, count: int) -> None:
        if self.reverse:
            us, vs = vs, us
        self._network.find_edges(us, vs, edges, count)

    def _claim(self) -> None:
        """Long work releases the GIL, and a second thread in unchecked arrays would corrupt memory."""
        self._require_free()
        self._is_free = False

    def _require_free(self) -> None:
        if not self._is_free:
            raise RuntimeError("the engine is in use on another thread")
