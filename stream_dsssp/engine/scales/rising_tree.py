"""The tree of `notice_tree.py`, for weights that rise. This is the half that the paper spells out.

Invariant: a label rises only to the node's best offer. It never falls, even when an arc is inserted (the
monotone rule). An arc's *offer* is its tail's label, plus its weight, plus one step, as of the last look at
it. The offer *stands* until the tail's label and the weight have together risen by that step.

A node keeps its incoming arcs in a heap by offer. It keeps its children in another heap, by the label at
which it would stop supporting each. So a label's rise costs heap operations only for those that are due.

Steps are positive, so labels rise strictly along a route and zero weights make no cycles.
"""

import math

from stream_dsssp.engine.arrays import Ints, floats, ints
from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.notice_tree import NoticeTree
from stream_dsssp.engine.scales.pairing_heaps import PairingHeaps

INF = math.inf
# A heap operation costs about as much as this many arcs of a refresh.
HEAP_COST = 16


class RisingTree(NoticeTree):
    def __init__(self, nodes: int, plan: ScalePlan) -> None:
        NoticeTree.__init__(self, nodes, plan)
        self.refreshed_at = 0
        self.parent_arc = ints(nodes, -1)
        self.children = PairingHeaps(nodes, nodes)

    def start(self, sources: Ints) -> None:
        self.sources = sources
        self.floor = floats(len(self.label))
        self._search()
        for arc in range(self.arc_count):
            self._file(arc)

    def set_arc(self, arc: int, weight: float) -> None:
        """An infinite weight removes the arc."""
        self.weight[arc] = weight
        head = self.head[arc]
        if self.parent_arc[head] == arc:
            self._detach(head)
            if self.label[self.tail[arc]] + weight < self.label[head]:
                self._attach(head, arc)
            else:
                self.queue.push(head, self.label[head])

    def repair(self) -> None:
        while self.queue.size:
            # Labels in a cut-off cycle climb in small steps; a refresh lets them jump.
            if HEAP_COST * (self.work - self.refreshed_at) > self._refresh_cost():
                self._refresh()
            else:
                self._support(self.queue.pop())

    def _support(self, node: int) -> None:
        self.work += 1
        arc = self._best_standing_offer(node)
        offer = self.notices.key[arc] if arc >= 0 else INF
        if offer > self.label[node]:
            self.label[node] = offer
            self._note_moved(node)
            child = self.children.top[node]
            while child >= 0 and self.children.key[child] <= offer:
                self._detach(child)
                self.queue.push(child, self.label[child])
                child = self.children.top[node]
        if arc >= 0:
            self._attach(node, arc)

    def _best_standing_offer(self, node: int) -> int:
        """Returns the arc with the best offer, or -1. Offers only rise, so only the top one is renewed."""
        arc = self.notices.top[node]
        while arc >= 0 and self.label[self.tail[arc]] + self.weight[arc] >= self.notices.key[arc]:
            self.work += 1
            self.notices.remove(node, arc)
            self._file(arc)
            arc = self.notices.top[node]
        return arc

    def _offer(self, arc: int) -> float:
        label = self.label[self.tail[arc]]
        weight = self.weight[arc]
        return label + weight + max(self.weight_share * weight, self.label_share * label, self.least_step)

    def _file(self, arc: int) -> None:
        offer = self._offer(arc)
        if offer <= self.depth:
            self.notices.insert(self.head[arc], arc, offer)

    def _attach(self, node: int, arc: int) -> None:
        self.parent_arc[node] = arc
        self.parent[node] = self.tail[arc]
        self.parent_weight[node] = self.weight[arc]
        self.children.insert(self.tail[arc], node, self.label[node] - self.weight[arc])

    def _detach(self, node: int) -> None:
        self.children.remove(self.parent[node], node)
        self.parent_arc[node] = -1
        self.parent[node] = -1

    def _refresh_cost(self) -> int:
        return self.arc_count + HEAP_COST * len(self.label)

    def _refresh(self) -> None:
        self.refreshes += 1
        self.label, self.floor = self.floor, self.label
        self._search()
        for node in range(len(self.label)):
            if self.label[node] != self.floor[node]:
                self._note_moved(node)

    def _search(self) -> None:
        """Dijkstra over fresh offers, with no label below its `floor`."""
        queue = self.queue
        queue.clear()
        for node in range(len(self.label)):
            self.label[node] = INF
            self.parent[node] = -1
            self.parent_arc[node] = -1
            self.children.top[node] = -1
        for index in range(len(self.sources)):
            self.label[self.sources[index]] = 0.0
            queue.push(self.sources[index], 0.0)
        while queue.size:
            node = queue.pop()
            if self.parent_arc[node] >= 0:
                self._attach(node, self.parent_arc[node])
            arc = self.first_out[node]
            while arc >= 0:
                self.work += 1
                head = self.head[arc]
                offer = max(self._offer(arc), self.floor[head])
                if offer < self.label[head] and offer <= self.depth:
                    self.label[head] = offer
                    self.parent_arc[head] = arc
                    queue.push(head, offer)
                arc = self.next_out[arc]
        self.refreshed_at = self.work
