"""Repairs the base tree after one of its arcs gets heavier or is removed.

Invariant: a repair restores the invariant of `base_tree.py`, and lowers no label. The cost is the arcs of
the vertices that it touches. It gives up once that exceeds the caller's allowance.

A repair has three phases. First, `_reconnect` searches backwards from the arc's child, the *orphan*, for its
best route to a *safe* vertex, whose own route cannot use the arc. If there is none, every vertex that the
search saw is cut off. Second, `_push` raises labels down the tree until slack absorbs the rise. Third,
`_lower` gives raised vertices better parents, but never takes one below its old label.
"""

import math

import cython

from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.scratch import Scratch

INF = math.inf
# Only a repair of more arcs than this releases the GIL, because taking it back can mean a wait.
SHORT_REPAIR = 20_000


class RiseRepair:
    def __init__(self, tree: BaseTree, scratch: Scratch) -> None:
        self.tree = tree
        self.routing = self.tree.routing
        self.heap = self.tree.heap
        self.label = tree.label
        self.parent = tree.parent
        self.parent_weight = tree.parent_weight
        self.allowance = 0
        self.detour = INF  # the length of the last one found

        self.is_touched, self.touched, self.old_label = scratch.is_touched, scratch.touched, scratch.old_label
        self.improvable, self.stack = scratch.improvable, scratch.stack
        self.is_seen, self.seen, self.remaining = scratch.is_seen, scratch.seen, scratch.remaining
        self.onward, self.onward_weight = scratch.onward, scratch.onward_weight
        self.touched_count = self.improvable_count = self.seen_count = 0
        self.cut_off_count = 0  # these are listed from the far end of `touched`

    def repair(self, child: int, allowance: int) -> bool:
        """Returns False, leaving the tree in need of a refresh, if `allowance` arcs were not enough."""
        self.allowance = allowance
        self.touched_count = self.cut_off_count = self.improvable_count = 0
        self._reconnect(child)
        for index in range(self.touched_count):
            self.stack[index] = self.touched[index]
        waiting = self._push(self.touched_count, max(self.allowance - SHORT_REPAIR, 0))
        if waiting:
            with cython.nogil:
                self._push(waiting, 0)
                self._lower()
        else:
            self._lower()
        for index in range(self.touched_count):
            vertex = self.touched[index]
            self.is_touched[vertex] = 0
            if self.tree.tripwires.armed[vertex]:
                self.tree.tripwires.check(vertex, self.label[vertex])
        self.heap.clear()
        self.tree.work += allowance - self.allowance
        return self.allowance >= 0

    def detour_length(self, vertex: int, child: int) -> float:
        """Returns the vertex's new distance. The labels must be exact but for the rise above `child`."""
        self._search_detour(vertex, self.label[child])
        return self.detour

    def _reconnect(self, child: int) -> None:
        # The child's descendants all have labels at least as high as its own.
        safe_below = self.label[child]
        self.stack[0] = child
        orphans = 1
        while orphans and self.allowance >= 0:
            orphans -= 1
            orphan = self.stack[orphans]
            if self.is_touched[orphan] or self.label[orphan] == INF:
                continue
            anchor = self._search_detour(orphan, safe_below)
            if anchor < 0:
                orphans = self._cut_off_seen(orphans)
                continue
            while anchor != orphan:
                vertex = self.onward[anchor]
                self._touch(vertex)
                self._attach(vertex, anchor, self.onward_weight[anchor])
                anchor = vertex

    def _search_detour(self, orphan: int, safe_below: float) -> int:
        """A* towards the source, with the labels as its estimate. Returns a safe vertex, or -1."""
        self.seen_count = 0
        self._see(orphan, orphan, 0.0, 0.0)
        best = INF
        anchor = -1
        while self.heap.size and self.heap.keys[0] < best:
            head = self.heap.pop()
            first = self.routing.first[head]
            end = self.routing.end[head]
            self.allowance -= end - first
            for slot in range(first, end):
                tail = self.routing.neighbor[slot]
                weight = self.routing.in_weight[slot]
                remaining = self.remaining[head] + weight
                if self.label[tail] + remaining >= best:
                    continue
                # Only a source is reachable without a parent.
                if self.label[tail] < safe_below or self.parent[tail] < 0 or self.is_touched[tail]:
                    best = self.label[tail] + remaining
                    anchor = tail
                    self.onward[tail] = head
                    self.onward_weight[tail] = weight
                elif not self.is_seen[tail] or (
                    remaining < self.remaining[tail] and self.heap.position[tail]
                ):
                    self._see(tail, head, weight, remaining)
        self.heap.clear()
        for index in range(self.seen_count):
            self.is_seen[self.seen[index]] = 0
        self.detour = best
        return anchor

    def _see(self, vertex: int, onward: int, weight: float, remaining: float) -> None:
        if not self.is_seen[vertex]:
            self.is_seen[vertex] = 1
            self.seen[self.seen_count] = vertex
            self.seen_count += 1
        self.onward[vertex] = onward
        self.onward_weight[vertex] = weight
        self.remaining[vertex] = remaining
        self.heap.push(vertex, self.label[vertex] + remaining)

    def _cut_off_seen(self, orphans: int) -> int:
        """Marks the seen vertices unreachable. Stacks their other children, and returns the stack's size.

        Only one-way arcs can leave such children, which become orphans in turn.
        """
        for index in range(self.seen_count):
            vertex = self.seen[index]
            self.label[vertex] = INF
            self.parent[vertex] = -1
            self.tree.tripwires.check(vertex, INF)
            self.cut_off_count += 1
            self.touched[len(self.touched) - self.cut_off_count] = vertex
        for index in range(self.seen_count):
            vertex = self.seen[index]
            for slot in range(self.routing.first[vertex], self.routing.end[vertex]):
                if self.parent[self.routing.neighbor[slot]] == vertex:
                    self.stack[orphans] = self.routing.neighbor[slot]
                    orphans += 1
        return orphans

    def _push(self, waiting: int, pause_below: int) -> int:
        """Raises the stacked vertices' subtrees, and returns how many are still on the stack.

        It stops early if the allowance falls under `pause_below`.
        """
        while waiting and self.allowance >= pause_below:
            waiting -= 1
            vertex = self.stack[waiting]
            label = self.label[vertex]
            first = self.routing.first[vertex]
            end = self.routing.end[vertex]
            self.allowance -= end - first
            improvable = False
            for slot in range(end - 1, first - 1, -1):
                other = self.routing.neighbor[slot]
                if self.parent[other] != vertex:
                    improvable |= self.label[other] + self.routing.in_weight[slot] < label
                elif label + self.parent_weight[other] > self.label[other]:
                    self._touch(other)
                    self.label[other] = label + self.parent_weight[other]
                    self.stack[waiting] = other
                    waiting += 1
            self.improvable[self.improvable_count] = vertex
            self.improvable_count += improvable
        return waiting

    def _lower(self) -> None:
        if self.allowance < 0:
            return
        for index in range(self.improvable_count):
            vertex = self.improvable[index]
            first = self.routing.first[vertex]
            end = self.routing.end[vertex]
            self.allowance -= end - first
            for slot in range(first, end):
                self._offer(vertex, self.routing.neighbor[slot], self.routing.in_weight[slot])
        while self.heap.size and self.allowance >= 0:
            self._lower_subtree(self.heap.pop())

    def _lower_subtree(self, root: int) -> None:
        """Children follow their parent at once; only a change of parent goes through the heap."""
        self.stack[0] = root
        waiting = 1
        while waiting:
            waiting -= 1
            vertex = self.stack[waiting]
            first = self.routing.first[vertex]
            end = self.routing.end[vertex]
            self.allowance -= end - first
            for slot in range(end - 1, first - 1, -1):
                other = self.routing.neighbor[slot]
                if not self.is_touched[other]:
                    continue
                if self.parent[other] != vertex:
                    self._offer(other, vertex, self.routing.out_weight[slot])
                    continue
                label = max(self.old_label[other], self.label[vertex] + self.parent_weight[other])
                if label < self.label[other]:
                    self.label[other] = label
                    self.stack[waiting] = other
                    waiting += 1

    def _offer(self, vertex: int, parent: int, weight: float) -> None:
        # A strictly lower label cannot come from a descendant, so no cycle forms, even at weight 0.
        if max(self.old_label[vertex], self.label[parent] + weight) < self.label[vertex]:
            self._attach(vertex, parent, weight)
            self.heap.push(vertex, self.label[vertex] - self.old_label[vertex])

    def _touch(self, vertex: int) -> None:
        self.is_touched[vertex] = 1
        self.touched[self.touched_count] = vertex
        self.touched_count += 1
        self.old_label[vertex] = self.label[vertex]

    def _attach(self, vertex: int, parent: int, weight: float) -> None:
        self.parent[vertex] = parent
        self.parent_weight[vertex] = weight
        self.label[vertex] = max(self.old_label[vertex], self.label[parent] + weight)
