"""Builds the routing graph from the live graph, and keeps it up to date.

Invariant: after `catch_up`, the written weights give the same distances between junctions as the live graph
does. Building costs a few scans and a Dijkstra run, and passing on one change takes constant time.

The routing graph's vertices are the *junctions*: the nodes that are not folded (see `spans.py`). Sources,
watches and the ends of inserted edges must be junctions, so they are *unfolded* if need be. Each arc of a
live edge has one *target*, to which its changes go. That is the arc of a span, or else an edge of the
routing graph that has nothing folded into it.
"""

import math
from typing import Any

import cython
import numpy as np

from stream_dsssp.engine.adjacency import Adjacency
from stream_dsssp.engine.arrays import Ints, floats, grown, ints, roomier
from stream_dsssp.engine.base_tree import preorder
from stream_dsssp.engine.elimination import Elimination
from stream_dsssp.engine.live_graph import LiveGraph
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.spans import Spans, coded

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf
NONE = SEVERAL = -1


class Folding:
    def __init__(self, live: LiveGraph, reverse: bool) -> None:
        """With `reverse`, the routing graph has every arc turned round. Unusable until `build`."""
        self.live, self.reverse = live, reverse and live.directed
        self.node_count, self.edge_count = self.live.vertex_count, self.live.edge_count
        self.spans = Spans(live, 3 * self.node_count)
        self.target = ints(self.edge_count, SEVERAL)
        self.targets: dict[int, list[int]] = {}  # for edges that have several arcs, because of copies
        self.unfolded_count = 0

    def build(self, kept: "Ints | None", roots: list[int]) -> None:
        """Fold all but the `kept` nodes; with None, fold nothing.

        Junctions are numbered so that each subtree of the routes from `roots` is together in memory.
        """
        elimination = self._eliminate(kept)
        self.order = grown(elimination.order[: elimination.folded_count], elimination.folded_count)
        self.pair_span = elimination.pair_span
        self.span_count = elimination.span_count
        self._aim_edges(elimination.pair_edges)
        ends, nodes = elimination.pair_ends, np.flatnonzero(np.asarray(elimination.degree) != NONE)
        elimination = None  # type: ignore[assignment]
        self._route_among(nodes, ends, floats(len(ends) if self.live.directed else len(ends) // 2, INF))
        self._weigh_all()
        self.routing.apply_all()
        if kept is not None:
            number = preorder(self.routing, self.junctions_of(roots))
            nodes[np.asarray(number)] = nodes.copy()
            self._route_among(nodes, ends, self.routing.weight)
        self.routing.clear_pending()
        self.routing.has_risen = self.routing.has_fallen = False
        self.live.pending_count = 0

    def catch_up(self) -> None:
        """Write what is pending in the live graph to the routing graph."""
        live = self.live
        while self.node_count < live.vertex_count:
            self._add_junction(self.node_count)
            self.node_count += 1
        while self.edge_count < live.edge_count:
            self._attach(self.edge_count)
            self.edge_count += 1
        if live.switched:
            live.list_switched_edges()
        if live.pending_count == len(live.pending):
            self._weigh_all()
        else:
            for index in range(live.pending_count):
                if index + 12 < live.pending_count:
                    self._warm_updates(
                        live.pending[index + 12], live.pending[index + 8], live.pending[index + 4]
                    )
                self._update(live.pending[index])
        live.pending_count = 0

    def warm_ends(self, tail: int, head: int) -> None:
        """Prefetches the spans of an edge's ends into the CPU cache. One of them usually holds the edge."""
        self.spans.warm(2 * tail)
        self.spans.warm(2 * head)

    def warm_edge(self, edge: int, tail: int, head: int) -> None:
        """Prefetches the edge's target, and the next spans that a change to it may reach."""
        prefetch(self.target[edge])
        self.spans.warm(max(self.spans.outer[2 * tail], 0))
        self.spans.warm(max(self.spans.outer[2 * head], 0))

    def unfold(self, node: int) -> int:
        """Makes the node a junction, and its upper nodes too. Returns its number in the routing graph."""
        spans = self.spans
        if spans.junction[node] != NONE:
            return spans.junction[node]
        outer, junction = spans.outer[2 * node], self._add_junction(node)
        for span in range(2 * node, 2 * node + 2):
            if spans.upper[span] != NONE:
                edge = self._add_pair(self.unfold(spans.upper[span]), junction, span)
                spans.outer[span] = coded(edge >> spans.directed)
                self._write_pair(edge >> spans.directed)
        if outer != NONE:
            spans.remove_inner(outer, node)
        self.unfolded_count += 1
        return junction

    def junctions_of(self, vertices: list[int]) -> Ints:
        """Returns the junctions of these vertices and of their copies. They must all be unfolded."""
        nodes = [node for vertex in vertices for node in self.live.nodes_of(vertex)]
        return np.asarray(self.spans.junction)[nodes].data

    def full_route(self, junctions: list[int], node: int) -> list[int]:
        """Expands a route over junctions into vertices, and continues it from the last one to `node`."""
        spans, before = self.spans, junctions[0]
        route = [self.node[before]]
        for junction in junctions[1:]:
            edge = self.routing.find_edge(before, junction) if len(self.order) else NONE
            span = NONE if edge == NONE else self.pair_span[edge >> spans.directed]
            if span != NONE:
                spans.list_inner(span << spans.directed | edge & spans.directed, self.node[before], route)
            route.append(self.node[junction])
            before = junction
        spans.list_way_down(self.node[before], node, route)
        if len(set(route)) < len(route):
            route = _without_loops(route)
        has_copies = self.live.first_added > self.live.loaded_vertices
        return [self.live.vertex_of(step) for step in route] if has_copies else route

    def _eliminate(self, kept: "Ints | None") -> Elimination:
        live, elimination = self.live, Elimination(self.spans)
        if live.edge_count == live.loaded_edges and not len(live.copies.edges):
            elimination.start_from(live.adjacency, ints(0), self.reverse)
        else:
            edges, tails, heads = _arcs_of(live)
            elimination.start_from(
                Adjacency(self.node_count, tails, heads, live.directed), edges, self.reverse
            )
        if kept is not None:
            elimination.fold_all_but(kept)
        elimination.list_pairs()
        return elimination

    def _aim_edges(self, pair_edges: Ints) -> None:
        directed = self.spans.directed
        for index in range(len(self.order)):
            for arc in range(2 * self.order[index] << directed, 2 * self.order[index] + 2 << directed):
                self._aim(self.spans.own_edge[arc], arc)
        for pair in range(len(self.pair_span)):
            span = self.pair_span[pair]
            if span != NONE:
                self.spans.outer[span] = coded(pair)
            for way in range(1 + directed):
                target = coded(pair << directed | way) if span == NONE else span << directed | way
                self._aim(pair_edges[2 * pair + way], target)

    def _aim(self, edge: int, target: int) -> None:
        """Adds a target for the edge. An edge with more than one has them in `targets`."""
        if edge == NONE:
            return
        if self.target[edge] != SEVERAL:
            self.targets[edge], self.target[edge] = [self.target[edge], target], SEVERAL
        elif self.targets and edge in self.targets:
            self.targets[edge].append(target)
        else:
            self.target[edge] = target

    def _route_among(self, nodes: Any, pair_ends: Ints, weights: Any) -> None:
        """Builds the routing graph, with these nodes as its junctions in this order."""
        junction = np.asarray(self.spans.junction)
        junction[nodes] = np.arange(len(nodes), dtype=np.int32)
        ends = junction[np.asarray(pair_ends)].reshape(-1, 2)
        tails, heads = (ends, ends[:, ::-1]) if self.live.directed else ends.T
        self.node = nodes.astype(np.int32).data  # of each junction
        self.routing = self.spans.routing = RoutingGraph(
            len(nodes), tails.flatten().data, heads.flatten().data, weights, self.live.directed
        )

    def _warm_updates(self, last: int, middle: int, first: int) -> None:
        """Prefetches for three edges that `_update` will get, `first` soonest.

        Each edge comes here three times, and each visit reads what its previous visit fetched.
        """
        prefetch(self.target[last])
        prefetch(self.live.weight[last])
        self.spans.warm(max(self.target[middle], 0) >> self.spans.directed)
        self.spans.warm(max(self.spans.outer[max(self.target[first], 0) >> self.spans.directed], 0))

    def _update(self, edge: int) -> None:
        if self.target[edge] != SEVERAL:
            self._update_target(edge, self.target[edge])
        else:
            for target in self.targets.get(edge, ()):
                self._update_target(edge, target)

    def _update_target(self, edge: int, target: int) -> None:
        if target >= 0:
            self.spans.update(target)
        else:
            self.routing.write(coded(target), self.live.usable_weight(edge))

    def _weigh_all(self) -> None:
        """Computes every span's weight once. When many edges changed, this is quicker than `_update`."""
        with cython.nogil:
            self.spans.weigh_all(self.span_count if len(self.order) else 0, self.order)
            for pair in range(self.routing.edge_count >> self.spans.directed):
                if self.pair_span[pair] != NONE:
                    self._write_pair(pair)
            for edge in range(self.edge_count):
                if self.target[edge] < SEVERAL:
                    self.routing.write(coded(self.target[edge]), self.live.usable_weight(edge))
        for edge in self.targets:
            self._update(edge)

    def _write_pair(self, pair: int) -> None:
        directed = self.spans.directed
        for way in range(1 + directed):
            self.routing.write(
                pair << directed | way, self.spans.weight[self.pair_span[pair] << directed | way]
            )

    def _attach(self, edge: int) -> None:
        """Give an inserted edge its targets."""
        if edge == len(self.target):
            self.target = grown(self.target, roomier(edge), SEVERAL)
        if self.live.first_added == self.live.loaded_vertices:
            self._attach_arc(edge, self.live.tail(edge), self.live.head(edge))
        else:
            for tail, head in self.live.arcs_of_added(edge):
                self._attach_arc(edge, tail, head)

    def _attach_arc(self, edge: int, tail: int, head: int) -> None:
        directed, start, end = self.spans.directed, self.unfold(tail), self.unfold(head)
        if self.reverse:
            start, end = end, start
        # Only a reverse arc, or something folded, can have made them a pair already.
        routing_edge = self.routing.find_edge(start, end) if directed or len(self.order) else NONE
        if routing_edge == NONE:
            routing_edge = self._add_pair(start, end, NONE)
        span = self.pair_span[routing_edge >> directed]
        if span == NONE:
            self._aim(edge, coded(routing_edge))
        else:
            arc = span << directed | routing_edge & directed
            self.spans.own_edge[arc] = edge
            self._aim(edge, arc)

    def _add_junction(self, node: int) -> int:
        junction = self.routing.add_vertex()
        if junction == len(self.node):
            self.node = grown(self.node, roomier(junction))
        if node == len(self.spans.junction):
            self.spans.junction = grown(self.spans.junction, roomier(node), NONE)
        self.node[junction], self.spans.junction[node] = node, junction
        return junction

    def _add_pair(self, tail: int, head: int, span: int) -> int:
        edge = self.routing.add_pair(tail, head)
        pair = edge >> self.spans.directed
        if pair == len(self.pair_span):
            self.pair_span = grown(self.pair_span, roomier(pair))
        self.pair_span[pair] = span
        return edge


def _arcs_of(live: Any) -> list[Ints]:
    """Returns three columns: the edge, tail and head of every arc between nodes."""
    graph, copies = live.graph, live.copies
    is_plain = np.ones(live.loaded_edges, bool)
    is_plain[copies.edges] = False
    added = range(live.loaded_edges, live.edge_count)
    rows = [(edge, *ends) for edge in added for ends in live.arcs_of_added(edge)]
    parts = zip(
        (np.flatnonzero(is_plain), graph.tails[is_plain], graph.heads[is_plain]),
        (copies.edges, copies.tails, copies.heads),
        np.array(rows, np.int32).reshape(-1, 3).T,
        strict=True,
    )
    return [np.concatenate(columns, dtype=np.int32, casting="unsafe").data for columns in parts]


def _without_loops(route: list[int]) -> list[int]:
    """Cuts out loops. With zero weights, the way to a folded node can double back over the route."""
    last_visit = {node: index for index, node in enumerate(route)}
    simple, index = [], 0
    while index < len(route):
        simple.append(route[index])
        index = last_visit[route[index]] + 1
    return simple
