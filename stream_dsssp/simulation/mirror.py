"""True distances to check the engine against: Dijkstra over dictionaries, sharing no code with it.

After a step, only the distances that it could have changed are searched for again. That keeps them all
exact, and is quick enough for large graphs. `audit` searches from scratch.
"""

import math
from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph

INF = math.inf
Arcs = dict[str, dict[str, float]]


class Mirror:
    """One copy of the graph, with a tree for the network's sources and one for each source of a pair."""

    def __init__(self, graph: Graph, sources: Iterable[str], reverse: bool = False) -> None:
        """With `reverse`, it holds every arc turned round."""
        self._reverse = reverse
        self.sources = frozenset(sources)
        self._out: Arcs = {vertex: {} for vertex in graph.ids}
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
        return self._trees[source].distances.get(vertex, INF)

    def drop_source(self, source: str) -> None:
        self._trees.pop(source, None)

    def weight(self, u: str, v: str) -> float:
        """What it costs now to go straight from `u` to `v`."""
        return INF if u in self._disabled or v in self._disabled else self._out.get(u, {}).get(v, INF)

    def follow(self, weights: Iterable[tuple[str, str, float]], disabled: set[str]) -> set[WatchKey]:
        """Takes what `Situation.take_changes` gives. Returns the keys whose distance may have changed."""
        edges = []
        for u, v, weight in weights:
            self._set(u, v, weight)
            edges.append((u, v))
        switched, self._disabled = disabled ^ self._disabled, disabled
        return {
            watch_key(source, vertex)
            for source, tree in self._trees.items()
            for vertex in tree.repair(edges, switched, disabled)
        }

    def reaches(self, source: str, vertex: str, within: float) -> bool:
        """Whether one of the network's sources is that close to the vertex. It searches backwards."""
        queue, seen = [(self.distance(vertex), 0.0, vertex)], set()
        while queue and queue[0][0] <= within:
            _, walked, v = heappop(queue)
            if v == source:
                return True
            if v not in seen:
                seen.add(v)
                for u in self._in[v].keys() - seen:
                    length = walked + self.weight(u, v)
                    heappush(queue, (length + self.distance(u), length, u))
        return False

    def audit(self) -> set[WatchKey]:
        """Searches from scratch, and returns the keys whose distance that changed."""
        before, self._trees = self._trees, {source: self._new_tree(source) for source in self._trees}
        return {
            watch_key(source, vertex)
            for source, tree in self._trees.items()
            for vertex, _ in tree.distances.items() ^ before[source].distances.items()
        }

    def _new_tree(self, source: str | None) -> "_Tree":
        roots = self.sources if source is None else frozenset([source])
        return _Tree(self._out, self._in, roots, self._disabled)

    def _set(self, u: str, v: str, weight: float) -> None:
        for end in (u, v):
            if end not in self._out:
                self._out[end], self._in[end] = {}, {}
        tail, head = (v, u) if self._reverse else (u, v)
        self._out[tail][head] = self._in[head][tail] = weight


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
