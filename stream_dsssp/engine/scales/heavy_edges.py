"""Levels, cut-offs, and which edges are heavy for one threshold tau.

An edge's level is floor(log2(weight)). A vertex's cut-off is the highest level i at which it has at
least tau * 2^i edges of level i or less, or *none* if there is no such level. An edge is heavy if its
level is within the cut-off of either end. As weights rise, cut-offs only fall and heavy edges only
turn light; as they fall, the reverse. Either way all the upkeep together is O(m log n).

Levels are counted here from the highest one that needs only a single edge. Lighter edges, and zero
weights, share that level 0; edges too long ever to be heavy share the level `level_count`.
"""

import math

from stream_dsssp.engine.arrays import Floats, flags, floats, ints
from stream_dsssp.engine.routing_graph import RoutingGraph

NO_CUTOFF = -1


class HeavyEdges:
    def __init__(self, routing: RoutingGraph, weights: Floats, tau: float) -> None:
        self.routing = routing
        vertex_room, edge_room = len(routing.first), len(routing.tail)
        self.level_count = vertex_room.bit_length() + 2
        mantissa, exponent = math.frexp(tau)
        lowest = -exponent + (mantissa == 0.5)
        self.needed = floats(self.level_count)
        self.weight_limit = floats(self.level_count)
        for level in range(self.level_count):
            self.needed[level] = math.ldexp(tau, lowest + level)
            self.weight_limit[level] = math.ldexp(1.0, min(lowest + level + 1, 1023))

        self.level = flags(edge_room, self.level_count)
        self.at_level = ints(vertex_room * (self.level_count + 1))
        self.cutoff = ints(vertex_room, NO_CUTOFF)
        self.is_heavy = flags(edge_room)
        self.count = 0
        self.work = 0
        self._classify(weights)

    def _classify(self, weights: Floats) -> None:
        for edge in range(self.routing.edge_count):
            self.level[edge] = self._level_of(weights[edge])
            self._tally(edge, 1)
        for vertex in range(self.routing.vertex_count):
            self.cutoff[vertex] = self._cutoff_of(vertex)
        for edge in range(self.routing.edge_count):
            self.is_heavy[edge] = self._within_cutoff(edge)
            self.count += self.is_heavy[edge]
        self.work += self.routing.edge_count

    def move(self, edge: int, weight: float) -> list[int] | None:
        """Records a new weight, infinite for a removal. Returns any edges that turned heavy or light."""
        level = self._level_of(weight)
        if level == self.level[edge]:
            return None
        self._tally(edge, -1)
        self.level[edge] = level
        self._tally(edge, 1)
        turned: list[int] = []
        self._move_cutoff(self.routing.tail[edge], turned)
        self._move_cutoff(self.routing.head[edge], turned)
        self._review(edge, turned)
        return turned

    def _move_cutoff(self, vertex: int, turned: list[int]) -> None:
        cutoff = self._cutoff_of(vertex)
        if cutoff != self.cutoff[vertex]:
            self.cutoff[vertex] = cutoff
            for slot in range(self.routing.first[vertex], self.routing.end[vertex]):
                self._review(self.routing.edge[slot], turned)

    def _review(self, edge: int, turned: list[int]) -> None:
        self.work += 1
        if self.is_heavy[edge] != self._within_cutoff(edge):
            self.is_heavy[edge] ^= 1
            self.count += 1 if self.is_heavy[edge] else -1
            turned.append(edge)

    def _level_of(self, weight: float) -> int:
        level = 0
        while level < self.level_count and weight >= self.weight_limit[level]:
            level += 1
        return level

    def _tally(self, edge: int, change: int) -> None:
        self.at_level[self.routing.tail[edge] * (self.level_count + 1) + self.level[edge]] += change
        self.at_level[self.routing.head[edge] * (self.level_count + 1) + self.level[edge]] += change

    def _cutoff_of(self, vertex: int) -> int:
        cutoff = NO_CUTOFF
        edges = 0
        for level in range(self.level_count):
            edges += self.at_level[vertex * (self.level_count + 1) + level]
            if edges >= self.needed[level]:
                cutoff = level
        return cutoff

    def _within_cutoff(self, edge: int) -> bool:
        return self.level[edge] <= max(
            self.cutoff[self.routing.tail[edge]], self.cutoff[self.routing.head[edge]]
        )
