# cython: binding=True
"""The library's `Engine`. It takes vertex ids, checks each update, and answers with distances."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import cython
import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream_dsssp.engine.arrays import Floats, floats
from stream_dsssp.engine.changes import Changes
from stream_dsssp.engine.checks import check_settings, checked_sources, checked_weight, not_an_increase
from stream_dsssp.engine.indexed import IndexedEngine
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.graph.building.dataframes import as_id, as_series, own_ids
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.limits import MAX_WEIGHT

Vertex: TypeAlias = str | int

COMPILED: bool = cython.compiled
INF = math.inf
WEIGHT_LIMIT = MAX_WEIGHT


class Engine(IndexedEngine):
    """Engine(graph, source, epsilon=0.05, *, thresholds='auto', reverse=False)\n--\n
    Distances from a source, or to each vertex from the nearest of several, as the graph changes.

    Answers are within a factor 1 + `epsilon` of the truth; 0 makes them exact. `thresholds` says when
    to use the paper's threshold graphs: "auto" where they pay, "always" or "never". With `reverse`,
    distances and routes run from each vertex to the sources; updates still name arcs as the graph does.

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
        reverse: bool = False,
    ) -> None:
        check_settings(graph, epsilon, thresholds)
        self.open(graph, checked_sources(graph, source), float(epsilon), str(thresholds), bool(reverse))
        self.finish_step()

    def delete(self, u: Vertex, v: Vertex) -> bool:
        """Remove the edge."""
        return self._after_step(self.write(self.edge_number(u, v), INF))

    def increase(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Raise the edge's weight to `weight`. A lower weight or a removed edge is refused."""
        new = _weight(weight)
        edge = self.edge_number(u, v)
        if new < self.edge_weight(edge):
            raise not_an_increase(u, v, self.edge_weight(edge), new)
        return self._after_step(self.write(edge, new))

    def set(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Give the edge any new weight, reopening it if it was removed."""
        new = _weight(weight)
        return self._after_step(self.write(self.edge_number(u, v), new))

    def restore(self, u: Vertex, v: Vertex) -> bool:
        """Return the edge to the weight it was loaded or inserted with."""
        edge = self.edge_number(u, v)
        return self._after_step(self.write(edge, self.original_weight(edge)))

    def insert(self, u: Vertex, v: Vertex, weight: float) -> bool:
        """Add an edge, and its ends if they are new. On a known edge this is `set`; a loop is dropped."""
        new = _weight(weight)
        first, second = vertex_id(u), vertex_id(v)
        return first != second and self._after_step(
            self.write(self.edge_or_new(first, second, new, False), new)
        )

    def disable(self, vertex: Vertex) -> bool:
        """Take a vertex down. Its edges keep their own state and still take updates."""
        return self._after_step(self.switch(self.vertex_number(vertex), True))

    def enable(self, vertex: Vertex) -> bool:
        """Bring a disabled vertex back."""
        return self._after_step(self.switch(self.vertex_number(vertex), False))

    def set_many(self, us: ArrayLike, vs: ArrayLike, weights: ArrayLike) -> None:
        """`set` each row's edge, as one step; an infinite weight removes it, and a later row wins.

        If one row is refused, none is applied. The step runs without the GIL, so other threads keep going.
        """
        tails, heads, values = _column(us), _column(vs), _column(weights)
        if not len(tails) == len(heads) == len(values):
            raise InputError(f"the columns differ in length: {len(tails)}, {len(heads)} and {len(values)}")
        checked = _weights(values)
        edges = self.find_edges(tails, heads)
        count = min(len(edges), len(checked))
        for row in range(count):
            if edges[row] < 0 or not (0.0 <= checked[row] <= WEIGHT_LIMIT or checked[row] == INF):
                self._refuse_row(row, tails, heads, values)
        for row in range(count):
            self.write(edges[row], checked[row] + 0.0)
        self.finish_step()

    def prune(self) -> bool:
        """Forget every inserted edge that is now removed, and inserted vertices left without an edge."""
        removed = {edge for edge in self.inserted_edges() if self.edge_weight(edge) == INF}
        if removed:
            self.become(self.without(removed))
        return self._after_step(len(removed) > 0)

    def bounds(self, vertex: Vertex) -> tuple[float, float]:
        """The true distance lies between these two, a factor 1 + epsilon apart. Takes constant time."""
        upper = self.label(self.main, self.vertex_number(vertex))
        return upper / (1.0 + self.epsilon), upper

    def distance(self, vertex: Vertex) -> float:
        """At least the true distance and at most the upper bound; `math.inf` if unreachable."""
        return self.length(self.main, self.vertex_number(vertex))

    def distances(self) -> dict[str, float]:
        """`distance` for every vertex, in the graph's order."""
        self._require_free()
        return dict(zip(self._live.all_ids(), self.distance_array().tolist(), strict=True))

    def distance_array(self, vertices: ArrayLike | None = None) -> NDArray[np.float64]:
        """`distance` for each of these vertices, or for all in the order of `distances`."""
        self.finish_step()
        listed, live = None if vertices is None else _column(vertices), self._live
        numbers = live.all_numbers() if listed is None else live.find_all(listed)
        distances = floats(len(numbers))
        if live is not self._live:
            raise RuntimeError("the engine was pruned on another thread")
        for row in range(len(numbers)):
            number = numbers[row] if numbers[row] >= 0 else self.vertex_number(listed[row])  # type: ignore[index]
            distances[row] = self.length(self.main, number)
        return np.asarray(distances)

    def distance_series(self, vertices: ArrayLike | None = None) -> Any:
        """The same as a pandas Series, indexed by these vertices, each once, just as they are given.

        Without any, the index is every id: as integers if all are, unless the graph got them as text.
        """
        if vertices is None:
            return as_series(self.distance_array(), own_ids(self._live.all_ids(), self.graph.has_text_ids))
        distinct = list(dict.fromkeys(_listed(vertices)))
        ids: Any = [as_id(vertex) for vertex in distinct]
        return as_series(self.distance_array(ids), distinct)

    def route(self, vertex: Vertex) -> list[str] | None:
        """A path from a source that exists now and is no longer than `distance`; None if unreachable."""
        number = self.vertex_number(vertex)
        return self.route_to(self.main, number) if self.label(self.main, number) < INF else None

    def nearest_source(self, vertex: Vertex) -> str | None:
        """The source that `route` starts from; None if unreachable."""
        number = self.vertex_number(vertex)
        return self.source_of(self.main, number, True) if self.label(self.main, number) < INF else None

    def weight(self, u: Vertex, v: Vertex) -> float:
        """The edge's own weight now; `math.inf` if it is removed."""
        return self.edge_weight(self.edge_number(u, v))

    def stats(self) -> dict[str, int]:
        """`arcs_scanned` and `refreshes` so far; `live_scales`, `heavy_edges` and `prunable_edges` now."""
        self._require_free()
        return self._core.stats()

    def changes(self) -> Changes:
        """How the network differs from `graph` now: `.edges()` and `.disabled`."""
        return self.read_changes({}, {})

    def __contains__(self, vertex: Vertex) -> bool:
        return self.find_vertex(vertex) >= 0

    def __repr__(self) -> str:
        self._require_free()
        sources = ", ".join([quoted(source, 30) for source in self.sources[:3]]) + ", ..." * (
            len(self.sources) > 3
        )
        vertices = self._live.loaded_vertices + len(self._live.added_ids)
        size = f"{vertices:,} vertices, {self._live.edge_count:,} edges"
        return f"<Engine: {size}; {'to' if self.reverse else 'from'} {sources}; epsilon {self.epsilon:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or pickle holds the graph and its changes. The labels are computed again on loading."""
        changes = self.changes()
        settings = (self.graph, self.sources, self.epsilon, self._thresholds, self.reverse)
        rows = [tuple(row) for row in changes.edges()]
        return (
            rebuilt,
            (type(self), settings, rows, changes.disabled),
            getattr(self, "__dict__", None) or None,
        )

    def _after_step(self, has_changed: bool) -> bool:
        self.finish_step()
        return has_changed

    def _refuse_row(self, row: int, tails: Any, heads: Any, values: Any) -> None:
        u, v, weight = [_listed(column[row : row + 1])[0] for column in (tails, heads, values)]
        try:
            if weight != INF:
                checked_weight(weight)
            self.edge_number(u, v)
        except UpdateError as error:
            raise UpdateError(error.reason, f"row {row}: {error}") from None
        raise RuntimeError("the columns changed while they were being read")


def unsolved(
    kind: type[Engine], graph: Graph, source: Any, epsilon: float, thresholds: str, reverse: bool
) -> Engine:
    """Makes an engine that computes nothing until it is asked. `source` may be (), for no source."""
    check_settings(graph, epsilon, thresholds)
    sources = () if type(source) in (tuple, list) and not source else checked_sources(graph, source)
    engine = Engine.__new__(kind)
    engine.open(graph, sources, float(epsilon), str(thresholds), bool(reverse))
    return engine


def rebuilt(kind: type[Engine], settings: tuple[Any, ...], rows: list[Any], disabled: list[str]) -> Engine:
    """Pickles name this function, so it keeps its name and arguments."""
    graph, sources, epsilon, thresholds, reverse = settings
    engine = unsolved(kind, graph, sources, epsilon, thresholds, reverse)
    engine.finish_step()  # what is inserted afterwards leaves room for more, as it had in the original
    engine.load_changes(rows, disabled)
    engine.finish_step()
    return engine


def _weight(weight: object) -> float:
    if type(weight) is float:
        value = weight
        if 0.0 < value <= WEIGHT_LIMIT:
            return value
    return checked_weight(weight)


def _column(values: Any) -> Any:
    """A flat array of numbers stays one, as it is read far faster. Anything else becomes a list."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind in "iuf" and not np.ma.isMaskedArray(values):
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind == kind:
            return array
    return _listed(values)


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _weights(values: Any) -> Floats:
    """Converts a column to floats. Outside an array, a value that is not a valid weight becomes NaN."""
    if type(values) is np.ndarray:
        return values.astype(np.float64).data  # type: ignore[return-value]
    checked = floats(len(values))
    for row in range(len(checked)):
        try:
            checked[row] = INF if values[row] == INF else _weight(values[row])
        except UpdateError:
            checked[row] = math.nan
    return checked
