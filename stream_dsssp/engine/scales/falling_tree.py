"""The tree of `notice_tree.py`, for weights that fall and arcs that are inserted.

Invariant: labels never rise, and within `depth` no arc could lower its head's label by more than a step.

Looking at an arc relaxes it in full. Its tail's label can then fall by a step before the arc needs another
look. So the arc waits in its tail's heap, keyed by the label at which it is due. When a label falls, the
cost is a heap operation for each arc that is due.
"""

from stream_dsssp.engine.arrays import Ints, flags
from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.notice_tree import NoticeTree


class FallingTree(NoticeTree):
    def __init__(self, nodes: int, plan: ScalePlan) -> None:
        NoticeTree.__init__(self, nodes, plan)
        self.has_filed = flags(nodes)  # a node's arcs enter its heap once it is within `depth`

    def start(self, sources: Ints) -> None:
        for index in range(len(sources)):
            self.add_node(sources[index], 0.0)
        self.repair()
        self.clear_moved()

    def set_arc(self, arc: int, weight: float) -> None:
        self.weight[arc] = weight
        if self.has_filed[self.tail[arc]]:
            self.notices.remove(self.tail[arc], arc)
            self._file(arc)

    def repair(self) -> None:
        while self.queue.size:
            node = self.queue.pop()
            if not self.has_filed[node]:
                self.has_filed[node] = 1
                arc = self.first_out[node]
                while arc >= 0:
                    self._file(arc)
                    arc = self.next_out[arc]
            arc = self.notices.top[node]
            while arc >= 0 and self.label[node] <= -self.notices.key[arc]:
                self.notices.remove(node, arc)
                self._file(arc)
                arc = self.notices.top[node]

    def _file(self, arc: int) -> None:
        tail = self.tail[arc]
        if not self.has_filed[tail]:
            return
        self.work += 1
        head = self.head[arc]
        weight = self.weight[arc]
        offer = self.label[tail] + weight
        if offer < self.label[head] and offer <= self.depth:
            self.label[head] = offer
            self.parent[head] = tail
            self.parent_weight[head] = weight
            self._note_moved(head)
            self.queue.push(head, offer)
        level = min(min(self.label[head], self.depth) - weight, self.label[tail])
        due_at = min(level - max(self.weight_share * weight, self.least_step), level / (1 + self.label_share))
        # The heaps give the least key first, and the highest label is due first.
        self.notices.insert(tail, arc, -due_at)
