"""Decremental connectivity after Holm, de Lichtenberg and Thorup: O(log^2 n) amortised per deletion.

Every edge has a rank (their "level"). Forest r spans the edges of rank r or more, and its trees have
at most n / 2^r vertices. When a tree edge goes, the smaller side is searched for a replacement from
that edge's rank down, and each edge looked at in vain pays by moving one rank up.
"""

from stream_dsssp.engine.arrays import Ints, flags, ints
from stream_dsssp.engine.scales.euler_tours import EulerTours
from stream_dsssp.engine.scales.merges import Merges

TREE_EDGE_OF_RANK = 1
HAS_SPARE_EDGES = 2


class Connectivity:
    def __init__(self, vertex_count: int, tail: Ints, head: Ints, present: Ints) -> None:
        """Starts with the edges flagged in `present`. `component` is not updated by later deletions."""
        self.vertex_count = vertex_count
        self.tail = tail
        self.head = head
        ranks = max(vertex_count, 1).bit_length()
        self.tours = EulerTours(1 + 3 * vertex_count * ranks)
        self.rank = flags(len(present))
        # A tree edge's *seat* is the index of its nodes in the tours. Its replacement reuses that seat.
        self.seat = ints(len(present), -1)
        self.seated = ints(vertex_count)
        # Spare (non-tree) edges are listed at both ends, by rank. Half 2e is at the tail, 2e + 1 at the head.
        self.first_spare = ints(vertex_count * ranks, -1)
        self.next_spare = ints(2 * len(present))
        self.previous_spare = ints(2 * len(present))
        self.component = self._span(present)

    def _span(self, present: Ints) -> Ints:
        merges = Merges(self.vertex_count)
        seats = 0
        for edge in range(len(present)):
            if not present[edge]:
                continue
            if merges.join(self.tail[edge], self.head[edge]) is None:
                self._list_spare(edge)
            else:
                self._seat(edge, seats)
                seats += 1
        return merges.component

    def delete(self, edge: int) -> list[int] | None:
        """Remove a present edge. If its component splits, return the vertices of the smaller side."""
        seat = self.seat[edge]
        if seat < 0:
            self._unlist_spare(edge)
            return None
        for rank in range(self.rank[edge] + 1):
            there = self._seat_node(seat, rank)
            self.tours.cut(there, there + 1)
        for rank in range(self.rank[edge], -1, -1):
            replacement = self._find_replacement(self._smaller_side(edge, rank), rank)
            if replacement >= 0:
                self._seat(replacement, seat)
                return None
        nodes = self.tours.members(self._smaller_side(edge, 0))
        return [node - 1 for node in nodes if node <= self.vertex_count]

    def _smaller_side(self, edge: int, rank: int) -> int:
        first = self._vertex_node(self.tail[edge], rank)
        second = self._vertex_node(self.head[edge], rank)
        return first if self.tours.size(first) <= self.tours.size(second) else second

    def _find_replacement(self, side: int, rank: int) -> int:
        node = self.tours.find_mark(side, TREE_EDGE_OF_RANK)
        while node:
            self.tours.set_mark(node, TREE_EDGE_OF_RANK, False)
            edge = self.seated[(node - self._seat_node(0, rank)) // 2]
            self.rank[edge] += 1
            self._link(edge, rank + 1)
            node = self.tours.find_mark(side, TREE_EDGE_OF_RANK)
        node = self.tours.find_mark(side, HAS_SPARE_EDGES)
        while node:
            vertex = node - self._vertex_node(0, rank)
            edge = self.first_spare[rank * self.vertex_count + vertex] // 2
            self._unlist_spare(edge)
            other = self.tail[edge] + self.head[edge] - vertex
            if not self.tours.connected(node, self._vertex_node(other, rank)):
                return edge
            self.rank[edge] += 1
            self._list_spare(edge)
            node = self.tours.find_mark(node, HAS_SPARE_EDGES)
        return -1

    def _seat(self, edge: int, seat: int) -> None:
        self.seat[edge] = seat
        self.seated[seat] = edge
        for rank in range(self.rank[edge] + 1):
            self._link(edge, rank)

    def _link(self, edge: int, rank: int) -> None:
        there = self._seat_node(self.seat[edge], rank)
        first = self._vertex_node(self.tail[edge], rank)
        self.tours.link(first, self._vertex_node(self.head[edge], rank), there, there + 1)
        if rank == self.rank[edge]:
            self.tours.set_mark(there, TREE_EDGE_OF_RANK, True)

    def _list_spare(self, edge: int) -> None:
        self.tours.work += 1
        for half in range(2 * edge, 2 * edge + 2):
            vertex = self.head[edge] if half & 1 else self.tail[edge]
            owner = self.rank[edge] * self.vertex_count + vertex
            following = self.first_spare[owner]
            self.first_spare[owner] = half
            self.next_spare[half] = following
            self.previous_spare[half] = -1
            if following >= 0:
                self.previous_spare[following] = half
            else:
                self.tours.set_mark(self._vertex_node(vertex, self.rank[edge]), HAS_SPARE_EDGES, True)

    def _unlist_spare(self, edge: int) -> None:
        self.tours.work += 1
        for half in range(2 * edge, 2 * edge + 2):
            vertex = self.head[edge] if half & 1 else self.tail[edge]
            previous = self.previous_spare[half]
            following = self.next_spare[half]
            if following >= 0:
                self.previous_spare[following] = previous
            if previous >= 0:
                self.next_spare[previous] = following
                continue
            self.first_spare[self.rank[edge] * self.vertex_count + vertex] = following
            if following < 0:
                self.tours.set_mark(self._vertex_node(vertex, self.rank[edge]), HAS_SPARE_EDGES, False)

    def _vertex_node(self, vertex: int, rank: int) -> int:
        return 1 + 3 * self.vertex_count * rank + vertex

    def _seat_node(self, seat: int, rank: int) -> int:
        return self._vertex_node(self.vertex_count, rank) + 2 * seat
