"""The engine's public face: vertex ids in, checked updates and distances out."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import cython
import numpy as np
from numpy.typing import ArrayLike

from stream_dsssp.engine.arrays import floats, ints
from stream_dsssp.engine.changes import Changes, EdgeChange
from stream_dsssp.engine.checks import check_settings, checked_sources, checked_weight, unknown_edge
from stream_dsssp.engine.core import Core
from stream_dsssp.engine.numbering import Numbering
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.limits import MAX_WEIGHT

Vertex: TypeAlias = str | int

COMPILED: bool = cython.compiled
INF = math.inf
WEIGHT_LIMIT = MAX_WEIGHT


class Engine:
    """Distances from a source, or to each vertex from the nearest of several, as the graph changes.

    Answers are within a factor 1 + `epsilon` of the truth; 0 makes them exact. `thresholds` says when
    to use the paper's threshold graphs: "auto" where they pay, "always" or "never".

    Updates return whether they changed anything. A refused one raises `UpdateError` and changes
    nothing. The `graph` itself is never changed. Use an engine from one thread at a time.
    """

    def __init__(
        self,
        graph: Graph,
        source: Vertex | Iterable[Vertex],
        epsilon: float = 0.05,
        *,
        thresholds: str = "auto",
    ) -> None:
        check_settings(graph, epsilon, thresholds)
        self.graph = graph
        self.sources = checked_sources(graph, source)
        self.epsilon = float(epsilon)
        self._numbering = Numbering(graph, [graph.ids.find(vertex) for vertex in self.sources])
        self._network = self._numbering.build_network(graph)
        numbers = np.array([self._numbering.find(vertex) for vertex in self.sources], np.int32)
        self._core = Core(self._network, numbers.data, self.epsilon, thresholds)
        self._last_edge = -1
        self._is_free = True

    def delete(self, u: Vertex, v: Vertex) -> bool:
        """Remove the edge."""
        return self._update(self._edge(u, v), INF)

    def increase(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Raise the edge's weight to `weight`. A lower weight or a removed edge is refused."""
        new = self._weight(weight)
        edge = self._edge(u, v)
        old = self._network.weight[edge]
        if new >= old:
            return self._update(edge, new)
        ends = f"the edge from {quoted(vertex_id(u))} to {quoted(vertex_id(v))}"
        if old == INF:
            raise UpdateError("edge_deleted", f"{ends} is removed; set or restore reopens it")
        raise UpdateError("not_an_increase", f"{ends} weighs {old!r}, more than {new!r}; set can lower it")

    def set(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Give the edge any new weight, reopening it if it was removed."""
        new = self._weight(weight)
        return self._update(self._edge(u, v), new)

    def restore(self, u: Vertex, v: Vertex) -> bool:
        """Return the edge to the weight it was loaded or inserted with."""
        edge = self._edge(u, v)
        return self._update(edge, self._network.original[edge])

    def insert(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Add an edge, and its ends if they are new. On a known edge this is `set`; a loop is dropped."""
        new = self._weight(weight)
        first, second = vertex_id(u), vertex_id(v)
        return first != second and self._update(self._edge_or_new(first, second, new), new)

    def disable(self, vertex: Vertex) -> bool:
        """Take a vertex down. Its edges keep their own state and still take updates."""
        return self._set_disabled(vertex, True)

    def enable(self, vertex: Vertex) -> bool:
        """Bring a disabled vertex back."""
        return self._set_disabled(vertex, False)

    def set_many(self, us: ArrayLike, vs: ArrayLike, weights: ArrayLike) -> None:
        """`set` each edge in turn; an infinite weight removes it. If one row is refused, none is applied.

        The updates run without the GIL, so other threads keep going.
        """
        tails, heads, values = _as_list(us), _as_list(vs), _as_list(weights)
        if not len(tails) == len(heads) == len(values):
            raise InputError(f"the columns differ in length: {len(tails)}, {len(heads)} and {len(values)}")
        edges = ints(len(values))
        checked = floats(len(values))
        for row in range(len(values)):
            try:
                checked[row] = INF if values[row] == INF else self._weight(values[row])
                edges[row] = self._edge(tails[row], heads[row])
            except UpdateError as error:
                raise UpdateError(error.reason, f"row {row}: {error}") from None
        self._claim()
        try:
            with cython.nogil:
                for row in range(len(edges)):
                    self._core.update(edges[row], checked[row])
        finally:
            self._is_free = True

    def bounds(self, vertex: Vertex) -> tuple[float, float]:
        """The true distance lies between these two, a factor 1 + epsilon apart. Takes constant time."""
        upper = self._core.label(self._vertex(vertex))
        return upper / (1.0 + self.epsilon), upper

    def distance(self, vertex: Vertex) -> float:
        """At least the true distance and at most the upper bound; `math.inf` if unreachable."""
        return self._core.distance(self._vertex(vertex))

    def distances(self) -> dict[str, float]:
        """`distance` for every vertex, in the graph's order."""
        self._require_free()
        return {name: self._core.distance(number) for name, number in self._numbering.in_graph_order()}

    def route(self, vertex: Vertex) -> list[str] | None:
        """A path from a source that exists now and is no longer than `distance`; None if unreachable."""
        number = self._vertex(vertex)
        if self._core.label(number) == INF:
            return None
        return [self._numbering.name(step) for step in self._core.route(number)]

    def nearest_source(self, vertex: Vertex) -> str | None:
        """The source that `route` starts from; None if unreachable."""
        number = self._vertex(vertex)
        return (
            None
            if self._core.label(number) == INF
            else self._numbering.name(self._core.nearest_source(number))
        )

    def weight(self, u: Vertex, v: Vertex) -> float:
        """The edge's own weight now; `math.inf` if it is removed."""
        return self._network.weight[self._edge(u, v)]

    def stats(self) -> dict[str, int]:
        """`arcs_scanned` and `refreshes` so far; `live_scales` and `heavy_edges` now."""
        self._require_free()
        return self._core.stats()

    def __contains__(self, vertex: Vertex) -> bool:
        self._require_free()
        return self._numbering.find(vertex) >= 0

    def changes(self) -> Changes:
        """How the network differs from `graph` now: `.edges()` and `.disabled`."""
        self._require_free()
        return Changes(self._network, self.graph.edge_count, self._numbering)

    def _load_changes(self, edges: Iterable[EdgeChange], disabled: Iterable[str]) -> None:
        """Take on stored changes with one recompute, rather than a repair for each."""
        is_changed = False
        for u, v, weight, original, inserted in edges:
            is_changed = True
            edge = self._edge_or_new(u, v, self._weight(original)) if inserted else self._edge(u, v)
            self._network.weight[edge] = INF if weight == INF else self._weight(weight)
        for vertex in disabled:
            is_changed = True
            self._network.disabled[self._vertex(vertex)] = True
        if is_changed:
            for edge in range(self._network.edge_count):
                self._network.apply(edge)
            self._core.restart()

    def _update(self, edge: int, weight: float) -> bool:
        self._last_edge = edge
        if weight == self._network.weight[edge]:
            return False
        self._claim()
        try:
            self._core.update(edge, weight)
        finally:
            self._is_free = True
        return True

    def _set_disabled(self, vertex: Vertex, disabled: bool) -> bool:
        number = self._vertex(vertex)
        if self._network.disabled[number] == disabled:
            return False
        self._claim()
        try:
            self._core.set_disabled(number, disabled)
        finally:
            self._is_free = True
        return True

    def _weight(self, weight: object) -> float:
        if type(weight) is float:
            value = weight
            if 0.0 < value <= WEIGHT_LIMIT:
                return value
        return checked_weight(weight)

    def _vertex(self, vertex: Vertex) -> int:
        self._require_free()
        number = self._numbering.find(vertex)
        if number < 0:
            raise UpdateError("unknown_vertex", f"the graph has no vertex {quoted(vertex_id(vertex))}")
        return number

    def _edge(self, u: Vertex, v: Vertex) -> int:
        self._require_free()
        tail = self._numbering.find(u)
        head = self._numbering.find(v)
        if tail < 0 or head < 0:
            raise unknown_edge(u, v, has_u=tail >= 0, has_v=head >= 0, has_reverse=False)
        edge = self._network.find_edge(tail, head)
        if edge < 0:
            raise unknown_edge(
                u, v, has_u=True, has_v=True, has_reverse=self._network.find_edge(head, tail) >= 0
            )
        return edge

    def _edge_or_new(self, u: str, v: str, original: float) -> int:
        self._claim()
        try:
            for text in (u, v):
                if self._numbering.find(text) < 0:
                    self._numbering.add(text, self._core.add_vertex())
            tail = self._numbering.find(u)
            head = self._numbering.find(v)
            edge = self._network.find_edge(tail, head)
            return edge if edge >= 0 else self._core.add_edge(tail, head, original)
        finally:
            self._is_free = True

    def _claim(self) -> None:
        """Long updates release the GIL, and a second thread in unchecked arrays would corrupt memory."""
        self._require_free()
        self._is_free = False

    def _require_free(self) -> None:
        if not self._is_free:
            raise RuntimeError("the engine is in use on another thread")


def _as_list(column: Any) -> list[Any]:
    return column.tolist() if hasattr(column, "tolist") else list(column)
