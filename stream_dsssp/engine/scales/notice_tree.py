"""The paper's weight-sensitive Even-Shiloach tree: what its rising and falling halves have in common.

Each arc has a *step*: the largest of `weight_share` x its weight, `label_share` x its tail's label, and
`least_step`. It is the error allowed on that arc, and is unrelated to a step of events. An arc is *filed*
in a heap, `notices`, until it is due to be looked at again. Both halves keep two promises:

- Approximation: a node is supported, and its label is at most its distance with a step added to each arc.
- Update time: an arc is looked at only when its tail's label and its weight have moved by a step between
  them. A label past `depth` is infinite, which bounds the total.
"""

from stream_dsssp.engine.arrays import Ints, flags, floats, grown, ints, roomier
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.pairing_heaps import PairingHeaps
from stream_dsssp.engine.tree import Tree


class NoticeTree(Tree):
    def __init__(self, nodes: int, plan: ScalePlan) -> None:
        Tree.__init__(self, nodes)
        self.depth = plan.depth
        self.weight_share = plan.weight_share
        self.label_share = plan.label_share
        self.least_step = plan.least_step

        self.arc_count = 0
        self.tail = ints(0)
        self.head = ints(0)
        self.weight = floats(0)
        self.next_out = ints(0)
        self.first_out = ints(nodes, -1)
        self.notices = PairingHeaps(nodes, 0)  # each node has a heap of arcs, with the first due on top
        self.queue = Heap(nodes)

        self.is_moved = flags(nodes)
        self.moved = ints(nodes)
        self.moved_count = 0

    def reserve(self, arcs: int) -> None:
        self.tail = grown(self.tail, arcs)
        self.head = grown(self.head, arcs)
        self.weight = grown(self.weight, arcs)
        self.next_out = grown(self.next_out, arcs)
        self.notices.grow(arcs)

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
        self.work += 1
        self._file(arc)
        return arc

    def add_node(self, node: int, label: float) -> None:
        """Gives an unused node its first label. Call it before adding the node's arcs."""
        self.label[node] = label
        if label <= self.depth:
            self.queue.push(node, label)

    def start(self, sources: Ints) -> None:
        """Call once, after the first arcs are in."""
        raise NotImplementedError

    def set_arc(self, arc: int, weight: float) -> None:
        """The weight may move only in the tree's own direction. Call `repair` after a group of changes."""
        raise NotImplementedError

    def repair(self) -> None:
        """Restores both promises, and lists the nodes whose labels changed in `moved`."""
        raise NotImplementedError

    def clear_moved(self) -> None:
        for index in range(self.moved_count):
            self.is_moved[self.moved[index]] = 0
        self.moved_count = 0

    def _file(self, arc: int) -> None:
        raise NotImplementedError

    def _note_moved(self, node: int) -> None:
        if not self.is_moved[node]:
            self.is_moved[node] = 1
            self.moved[self.moved_count] = node
            self.moved_count += 1
