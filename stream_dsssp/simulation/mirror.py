"""The truth to check the engine against: Dijkstra over dictionaries, sharing no code with it.

After a step the search runs again from the rim of the part that the step could change, which
keeps every distance exact at a cost that large graphs can bear. `audit` searches from scratch.
"""

import math
from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from stream_dsssp.graph.graph import Graph

INF = math.inf


class Mirror:
    def __init__(self, graph: Graph, sources: Iterable[str], reverse: bool = False) -> None:
        """With `reverse`, it holds every arc turned round."""
        self._reverse = reverse
        self.sources = frozenset(sources)
        self._out: dict[str, dict[str, float]] = {vertex: {} for vertex in graph.ids}
        self._in = {vertex: {} for vertex in self._out} if graph.directed else self._out
        self._disabled: set[str] = set()
        self._distance: dict[str, float] = {}
        self._parent: dict[str, str] = {}
        for edge in graph.edges():
            self._set(*edge)
        self._search(self.sources)

    def distance(self, vertex: str) -> float:
        return self._distance.get(vertex, INF)

    def weight(self, u: str, v: str) -> float:
        """What it costs now to go straight from `u` to `v`."""
        return INF if u in self._disabled or v in self._disabled else self._out.get(u, {}).get(v, INF)

    def follow(self, weights: Iterable[tuple[str, str, float]], disabled: set[str]) -> set[str]:
        """Takes what `Situation.take_changes` gives. Returns the vertices whose distance may have changed."""
        doubtful: set[str] = set()
        for u, v, weight in weights:
            doubtful |= self._change_edge(u, v, weight)
        for vertex in disabled ^ self._disabled:
            doubtful |= self._forget_subtree(vertex)
        self._disabled = disabled
        return doubtful | self._search(doubtful)

    def reaches(self, source: str, vertex: str, within: float) -> bool:
        """Whether a path from this one source is that short: a backward search, guided by the distances."""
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

    def audit(self) -> set[str]:
        """Searches from scratch, and returns the vertices whose distance that changed."""
        before, self._distance, self._parent = self._distance, {}, {}
        self._search(self.sources)
        return {vertex for vertex, _ in before.items() ^ self._distance.items()}

    def _set(self, u: str, v: str, weight: float) -> None:
        tail, head = (v, u) if self._reverse else (u, v)
        self._out[tail][head] = self._in[head][tail] = weight

    def _change_edge(self, u: str, v: str, weight: float) -> set[str]:
        for end in (u, v):
            self._out.setdefault(end, {})
            self._in.setdefault(end, {})
        self._set(u, v, weight)
        doubtful = {u, v}
        for tail, head in ((u, v), (v, u)):
            if self._parent.get(head) == tail:
                doubtful |= self._forget_subtree(head)
        return doubtful

    def _forget_subtree(self, root: str) -> set[str]:
        subtree = [root]
        for u in subtree:
            self._distance.pop(u, None)
            self._parent.pop(u, None)
            subtree += [v for v in self._out[u] if self._parent.get(v) == u]
        return set(subtree)

    def _search(self, doubtful: Iterable[str]) -> set[str]:
        """Dijkstra, starting from the best way into each doubtful vertex. Returns those it lowered."""
        distances, disabled = self._distance, self._disabled
        queue = [(0.0, v, "") for v in doubtful if v in self.sources]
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
