"""The verifier's own model of turns and ties. It shares nothing with the engine's copies of vertices.

A *position* is a vertex together with what the trip so far forbids next: the remainders of the banned
sequences that it has begun. With nothing forbidden, a position is named by the vertex's own id, so on a graph
without turns the positions are just the vertices.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from stream_dsssp.graph.graph import Graph, ends_of

Edge = tuple[str, str]
# None forbids everything: the trip has come to a vertex that it may not pass.
Forbidden = frozenset[tuple[str, ...]] | None

_NOTHING: Forbidden = frozenset()


class Trips:
    """All edges here point the way that the search goes, which with `reverse` is against the traffic."""

    def __init__(self, graph: Graph, reverse: bool) -> None:
        order, name = -1 if reverse and graph.directed else 1, graph.ids.name
        self._directed = graph.directed
        self._impassable = set(map(name, graph.turns.impassable.tolist())) if graph.turns else set()
        self._begun: dict[Edge, set[tuple[str, ...]]] = defaultdict(set)
        for walk in graph.turns.banned if graph.turns else ():
            first, second, *rest = map(name, walk[::order])
            self._begun[first, second].add(tuple(rest))

        def edge_at(index: int) -> Edge:
            u, v = ends_of(graph, index)[::order]
            return self._key(u, v)

        self._places = {landing.place.name for landing in graph.places}
        self._ties_at_vertices: set[Edge] = set()
        self._road_under: dict[Edge, tuple[Edge, float]] = {}
        self._ties_along: dict[Edge, list[Edge]] = defaultdict(list)
        rows = zip(graph.ties.roads.tolist(), graph.ties.shares.tolist(), strict=True) if graph.ties else ()
        for index, (road, share) in enumerate(rows, -len(graph.ties.roads) if graph.ties else 0):
            if road < 0:
                self._ties_at_vertices.add(edge_at(index))
            else:
                self._road_under[edge_at(index)] = edge_at(road), share
                self._ties_along[edge_at(road)].append(edge_at(index))
        self._own_weights: dict[Edge, float] = {}

        self._others: dict[str, dict[Forbidden, str]] = {}
        self._vertex_at: dict[str, str] = {}
        self._heads: dict[str, list[str]] = defaultdict(list)
        if graph.turns:
            for u, v in map(edge_at, range(graph.edge_count)):
                self._heads[u].append(v)
            self._explore()

    def vertex_at(self, position: str) -> str:
        return self._vertex_at.get(position, position)

    def positions(self, vertex: str) -> list[str]:
        return [vertex, *self._others[vertex].values()] if vertex in self._others else [vertex]

    def other_positions(self) -> Iterable[str]:
        return self._vertex_at

    def arcs_after(self, u: str, v: str, weight: float) -> Iterator[tuple[str, str, float]]:
        """Takes an edge's new weight, and gives every arc between positions that depends on it."""
        edge = self._key(u, v)
        if edge in self._road_under or edge in self._ties_along:
            self._own_weights[edge] = weight
        for changed in (edge, *self._ties_along.get(edge, ())):
            cost = self._tie_weight(changed) if changed in self._road_under else weight
            tail, head = changed
            for before, position in ((_NOTHING, tail), *self._others.get(tail, {}).items()):
                for after in self._step(before, tail, head):
                    yield position, head if after == _NOTHING else self._others[head][after], cost

    def _key(self, u: str, v: str) -> Edge:
        return (u, v) if self._directed or u < v else (v, u)

    def _tie_weight(self, tie: Edge) -> float:
        road, share = self._road_under[tie]
        own, whole = (self._own_weights.get(edge, math.inf) for edge in (tie, road))
        return math.inf if whole == math.inf else own + share * whole

    def _step(self, before: Forbidden, u: str, v: str) -> list[Forbidden]:
        """What is forbidden after this step. The list is empty if the step itself is."""
        is_at_vertex = (u, v) in self._ties_at_vertices
        if before is None and not (is_at_vertex and v in self._places):
            return []
        if is_at_vertex and u in self._places:
            return [_NOTHING]
        after: set[tuple[str, ...]] = set()
        # An edge that was inserted is no part of any banned sequence.
        if before is not None and not is_at_vertex and v in self._heads.get(u, ()):
            road = self._road_under.get((u, v), ((u, v), 1))[0]
            after = {rest[1:] for rest in before if rest[0] == road[1]}.union(self._begun.get(road, ()))
        if () in after:
            return []
        return [None if v in self._impassable else frozenset(after)]

    def _explore(self) -> None:
        waiting: list[tuple[str, Forbidden]] = [(vertex, None) for vertex in self._impassable]
        waiting += [(vertex, _NOTHING) for vertex in self._heads]
        while waiting:
            u, before = waiting.pop()
            if before != _NOTHING:
                if before in self._others.setdefault(u, {}):
                    continue
                position = self._others[u][before] = f"\0{len(self._vertex_at)}"
                self._vertex_at[position] = u
            steps = ((v, after) for v in self._heads.get(u, ()) for after in self._step(before, u, v))
            waiting += [(v, after) for v, after in steps if after]
