"""Chooses the nodes to fold, and gives each its spans (see `spans.py`).

Invariant: a node is folded only when it has at most two neighbours left, and two neighbours are never folded
in the same round. The cost is one scan for each of at most `MOST_ROUNDS` rounds.

A chain shrinks by a third or more in a round, so its spans form a shallow tree. Folding a node may leave its
neighbours with only two, so dead ends, side loops and short parallel streets are all folded.
"""

import cython
import numpy as np

from stream_dsssp.engine.adjacency import Adjacency
from stream_dsssp.engine.arrays import Ints, flags, grown, ints
from stream_dsssp.engine.spans import Spans

NONE = -1
MOST_ROUNDS = 16
# Two vertices may share very many neighbours. These maxima keep updates, and folding itself, quick there.
MOST_INNER_NODES = 4
LONGEST_SCAN = 64


class Elimination:
    def __init__(self, spans: Spans) -> None:
        self.spans = spans
        self.node_count = self.spans.live.vertex_count
        self.order = ints(self.node_count)  # the folded nodes, each after its inner nodes
        self.folded_count = 0

    def start_from(self, adjacency: Adjacency, edges: Ints, reverse: bool) -> None:
        """`edges` maps the adjacency's edge numbers to the live graph's. It is empty if they are the same."""
        self.first, slots = adjacency.first, len(adjacency.neighbor)
        self.neighbor = grown(adjacency.neighbor, slots)  # NONE once the neighbour is folded away
        self.twin = ints(slots)  # the same pair's slot at the neighbour
        self.own_edge = ints(slots)
        self.first_inner = ints(slots, NONE)
        self.degree = np.diff(self.first).data
        cursor = grown(self.first, self.node_count + 1)
        for slot in range(slots):
            twin = self.twin[slot] = cursor[self.neighbor[slot]]
            cursor[self.neighbor[slot]] += 1
            edge = adjacency.edge[twin if reverse else slot]
            self.own_edge[slot] = edges[edge] if len(edges) and edge != NONE else edge

    def fold_all_but(self, kept: Ints) -> None:
        """`kept` is above zero for the nodes that must stay."""
        busy_in = flags(self.node_count)
        waiting, count = ints(self.node_count), 0
        with cython.nogil:
            for node in range(self.node_count):
                waiting[count] = node
                count += kept[node] == 0
            for number in range(1, MOST_ROUNDS + 1):
                left = 0
                for index in range(count):
                    node = waiting[left] = waiting[index]
                    is_free = self.degree[node] <= 2 and busy_in[node] != number
                    if not (is_free and self._fold(node)):
                        left += 1
                        continue
                    for span in range(2 * node, 2 * node + 2):
                        if self.spans.upper[span] != NONE:
                            busy_in[self.spans.upper[span]] = number
                if left == count:
                    break
                count = left

    def list_pairs(self) -> None:
        """Lists the pairs of neighbours that are left. Each pair with inner nodes gets a new span."""
        pair_count = int(np.maximum(self.degree, 0).sum()) // 2
        self.pair_ends, self.pair_edges = ints(2 * pair_count), ints(2 * pair_count)
        self.pair_span = ints(pair_count, NONE)
        self.span_count, pair = 2 * self.node_count, 0
        for node in range(self.node_count):
            for slot in range(self.first[node], self.first[node + 1] if self.degree[node] > 0 else 0):
                if self.neighbor[slot] < node:
                    continue
                self.pair_ends[2 * pair], self.pair_ends[2 * pair + 1] = node, self.neighbor[slot]
                self.pair_edges[2 * pair] = self.own_edge[slot]
                self.pair_edges[2 * pair + 1] = self.own_edge[self.twin[slot]]
                if self.first_inner[slot] != NONE:
                    self.pair_span[pair] = self.span_count
                    self._make_span(self.span_count, self.twin[slot])
                    self.span_count += 1
                pair += 1

    def _fold(self, node: int) -> bool:
        """Folds a node with at most two neighbours. Returns False if one of the maxima forbids it."""
        one = other = NONE
        for slot in range(self.first[node], self.first[node + 1]):
            if self.neighbor[slot] != NONE:
                one, other = slot, one
        beside = NONE
        if other != NONE:
            beside = self._find_slot(self.neighbor[one], self.neighbor[other])
            if beside < NONE or (beside != NONE and self._inner_count(beside) == MOST_INNER_NODES):
                return False
        self._make_span(2 * node, one)
        self._make_span(2 * node + 1, other)
        if other != NONE and beside == NONE:
            beside = self._join(one, other)
        else:
            self._drop(one)
            self._drop(other)
        if beside != NONE:
            self.spans.next_inner[node] = self.first_inner[beside]
            self.first_inner[beside] = self.first_inner[self.twin[beside]] = node
        self.degree[node] = NONE
        self.order[self.folded_count] = node
        self.folded_count += 1
        return True

    def _make_span(self, span: int, slot: int) -> None:
        """Fills in a span from the slot at its lower end. If `slot` is NONE, the span is empty."""
        directed, is_empty = self.spans.directed, slot == NONE
        self.spans.upper[span] = NONE if is_empty else self.neighbor[slot]
        self.spans.outer[span] = NONE
        self.spans.own_edge[span << directed | directed] = NONE if is_empty else self.own_edge[slot]
        self.spans.own_edge[span << directed] = NONE if is_empty else self.own_edge[self.twin[slot]]
        inner = self.spans.first_inner[span] = NONE if is_empty else self.first_inner[slot]
        while inner != NONE:
            self.spans.outer[2 * inner] = self.spans.outer[2 * inner + 1] = span
            inner = self.spans.next_inner[inner]

    def _join(self, one: int, other: int) -> int:
        """Makes the node's two neighbours a pair, in the slots that they had for the node."""
        forth, back = self.twin[one], self.twin[other]
        self.neighbor[forth], self.neighbor[back] = self.neighbor[other], self.neighbor[one]
        self.twin[forth], self.twin[back] = back, forth
        self.own_edge[forth] = self.own_edge[back] = self.first_inner[forth] = NONE
        return forth

    def _drop(self, slot: int) -> None:
        if slot != NONE:
            self.neighbor[self.twin[slot]] = NONE
            self.degree[self.neighbor[slot]] -= 1

    def _find_slot(self, one: int, other: int) -> int:
        """Returns a slot that joins the two, or NONE. Returns NONE - 1 if a search would take too long."""
        if self.first[other + 1] - self.first[other] < self.first[one + 1] - self.first[one]:
            one, other = other, one
        if self.first[one + 1] - self.first[one] > LONGEST_SCAN:
            return NONE - 1
        for slot in range(self.first[one], self.first[one + 1]):
            if self.neighbor[slot] == other:
                return slot
        return NONE

    def _inner_count(self, slot: int) -> int:
        count, inner = 0, self.first_inner[slot]
        while inner != NONE:
            count, inner = count + 1, self.spans.next_inner[inner]
        return count
