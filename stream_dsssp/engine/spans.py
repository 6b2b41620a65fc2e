"""The weights of what is folded out of the routing graph.

A node is folded when it has at most two neighbours left, which are its *upper* nodes. A *span* stands for
the shortest way between the node and one of them, through nodes that were folded earlier. Node n has spans
2n and 2n + 1. If it has both, it becomes an *inner* node of the *outer* span, which joins its upper nodes.
That span belongs to the upper node that is folded next or, if both are junctions, to the routing graph.

Invariant:

    weight(span) = min(its own edge, and for each inner node the sum of that node's two spans).

A change climbs from an edge through at most `MOST_ROUNDS` spans, and a folded node finds its way to the
junctions in as many steps, so both take constant time. A weight is always summed afresh from its parts,
so rounding cannot build up.

Directed, span s has two *arcs*: 2s runs down from its upper node, and 2s + 1 runs up. Undirected, it has
the one arc s. This is a contraction hierarchy that stops before it would need more edges than it removes.
"""

import math

import cython
import numpy as np

from stream_dsssp.engine.arrays import Floats, Ints, cache_aligned, floats, grown, ints
from stream_dsssp.engine.live_graph import LiveGraph
from stream_dsssp.engine.routing_graph import RoutingGraph

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

INF = math.inf
NONE = -1


def coded(number: int) -> int:
    """Makes a routing graph's number negative, to tell it from a span's or arc's. It also decodes one."""
    return -2 - number


