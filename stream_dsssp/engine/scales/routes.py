"""Finds real routes while the ladder is in charge, since its trees skip the edges inside a hub.

Invariant: a route that is returned is *good*, which means no longer than the vertex's label in the ladder.
No label of the ladder is changed here.

The base tree's parents are kept, with their weights up to date. Labels have slack, so most routes stay good.
A bad one is mended by a search back to a good one, for up to a quarter of a scan. If that fails, the cost is
one Dijkstra run, at most once between two steps.
"""

import math

import numpy as np

from stream_dsssp.engine.arrays import floats, ints
from stream_dsssp.engine.base_tree import BaseTree

INF = math.inf


class Routes:
    def __init__(self, tree: BaseTree) -> None:
        self.tree = tree
        self.routing = self.tree.routing
        capacity = len(tree.label)
        self.solved_at = 0
        self.work = 0
        self.search = 0
        self.seen_in = ints(capacity, 0, np.int64)
        self.seen = ints(capacity)
        self.onward = ints(capacity)
        self.onward_weight = floats(capacity)
        self.remaining = floats(capacity)

    def note_change(self, edge: int, weight: float) -> None:
        tail = self.routing.tail[edge]
        head = self.routing.head[edge]
        if self.tree.parent[head] == tail:
            self.tree.parent_weight[head] = weight
        if self.tree.parent[tail] == head:
            self.tree.parent_weight[tail] = weight

    def tree_for(self, vertex: int, longest: float) -> BaseTree:
        """The base tree, with a measured route to the vertex of at most this length."""
        if self._length(vertex) > longest and self.solved_at != self.tree.version:
            is_mended = self._mend(vertex, longest)
            self.tree.version += 1
            if not is_mended:
                self._solve()
            self._length(vertex)
        return self.tree

    def _length(self, vertex: int) -> float:
        return self.tree.measure(vertex) if self.tree.label[vertex] < INF else INF

    def _solve(self) -> None:
        """Runs Dijkstra. Its work is counted apart, so that asking for a route changes no later distance."""
        work_before = self.tree.work
        self.tree.solve()
        self.work += self.tree.work - work_before
        self.tree.work = work_before
        self.solved_at = self.tree.version

    def _mend(self, vertex: int, longest: float) -> bool:
        """Searches breadth first for a good route. That cannot pass a bad vertex, so no cycle forms."""
        routing = self.routing
        give_up_at = self.work + routing.scan_size() // 4
        self.search += 1
        self.seen_in[vertex] = self.search
        self.seen[0] = vertex
        self.remaining[vertex] = 0.0
        taken, count = 0, 1
        while taken < count and self.work < give_up_at:
            head = self.seen[taken]
            taken += 1
            for slot in range(routing.first[head], routing.end[head]):
                self.work += 1
                tail = routing.neighbor[slot]
                remaining = self.remaining[head] + routing.in_weight[slot]
                if self.seen_in[tail] == self.search or remaining > longest:
                    continue
                self.seen_in[tail] = self.search
                self.seen[count] = tail
                count += 1
                self.onward[tail] = head
                self.onward_weight[tail] = routing.in_weight[slot]
                self.remaining[tail] = remaining
                if self._length(tail) + remaining <= longest:
                    self._reroute(tail, vertex)
                    return True
        return False

    def _reroute(self, anchor: int, vertex: int) -> None:
        while anchor != vertex:
            child = self.onward[anchor]
            self.tree.parent[child] = anchor
            self.tree.parent_weight[child] = self.onward_weight[anchor]
            self.tree.label[child] = self.tree.label[anchor]  # any finite label marks it as reachable
            anchor = child
