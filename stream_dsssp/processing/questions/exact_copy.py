"""A network's conditions and watches at one moment, with exact distances. Every question starts from one.

Taking it copies a few arrays, and the processor is then free again. The solving comes later, on the thread
that asks, and costs a Dijkstra run for each source. A question may change the copy, so each takes its own.
"""

import math
from typing import Any

from stream_dsssp.engine.arrays import Floats, Ints, floats
from stream_dsssp.engine.search import Search
from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey, key_fields, source_and_vertex
from stream_dsssp.processing.conditions.conditions import Conditions

INF = math.inf
# Searches are kept for reuse until they take this much memory. Any others are solved again each time.
KEPT_BYTES = 256 * 2**20
# Sums of the same weights in another order may differ by this share.
SUMMING_ERROR = 1e-12


def is_longer(distance: float, other: float) -> bool:
    return distance > other * (1.0 + SUMMING_ERROR)


def is_fine(distance: float, limit: float | None) -> bool:
    """Whether a watch is reachable, and within its limit if it has one."""
    return distance < INF and (limit is None or not is_over(distance, limit))


def finite(distance: float) -> float | None:
    """Turns infinity into None, which is how answers say "unreachable"."""
    return distance if distance < INF else None


class ExactCopy:
    def __init__(self, processor: Any) -> None:
        conditions: Conditions = processor.conditions
        self.conditions = conditions.exact_copy()
        self.engine = self.conditions.engine
        self.limits: dict[WatchKey, float | None] = {key: limit for key, limit, _ in processor.watches()}
        self._searches: dict[str, Search] = {}
        self._main = self.engine.main

    def keep_only(self, keys: list[WatchKey]) -> None:
        self.limits = {key: self.limits[key] for key in keys}

    def by_source(self) -> dict[str | None, dict[str, WatchKey]]:
        """The watches' keys by their vertices, for each source. Plain watches are under None."""
        groups: dict[str | None, dict[str, WatchKey]] = {}
        for key in self.limits:
            source, vertex = source_and_vertex(key)
            groups.setdefault(source, {})[vertex] = key
        return groups

    def distances(self) -> dict[WatchKey, float]:
        """Returns every watch's distance. A watch that the graph lacks is unreachable."""
        found = {}
        for source, keys in self.by_source().items():
            search = self.search_from(source)
            for vertex, key in keys.items():
                number = -1 if search is None else self.engine.find_vertex(vertex)
                found[key] = self.engine.length(search, number) if number >= 0 else INF
        return found

    def distance_and_route(self, key: WatchKey) -> tuple[float, list[str]]:
        """The graph must have the vertex, and the source of a pair."""
        source, vertex = source_and_vertex(key)
        search, number = self.search_from(source), self.engine.vertex_number(vertex)
        distance = self.engine.length(search, number)
        return distance, self.engine.route_to(search, number) if distance < INF else []

    def read_nearest(self, start: int, distances: Floats, sources: Ints) -> None:
        """Fills in the distances and nearest sources of the graph's vertices from index `start` on."""
        search = self.search_from(None)
        for row in range(min(len(distances), len(sources), self.engine.graph.vertex_count - start)):
            distances[row] = self.engine.length(search, start + row)
            sources[row] = search.source(start + row, True) if distances[row] < INF else -1

    def usable_weights(self) -> Floats:
        """What a route pays now for each of the graph's own edges."""
        weights = floats(self.engine.graph.edge_count)
        for edge in range(len(weights)):
            weights[edge] = self.engine.usable_weight(edge)
        return weights

    def street(self, u: str, v: str) -> str | None:
        graph, edge = self.engine.graph, self.engine.edge_number(u, v)
        return graph.edge_names[edge] if graph.edge_names and edge < len(graph.edge_names) else None

    def road(self, u: str, v: str) -> tuple[str, str]:
        """Returns the ends of the road under a place's tie. For any other edge, it returns `u` and `v`."""
        road = self.engine.road_under(self.engine.edge_number(u, v))
        return self.engine.edge_names(road) if road >= 0 else (u, v)

    def describe(self, key: WatchKey, distances: dict[str, float]) -> dict[str, Any]:
        """Makes a watch's row for an answer. The last of the `distances` decides `breached`."""
        limit, last = self.limits[key], list(distances.values())[len(distances) - 1]
        row: dict[str, Any] = key_fields(key) | {name: finite(value) for name, value in distances.items()}
        return row | {"limit": limit, "breached": None if limit is None else is_over(last, limit)}

    def search_from(self, source: str | None) -> Search:
        """Returns a search that is valid until the next call, or None if the graph lacks the source."""
        if self._main is not self.engine.main:  # a prune has ended the searches
            self._searches, self._main = {}, self.engine.main
        if source is None:
            return self._main
        if source not in self._searches and source in self.engine:
            if self._searches and len(self._searches) * self.engine.search_bytes() > KEPT_BYTES:
                self.engine.drop_search(self._searches.popitem()[1])
            self._searches[source] = self.engine.add_search(self.engine.find_vertex(source))
        return self._searches.get(source)  # type: ignore[return-value]