class Spans:
    def __init__(self, live: LiveGraph, capacity: int) -> None:
        self.live = live
        self.routing: RoutingGraph = None  # type: ignore[assignment]
        self.directed = live.directed
        # This is each node's vertex in the routing graph, or NONE if the node is folded.
        self.junction = ints(live.vertex_count, NONE)
        # The arrays below are interleaved, so that an update finds a node's two spans in one cache line.
        words = cache_aligned(8 * capacity)
        arcs = words.reshape(-1, 4 if self.directed else 8)
        arcs[: 2 * live.vertex_count << self.directed, 2] = NONE
        self.weight: Floats = arcs.view(np.float64)[:, 0].data  # by arc
        self.own_edge: Ints = arcs[:, 2].data  # by arc
        self.outer: Ints = words[3::8].data  # the span that it is a part of, a coded pair, or NONE
        self.first_inner: Ints = words[7::8].data
        self.upper: Ints = ints(capacity) if self.directed else words[4::8].data
        self.next_inner: Ints = ints(live.vertex_count) if self.directed else words[5::16].data  # by node
        self.barrier = grown(floats(1), 2, INF)  # zero and infinity
        # What `find_anchors` found: one or two junctions' nodes, and the distance from each.
        self.anchor = self.other_anchor = NONE
        self.offset = self.other_offset = INF

    def update(self, arc: int) -> None:
        """Computes an arc's weight again, and then those of its outer spans, until one does not change."""
        while True:
            span = arc >> self.directed
            outer, weight = self.outer[span], self._sum_of_parts(arc)
            if weight == self.weight[arc]:
                return
            self.weight[arc] = weight
            if outer < 0:
                break
            is_turned = self.directed and self.upper[span] != self.upper[outer]
            arc = outer << self.directed | (arc ^ is_turned) & self.directed
        if outer != NONE:
            self.routing.write(coded(outer) << self.directed | arc & self.directed, weight)

    def warm(self, span: int) -> None:
        """Prefetches what `update` will read of a span. That usually brings the node's other span too."""
        prefetch(self.outer[span])
        if self.directed:
            prefetch(self.upper[span])
            prefetch(self.next_inner[min(span >> 1, len(self.next_inner) - 1)])

    def weigh_all(self, span_count: int, folded: Ints) -> None:
        """Computes every span's weight. `folded` lists each folded node after its inner nodes.

        A way that does not exist is not skipped, but has infinity added from `barrier`. That avoids a
        branch that the CPU could not predict.
        """
        plain_below = 0 if self.live.disabled_count else self.live.first_tie
        for arc in range(span_count << self.directed):
            edge = self.own_edge[arc]
            if edge < plain_below:
                self.weight[arc] = self.live.weight[max(edge, 0)] + self.barrier[edge == NONE]
            else:
                self.weight[arc] = self.live.usable_weight(edge)
        for index in range(len(folded)):
            node = folded[index]
            outer, barrier = max(self.outer[2 * node], 0), self.barrier[self.outer[2 * node] < 0]
            for arc in range(outer << self.directed, (outer + 1) << self.directed):
                self.weight[arc] = min(self.weight[arc], self._way_through(node, arc) + barrier)

    def remove_inner(self, span: int, node: int) -> None:
        if self.first_inner[span] == node:
            self.first_inner[span] = self.next_inner[node]
        else:
            before = self.first_inner[span]
            while self.next_inner[before] != node:
                before = self.next_inner[before]
            self.next_inner[before] = self.next_inner[node]
        for arc in range(span << self.directed, (span + 1) << self.directed):
            self.update(arc)

    def find_anchors(self, node: int) -> None:
        """Finds the node's one or two *anchors*. The last junction on any route to it is one of them."""
        other, offset, other_offset = NONE, 0.0, INF
        while node != NONE and self.junction[node] == NONE:
            # `other` is one of this node's upper nodes, so the search stays two nodes wide.
            near = 2 * node + (other != NONE and self.upper[2 * node + 1] == other)
            other_offset = min(other_offset, offset + self.weight[near << self.directed])
            offset += self.weight[(near ^ 1) << self.directed]
            other, node = self.upper[near], self.upper[near ^ 1]
            if node == NONE or (self.outer[near] >= 0 and self.outer[near] >> 1 == other):
                node, other, offset, other_offset = other, node, other_offset, offset
        self.anchor, self.other_anchor, self.offset, self.other_offset = node, other, offset, other_offset

    def list_way_down(self, anchor: int, node: int, route: list[int]) -> None:
        """Adds the nodes after `anchor` on its shortest way to `node`."""
        if node == anchor:
            return
        span = 2 * node + (self._way_down(anchor, 2 * node + 1) < self._way_down(anchor, 2 * node))
        self.list_way_down(anchor, self.upper[span], route)
        self.list_inner(span << self.directed, self.upper[span], route)
        route.append(node)

    def list_inner(self, arc: int, start: int, route: list[int]) -> None:
        """Adds the nodes between the ends of an arc, along its shortest way from the end `start`."""
        node = self.first_inner[arc >> self.directed]
        while node != NONE:
            entry = 2 * node + (self.upper[2 * node] != start)
            down, up = entry << self.directed, (entry ^ 1) << self.directed | self.directed
            if self.weight[down] + self.weight[up] == self.weight[arc]:
                self.list_inner(down, start, route)
                route.append(node)
                self.list_inner(up, node, route)
                return
            node = self.next_inner[node]

    def _way_down(self, anchor: int, span: int) -> float:
        self.find_anchors(self.upper[span])
        if anchor != self.anchor and anchor != self.other_anchor:
            return INF
        offset = self.offset if anchor == self.anchor else self.other_offset
        return offset + self.weight[span << self.directed]

    def _sum_of_parts(self, arc: int) -> float:
        edge, node = self.own_edge[arc], self.first_inner[arc >> self.directed]
        least = INF if edge == NONE else self.live.usable_weight(edge)
        while node != NONE:
            least, node = min(least, self._way_through(node, arc)), self.next_inner[node]
        return least

    def _way_through(self, node: int, arc: int) -> float:
        """The length of the arc's way through one of its inner nodes."""
        if not self.directed:
            return self.weight[2 * node] + self.weight[2 * node + 1]
        entry = 2 * node + ((self.upper[2 * node] != self.upper[arc >> 1]) ^ (arc & 1))
        return self.weight[2 * entry] + self.weight[2 * (entry ^ 1) + 1]
