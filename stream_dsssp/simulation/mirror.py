"""True distances to check the engine against: Dijkstra over dictionaries, sharing no code with it.

After a step, only the distances that it could have changed are searched for again. That keeps them all
exact, and is quick enough for large graphs. `audit` searches from scratch.
"""

import math
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import pairwise

from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph
from stream_dsssp.simulation.trips import Trips

INF = math.inf
Arcs = dict[str, dict[str, float]]


class Mirror:
    """One copy of the graph, with a tree for the network's sources and one for each source of a pair.

    Its arcs and trees join *positions* (see `trips.py`), and a vertex is as far as its nearest position.
    """

    def __init__(self, graph: Graph, sources: Iterable[str], reverse: bool = False) -> None:
        """With `reverse`, it holds every arc turned round."""
        self._reverse = reverse
        self.sources = frozenset(sources)
        self._trips = Trips(graph, reverse)
        self._out: Arcs = {position: {} for position in (*graph.ids, *self._trips.other_positions())}
        self._in = {vertex: {} for vertex in self._out} if graph.directed else self._out
        self._disabled: set[str] = set()
        for edge in graph.edges():
            self._set(*edge)
        self._trees: dict[str | None, _Tree] = {None: self._new_tree(None)}

    def distance(self, key: WatchKey) -> float:
        """Asking about a pair makes `follow` report on its source from then on."""
        source, vertex = source_and_vertex(key)
        if source not in self._trees:
            self._trees[source] = self._new_tree(source)
        distances = self._trees[source].distances
        return min(distances.get(position, INF) for position in self._trips.positions(vertex))

    def drop_source(self, source: str) -> None:
        self._trees.pop(source, None)

    def route_length(self, route: Sequence[str]) -> float:
        """What it costs now to follow these vertices. It is infinite if no legal trip does."""
        position, length = route[0], 0.0
        for _, vertex in pairwise(route):
            arcs = self._out.get(position, {})
            reached = next((one for one in self._trips.positions(vertex) if one in arcs), None)
            if reached is None:
                return INF
            position, length = reached, length + self._weight(position, reached)
        return length

    def follow(self, weights: Iterable[tuple[str, str, float]], disabled: set[str]) -> set[WatchKey]:
        """Takes what `Situation.take_changes` gives. Returns the keys whose distance may have changed."""
        arcs = [arc for edge in weights for arc in self._set(*edge)]
        down = {position for vertex in disabled for position in self._trips.positions(vertex)}
        switched, self._disabled = down ^ self._disabled, down
        return {
            watch_key(source, self._trips.vertex_at(position))
            for source, tree in self._trees.items()
            for position in tree.repair(arcs, switched, down)
        }

    def reaches(self, source: str, vertex: str, within: float) -> bool:
        """Whether one of the network's sources is that close to the vertex. It searches backwards."""
        distances = self._trees[None].distances
        queue, seen = (
            sorted((distances.get(end, INF), 0.0, end) for end in self._trips.positions(vertex)),
            set(),
        )
        while queue and queue[0][0] <= within:
            _, walked, v = heappop(queue)
            if v == source:
                return True
            if v not in seen:
                seen.add(v)
                for u in self._in[v].keys() - seen:
                    length = walked + self._weight(u, v)
                    heappush(queue, (length + distances.get(u, INF), length, u))
        return False

    def audit(self) -> set[WatchKey]:
        """Searches from scratch, and returns the keys whose distance that changed."""
        before, self._trees = self._trees, {source: self._new_tree(source) for source in self._trees}
        return {
            watch_key(source, self._trips.vertex_at(position))
            for source, tree in self._trees.items()
            for position, _ in tree.distances.items() ^ before[source].distances.items()
        }

    def _new_tree(self, source: str | None) -> "_Tree":
        roots = self.sources if source is None else frozenset([source])
        return _Tree(self._out, self._in, roots, self._disabled)

    def _weight(self, u: str, v: str) -> float:
        return INF if u in self._disabled or v in self._disabled else self._out[u][v]

    def _set(self, u: str, v: str, weight: float) -> list[tuple[str, str]]:
        """Returns the arcs that this edge's weight bears on."""
        for end in (u, v):
            if end not in self._out:
                self._out[end], self._in[end] = {}, {}
        arcs = []
        for tail, head, cost in self._trips.arcs_after(*((v, u) if self._reverse else (u, v)), weight):
            self._out[tail][head] = self._in[head][tail] = cost
            arcs.append((tail, head))
        return arcs


class _Tree:
    """The shortest paths from the nearest of some roots. A root need not be in the graph yet."""

    def __init__(self, arcs_out: Arcs, arcs_in: Arcs, roots: frozenset[str], disabled: set[str]) -> None:
        self._out, self._in, self._roots = arcs_out, arcs_in, roots
        self.distances: dict[str, float] = {}
        self._parent: dict[str, str] = {}
        self._search([root for root in roots if root in arcs_out], disabled)

    def repair(self, edges: list[tuple[str, str]], switched: set[str], disabled: set[str]) -> set[str]:
        """After these edges changed and these vertices went down or up. Returns what may have moved."""
        doubtful: set[str] = set()
        for u, v in edges:
            doubtful.update((u, v))
            for tail, head in ((u, v), (v, u)):
                if self._parent.get(head) == tail:
                    doubtful |= self._forget_subtree(head)
        for vertex in switched:
            doubtful |= self._forget_subtree(vertex)
        return doubtful | self._search(doubtful, disabled)

    def _forget_subtree(self, root: str) -> set[str]:
        subtree = [root]
        for u in subtree:
            self.distances.pop(u, None)
            self._parent.pop(u, None)
            subtree += [v for v in self._out[u] if self._parent.get(v) == u]
        return set(subtree)

    def _search(self, doubtful: Iterable[str], disabled: set[str]) -> set[str]:
        """Dijkstra, starting from the best way into each doubtful vertex. Returns those that it lowered."""
        distances = self.distances
        queue = [(0.0, v, "") for v in doubtful if v in self._roots]
        queue += [
            (distances[u] + w, v, u) for v in doubtful for u, w in self._in[v].items() if u in distances
        ]
        heapify(queue)
        lowered = set()
        while queue:
            distance, u, parent = heappop(queue)
            if distance < distances.get(u, INF) and u not in disabled:
                distances[u], self._parent[u] = distance, parent
                lowered.add(u)
                for v, weight in self._out[u].items():
                    if distance + weight < distances.get(v, INF):
                        heappush(queue, (distance + weight, v, u))
        return lowered
