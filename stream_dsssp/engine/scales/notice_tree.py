"""The paper's weight-sensitive Even-Shiloach tree, for graphs too dense to scan.

Each arc holds an *offer* to its head: the tail's label, plus the weight, plus one *step*, as of the
last time it was looked at. The offer stands until the tail's label and the weight have risen by that
step between them. A vertex keeps its arcs in a heap by offer, and its children in a heap by the label
at which each is due notice. So:

- Approximation: a label is never above its best standing offer at the time it was set, and a vertex
  is always supported. Labels never fall, not even when an arc is inserted (the monotone rule).
- Update time: an arc is looked at once per step that its tail rises, and a label's rise visits only
  the children that are due. A label past `depth` becomes infinite, which bounds the total.

Steps are positive, so labels rise strictly along a route and zero weights make no cycles.
"""

import math

from stream_dsssp.engine.arrays import Ints, flags, floats, grown, ints, roomier
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.scales.pairing_heaps import PairingHeaps
from stream_dsssp.engine.tree import Tree

INF = math.inf
# A heap operation costs about as much as this many arcs of a refresh.
HEAP_COST = 16


class NoticeTree(Tree):
    def __init__(
        self, nodes: int, depth: float, weight_share: float, label_share: float, least_step: float
    ) -> None:
        """A step is the largest of `weight_share` x weight, `label_share` x label and `least_step`."""
        Tree.__init__(self, nodes)
        self.depth = depth
        self.weight_share = weight_share
        self.label_share = label_share
        self.least_step = least_step
        self.may_refresh = True
        self.refreshed_at = 0

        self.arc_count = 0
        self.tail = ints(0)
        self.head = ints(0)
        self.weight = floats(0)
        self.next_out = ints(0)
        self.first_out = ints(nodes, -1)
        self.parent_arc = ints(nodes, -1)
        self.offers = PairingHeaps(nodes, 0)
        self.children = PairingHeaps(nodes, nodes)
        self.unsupported = Heap(nodes)

        self.is_moved = flags(nodes)
        self.moved = ints(nodes)
        self.moved_count = 0

    def reserve(self, arcs: int) -> None:
        self.tail = grown(self.tail, arcs)
        self.head = grown(self.head, arcs)
        self.weight = grown(self.weight, arcs)
        self.next_out = grown(self.next_out, arcs)
        self.offers.grow(arcs)

    def add_arc(self, tail: int, head: int, weight: float) -> int:
        arc = self.arc_count
        if arc == len(self.tail):
            self.reserve(roomier(arc))
        self.arc_count += 1
        self.tail[arc] = tail
        self.head[arc] = head
        self.weight[arc] = weight
        self.next_out[arc] = self.first_out[tail]
        self.first_out[tail] = arc
        self._file_offer(arc)
        self.work += 1
        return arc

    def start(self, sources: Ints) -> None:
        """Call once, after the first arcs are in."""
        self.sources = sources
        self.floor = floats(len(self.label))
        self._search()
        for arc in range(self.arc_count):
            self._file_offer(arc)

    def add_node(self, node: int, label: float) -> None:
        """Bring an unused node in at `label`, before its arcs. `settle` finds its parent."""
        self.label[node] = label
        if label < INF:
            self.unsupported.push(node, label)

    def raise_arc(self, arc: int, weight: float) -> None:
        """An infinite weight removes the arc. Call `settle` after a group of changes."""
        self.weight[arc] = weight
        head = self.head[arc]
        if self.parent_arc[head] == arc:
            self._detach(head)
            if self.label[self.tail[arc]] + weight < self.label[head]:
                self._attach(head, arc)
            else:
                self.unsupported.push(head, self.label[head])

    def settle(self) -> None:
        """Support every node again, and list those whose label rose in `moved`."""
        while self.unsupported.size:
            # Labels in a cut-off cycle climb in small steps; a refresh lets them jump.
            if self.may_refresh and HEAP_COST * (self.work - self.refreshed_at) > self._refresh_cost():
                self._refresh()
            else:
                self._support(self.unsupported.pop())

    def clear_moved(self) -> None:
        for index in range(self.moved_count):
            self.is_moved[self.moved[index]] = 0
        self.moved_count = 0

    def _support(self, node: int) -> None:
        self.work += 1
        arc = self._best_standing_offer(node)
        offer = self.offers.key[arc] if arc >= 0 else INF
        if offer > self.label[node]:
            self.label[node] = offer
            self._note_moved(node)
            child = self.children.top[node]
            while child >= 0 and self.children.key[child] <= offer:
                self._detach(child)
                self.unsupported.push(child, self.label[child])
                child = self.children.top[node]
        if arc >= 0:
            self._attach(node, arc)

    def _best_standing_offer(self, node: int) -> int:
        """Offers only rise, so a lapsed one needs renewing only when it reaches the top."""
        arc = self.offers.top[node]
        while arc >= 0 and self.label[self.tail[arc]] + self.weight[arc] >= self.offers.key[arc]:
            self.work += 1
            self.offers.remove(node, arc)
            self._file_offer(arc)
            arc = self.offers.top[node]
        return arc

    def _offer(self, arc: int) -> float:
        label = self.label[self.tail[arc]]
        weight = self.weight[arc]
        return label + weight + max(self.weight_share * weight, self.label_share * label, self.least_step)

    def _file_offer(self, arc: int) -> None:
        offer = self._offer(arc)
        if offer <= self.depth:
            self.offers.insert(self.head[arc], arc, offer)

    def _attach(self, node: int, arc: int) -> None:
        self.parent_arc[node] = arc
        self.parent[node] = self.tail[arc]
        self.parent_weight[node] = self.weight[arc]
        self.children.insert(self.tail[arc], node, self.label[node] - self.weight[arc])

    def _detach(self, node: int) -> None:
        self.children.remove(self.parent[node], node)
        self.parent_arc[node] = -1
        self.parent[node] = -1

    def _note_moved(self, node: int) -> None:
        if not self.is_moved[node]:
            self.is_moved[node] = 1
            self.moved[self.moved_count] = node
            self.moved_count += 1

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
        queue = self.unsupported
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
