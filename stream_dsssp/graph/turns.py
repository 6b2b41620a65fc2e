"""The ways through vertices that a directed graph forbids, and the copies of vertices that enforce them.

A *state* is the longest end of a trip so far that begins a banned sequence, as in the Aho-Corasick automaton.
Each state gets a copy of its last vertex, and a step that would complete a banned sequence gets no arc.
An impassable vertex gets one copy, which arcs enter and none leave.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stream_dsssp.graph.copies import Copies
from stream_dsssp.graph.draft import Indexes, Walk
from stream_dsssp.graph.ties import Ties

# An edge's index, tail and head, and the ends of the road that it runs along. A tie at a vertex has no road.
_Edge = tuple[int, int, int, int, int]
_NO_ROAD = -1


@dataclass(frozen=True, eq=False)
class Turns:
    banned: tuple[Walk, ...]
    """Sequences of three or more vertices that no trip may follow. A tie counts as the road it runs along."""
    impassable: Indexes
    """Vertices where a trip may start or end, but that it may not pass: barriers, zones and places."""


def copies_for(turns: Turns, vertex_count: int, tails: Indexes, heads: Indexes, ties: Ties) -> Copies:
    entrance = np.arange(vertex_count, dtype=np.int32)
    entrance[turns.impassable] = vertex_count + np.arange(len(turns.impassable))
    states = _States(turns, entrance)

    # Only the edges at these vertices need a look one by one.
    first_tie = len(tails) - len(ties.roads)
    has_choices = np.zeros(vertex_count, np.bool_)
    has_choices[list(states.at)] = True
    has_choices[tails[first_tie:][ties.roads < 0]] = True
    is_intricate = has_choices[tails] | has_choices[heads]
    edges = np.flatnonzero(is_intricate)
    roads = edges.copy()
    roads[edges >= first_tie] = ties.roads[edges[edges >= first_tie] - first_tie]
    road_ends = np.where(roads < 0, _NO_ROAD, (tails[roads], heads[roads]))
    listed = list(zip(*np.vstack((edges, tails[edges], heads[edges], road_ends)).tolist(), strict=True))

    states.number(listed)
    arcs = np.array([(edge[0], *arc) for edge in listed for arc in states.arcs(edge)], np.int32)
    entering = np.flatnonzero((entrance >= vertex_count)[heads] & ~is_intricate)
    columns = np.hstack(
        (arcs.reshape(-1, 3).T, (entering, tails[entering], entrance[heads[entering]])), dtype=np.int32
    )
    arc_edges, arc_tails, arc_heads = np.ascontiguousarray(columns)
    return Copies(np.array(states.copied, np.int32), arc_edges, arc_tails, arc_heads, turns.impassable)


class _States:
    def __init__(self, turns: Turns, entrance: Indexes) -> None:
        self._entrance, self._impassable = entrance, set(turns.impassable.tolist())
        self._banned = {walk for walk in turns.banned if self._impassable.isdisjoint(walk[1:-1])}
        self._nodes: dict[Walk, int] = {}
        self.copied: list[int] = turns.impassable.tolist()
        self.at: dict[int, list[Walk]] = defaultdict(list)
        for state in sorted({walk[:size] for walk in self._banned for size in range(2, len(walk))}):
            self.at[state[-1]].append(state)

    def number(self, edges: list[_Edge]) -> None:
        """Gives each state a node. The vertex itself stands for a trip with no ban under way."""
        arrivals = defaultdict(list)
        for _, _, head, road_tail, road_head in edges:
            if head == road_head:
                arrivals[head].append((road_tail, head))
        begin_a_turn = {walk[:2] for walk in self._banned if len(walk) > 3 or walk[0] != walk[2]}
        for vertex, states in self.at.items():
            # Where only turning round is banned, a node for each direction is enough, since a trip may start
            # at either. The street then becomes two separate chains, which the engine can fold.
            is_divided = begin_a_turn.isdisjoint(arrivals[vertex]) and len(
                set(arrivals[vertex]).intersection(states)
            ) == max(2, len(set(arrivals[vertex])))
            own = min(arrivals[vertex]) if is_divided else (vertex,)
            for state in states:
                if state != own:
                    self._nodes[state] = len(self._entrance) + len(self.copied)
                    self.copied.append(vertex)
            self._nodes[own] = vertex
            states += [] if is_divided else [own]

    def arcs(self, edge: _Edge) -> Iterator[tuple[int, int]]:
        _, tail, head, road_tail, road_head = edge
        if road_tail == _NO_ROAD:
            yield from self._arcs_at_vertex(tail, head)
            return
        for state in self.at.get(tail) or [(road_tail,)]:
            walk = (*state, road_head)
            ends = [walk[start:] for start in range(len(state))]
            if self._banned.isdisjoint(ends):
                reached = (self._nodes[end] for end in ends if head == road_head and end in self._nodes)
                yield self._nodes[state] if tail in self.at else tail, next(reached, self._entrance[head])

    def _arcs_at_vertex(self, tail: int, head: int) -> list[tuple[int, int]]:
        """A place at a vertex starts and ends trips as that vertex does. Places are the last vertices."""
        vertex, place = sorted((tail, head))
        nodes = {vertex, int(self._entrance[vertex]), *(self._nodes[one] for one in self.at.get(vertex, ()))}
        return [(place, node) if tail == place else (node, self._entrance[place]) for node in sorted(nodes)]
