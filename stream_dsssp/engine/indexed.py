"""The engine by vertex and edge number. `Engine` and the processor are both built on it.

Changes are written one by one, and cost nothing until `finish_step` applies them as one step. A query does
that first. It names the search that it asks, which is `main` or one from `add_search`. These methods are
compiled as C calls, so they are not part of the Python library.
"""

import math
from collections.abc import Iterable

import cython

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.changes import Changes, EdgeChange
from stream_dsssp.engine.checks import checked_weight, too_many_prunable, unknown_edge, unknown_vertex
from stream_dsssp.engine.core import Core
from stream_dsssp.engine.live_graph import LiveGraph
from stream_dsssp.engine.search import Search
from stream_dsssp.engine.trials import Trials
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_PRUNABLE_EDGES

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf
MOST_PRUNABLE = MAX_PRUNABLE_EDGES
FITS_IN_CACHE = 4096  # edges


class IndexedEngine:
    def open(
        self, graph: Graph, sources: tuple[str, ...], epsilon: float, thresholds: str, reverse: bool
    ) -> None:
        """Start from the graph as loaded. With `reverse`, distances run to the sources."""
        if getattr(self, "graph", None) is not None:
            raise RuntimeError("an engine is set up only once")
        self._start(LiveGraph(graph), sources, epsilon, thresholds, reverse)

    def take_copy_of(self, other: "IndexedEngine") -> None:
        """Starts as an exact engine on a copy of another's live graph. It solves nothing, so it is quick."""
        self._start(other.copy_live_graph(), other.sources, 0.0, "never", other.reverse)

    def copy_live_graph(self) -> LiveGraph:
        self._require_free()
        return self._live.copy()

    def _start(
        self, live: LiveGraph, sources: tuple[str, ...], epsilon: float, thresholds: str, reverse: bool
    ) -> None:
        core = Core(live, reverse, thresholds != "always")
        self.main = core.add_search(list(live.find_all(sources)), epsilon, thresholds)
        self.graph, self.sources, self.epsilon, self._thresholds = live.graph, sources, epsilon, thresholds
        self._live, self._core, self.reverse, self._is_free = live, core, reverse, True

    # Names and numbers.

    def find_vertex(self, vertex: object) -> int:
        """-1 if there is no such vertex."""
        self._require_free()
        return self._live.find(vertex)

    def vertex_number(self, vertex: object) -> int:
        number = self.find_vertex(vertex)
        if number < 0:
            raise unknown_vertex(vertex)
        return number

    def vertex_name(self, number: int) -> str:
        return self._live.name(number)

    def find_edge(self, u: object, v: object) -> int:
        """-1 if there is no such edge."""
        tail, head = self.find_vertex(u), self.find_vertex(v)
        if tail < 0 or head < 0:
            return -1
        if not self._can_warm(tail, head):
            return self._live.find_edge(tail, head)
        self._core.folding.warm_ends(tail, head)
        edge = self._live.find_edge(tail, head)
        if 0 <= edge < self._live.loaded_edges:
            self._core.folding.warm_edge(edge, tail, head)
        return edge

    def find_edges(self, us: Iterable[object], vs: Iterable[object]) -> Ints:
        """Does `find_edge` for each row of two columns."""
        self._claim()
        try:
            tails, heads = self._live.find_all(us), self._live.find_all(vs)
            edges = ints(min(len(tails), len(heads)))
            self._live.find_edges(tails, heads, edges, len(edges))
            return edges
        finally:
            self._is_free = True

    def find_loaded_edges(self, tails: Ints, heads: Ints, edges: Ints, count: int) -> None:
        """Fills in `edges`. Each end is an index into the graph's ids, or -1. `tails` may be overwritten.

        Only the graph's own edges are found, since no event ever changes their numbers.
        """
        self._require_free()
        for row in range(count):
            if max(tails[row], heads[row]) >= self._live.loaded_vertices:
                tails[row] = -1
            if self._can_warm(tails[row], heads[row]):
                self._core.folding.warm_ends(tails[row], heads[row])
        self._live.find_edges(tails, heads, edges, count)
        for row in range(count):
            edges[row] = edges[row] if edges[row] < self._live.loaded_edges else -1
            if edges[row] >= 0 and self._core.is_intact:
                self._core.folding.warm_edge(edges[row], tails[row], heads[row])

    def edge_number(self, u: object, v: object) -> int:
        edge = self.find_edge(u, v)
        if edge < 0:
            has_u, has_v = self.find_vertex(u) >= 0, self.find_vertex(v) >= 0
            raise unknown_edge(u, v, has_u=has_u, has_v=has_v, has_reverse=self.find_edge(v, u) >= 0)
        return edge

    def edge_between(self, tail: int, head: int) -> int:
        return self._live.find_edge(tail, head)

    def road_under(self, edge: int) -> int:
        """The edge that a place's tie runs along; -1 for any other edge."""
        return self._live.road_under(edge)

    def edge_ends(self, edge: int) -> tuple[int, int]:
        return self._live.tail(edge), self._live.head(edge)

    def edge_names(self, edge: int) -> tuple[str, str]:
        return self.vertex_name(self._live.tail(edge)), self.vertex_name(self._live.head(edge))

    def edges_at(self, vertex: int) -> list[int]:
        return self._live.edges_at(vertex)

    # Changes.

    def edge_weight(self, edge: int) -> float:
        return self._live.weight[edge]

    def usable_weight(self, edge: int) -> float:
        return self._live.usable_weight(edge)

    def warm_weight(self, edge: int) -> None:
        prefetch(self._live.weight[edge])

    def original_weight(self, edge: int) -> float:
        return self._live.original_weight(edge)

    def is_disabled(self, vertex: int) -> bool:
        return bool(self._live.disabled[vertex])

    def write(self, edge: int, weight: float) -> bool:
        """Sets a weight that the caller has checked; infinity removes the edge. True if it changed."""
        self._require_free()
        if weight == self._live.weight[edge]:
            return False
        self._live.write(edge, weight)
        return True

    def switch(self, vertex: int, disabled: bool) -> bool:
        """Disables or enables a vertex. Returns whether that changed it."""
        self._require_free()
        if self._live.disabled[vertex] == disabled:
            return False
        self._live.switch(vertex, disabled)
        return True

    def edge_or_new(self, u: str, v: str, original: float, is_stored: bool) -> int:
        """Finds the edge, or adds it as removed. A stored edge is added even past `MOST_PRUNABLE`."""
        edge = self.find_edge(u, v)
        if edge >= 0:
            return edge
        if self._live.prunable_edges >= MOST_PRUNABLE and not is_stored:
            raise too_many_prunable()
        self._claim()
        try:
            return self._live.add_edge(u, v, original)
        finally:
            self._is_free = True

    def read_changes(self, weights: dict[int, float], disabled: dict[int, bool]) -> Changes:
        """Lists the changes. The arguments override the present state, and a NaN leaves an edge out."""
        self._require_free()
        return Changes(self._live, weights, disabled)

    def load_changes(self, edges: Iterable[EdgeChange], disabled: Iterable[str]) -> None:
        """Writes the changes that `read_changes` listed."""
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
        return range(self._live.loaded_edges, self._live.edge_count)

    def without(self, dropped: set[int]) -> "IndexedEngine":
        """Returns a new engine that lacks these inserted edges, and the vertices that only they touch.

        The graph's own edges and vertices keep their numbers. This engine does not change until `become`.
        """
        changes, fresh = self.read_changes({}, {}), IndexedEngine()
        fresh.open(self.graph, self.sources, self.epsilon, self._thresholds, self.reverse)
        edges, weights = changes.indexes.tolist(), changes.weights.tolist()
        first_inserted = len(edges) - len(self.inserted_edges())
        for row in range(first_inserted):
            fresh.write(edges[row], weights[row])
        inserted = zip(edges[first_inserted:], changes.edges(first_inserted), strict=True)
        fresh.load_changes([change for edge, change in inserted if edge not in dropped], ())
        fresh.load_changes((), [vertex for vertex in changes.disabled if fresh.find_vertex(vertex) >= 0])
        return fresh

    def become(self, fresh: "IndexedEngine") -> None:
        """Takes over what `without` built. All watches and searches end, and `main` is a new search."""
        self._require_free()
        self._live, self._core, self.main = fresh.hand_over(self._core.stats())

    def hand_over(self, counts: dict[str, int]) -> tuple[LiveGraph, Core, Search]:
        """Gives this engine's parts to `become`. It takes the old counts, so that `stats` never falls."""
        self._core.other_work, self._core.other_refreshes = counts["arcs_scanned"], counts["refreshes"] + 1
        return self._live, self._core, self.main

    def finish_step(self) -> None:
        self._require_free()
        if not self._core.is_current():
            self._claim()
            try:
                self._core.finish_step()
            finally:
                self._is_free = True

    # Searches.

    def add_search(self, source: int) -> Search:
        """Adds a search from one source. It uses only the base tree, as a ladder takes far more memory."""
        self._require_free()
        return self._core.add_search([source], self.epsilon, "never")

    def drop_search(self, search: Search) -> None:
        """The caller must first `unfollow` all the vertices that it watches in this search."""
        self._require_free()
        self._core.drop_search(search)

    def search_bytes(self) -> int:
        """Estimates the memory that one more search would take."""
        return self._core.search_bytes()

    def set_tolerance(self, search: Search, tolerance: float) -> None:
        """Keeps the search's labels within a factor `1 + tolerance` from now on. This costs a refresh."""
        self._require_free()
        if tolerance != search.tolerance:
            search.set_tolerance(tolerance)
            self._core.is_due = True

    def start_trials(self, search: Search, watched: list[int]) -> Trials:
        """The engine must be exact and `follow` these vertices. Nothing else may use it during trials."""
        self._finish_step_for(search)
        return Trials(search, watched)

    # Answers. Ask for a route or a source only if the vertex is reachable.

    def label(self, search: Search, vertex: int) -> float:
        """At least the true distance, and at most `1 + search.tolerance` times it."""
        self._finish_step_for(search)
        return search.label(vertex)

    def length(self, search: Search, vertex: int) -> float:
        """Between the true distance and the label."""
        self._finish_step_for(search)
        return search.length(vertex)

    def route_to(self, search: Search, vertex: int) -> list[str]:
        self._finish_step_for(search)
        self._claim()
        try:
            route = [self.vertex_name(step) for step in search.route(vertex)]
            return route[::-1] if self.reverse else route
        finally:
            self._is_free = True

    def source_of(self, search: Search, vertex: int, starts_route: bool) -> str:
        """Returns a source that is no farther than `length`.

        With `starts_route`, it is the one that `route_to` starts from, which costs more under a ladder.
        """
        if len(search.sources) == 1:
            search.only_source = search.only_source or self.vertex_name(search.sources[0])
            return search.only_source
        self._finish_step_for(search)
        self._claim()
        try:
            return self.vertex_name(search.source(vertex, starts_route))
        finally:
            self._is_free = True

    # Watching.

    def follow(self, vertex: int) -> None:
        """Makes the vertex a junction, as `watch` needs. This may move labels, so read them afterwards."""
        self._require_free()
        self._core.keep(vertex, 1)

    def unfollow(self, search: Search, vertex: int) -> None:
        self._require_free()
        search.disarm(vertex)
        self._core.keep(vertex, -1)

    def watch(self, search: Search, vertex: int, low: float, high: float) -> None:
        """Has `take_moved` list this followed vertex, once, when its label may have left the band."""
        self._finish_step_for(search)
        search.arm(vertex, low, high)

    def set_alarm(self, search: Search, scans: int) -> None:
        """Has `take_news` list the search once it has done this many more scans' worth of work."""
        self._finish_step_for(search)
        search.set_alarm(scans)

    def has_news(self) -> bool:
        """Finishes the step, and returns whether `take_news` may have anything to list."""
        self.finish_step()
        return self._core.has_news

    def take_news(self) -> list[Search]:
        """Lists the searches in which a watch has left its band, or whose alarm is due."""
        self.finish_step()
        return self._core.take_news()

    def take_moved(self, search: Search) -> list[int]:
        self._finish_step_for(search)
        return search.take_moved()

    def _finish_step_for(self, search: Search) -> None:
        """A search from before a prune has arrays of another size, so reading them would be unsafe."""
        self.finish_step()
        if search.folding is not self._core.folding:
            raise RuntimeError("the engine was pruned behind its watches; send a prune event instead")

    def _can_warm(self, tail: int, head: int) -> bool:
        """Whether the folding has these ends, and the graph is large enough for prefetching to pay."""
        if self._live.loaded_edges < FITS_IN_CACHE:
            return False
        return self._core.is_intact and min(tail, head) >= 0 and max(tail, head) < self._live.loaded_vertices

    def _claim(self) -> None:
        """Marks the engine as busy. Long work releases the GIL, and a second thread would corrupt memory."""
        self._require_free()
        self._is_free = False

    def _require_free(self) -> None:
        if not self._is_free:
            raise RuntimeError("the engine is in use on another thread")
