"""A solver keeps labels for one set of sources on the routing graph, as its edges change.

The base tree's solver is here, and the paper's is `scales/ladder.py`. Either may give up on a step, and the
base tree then starts afresh. Every such decision rests on counted work, never on the clock.
"""

import cython

from stream_dsssp.engine.arrays import Floats
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.rise import RiseRepair
from stream_dsssp.engine.scratch import Scratch
from stream_dsssp.engine.tree import Tree

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

# Scans of the whole graph that repairs may cost between refreshes.
REFRESH_AFTER = 2
# A change costs about this many arcs on roads. A step that would cost over a scan is refreshed instead.
ARCS_PER_CHANGE = 64
# A step this small is always tried, since one event can be several changes to the routing graph.
FEW_CHANGES = 8


class Solver:
    def __init__(self, label: Floats) -> None:
        self.label = label

    def begin_step(self) -> bool:
        """Returns False to give up on the step at once. None of its changes has been applied yet."""
        raise NotImplementedError

    def can_ignore_rise(self, edge: int) -> bool:
        raise NotImplementedError

    def follow(self, edge: int, old_weight: float, done: int) -> bool:
        """Catch up with a change that was just applied, after `done` others. Returns False to give up."""
        raise NotImplementedError

    def tree_with_real_route(self, vertex: int) -> Tree | None:
        """Returns a tree with a route within this reachable vertex's label, if that needs no search."""
        raise NotImplementedError

    def tree_with_route(self, vertex: int) -> Tree:
        """Returns such a tree even if it takes a search. The vertex's route is already measured."""
        raise NotImplementedError

    def source_of(self, vertex: int) -> int:
        """A source that is no farther than the vertex's distance."""
        return self.tree_with_route(vertex).source[vertex]

    def counts(self) -> dict[str, int]:
        """Returns this solver's counters, which `Engine.stats` adds to the base tree's."""
        return {}


class TreeSolver(Solver):
    """Repairs a step change by change, until that would cost about a refresh."""

    def __init__(self, tree: BaseTree, scratch: Scratch) -> None:
        self.tree = tree
        self.routing = self.tree.routing
        Solver.__init__(self, self.tree.label)
        self.repair = RiseRepair(tree, scratch)

    def begin_step(self) -> bool:
        tree, count, scan = self.tree, self.routing.pending_count, self.routing.scan_size()
        # Exact labels have no slack to restore, so at epsilon 0 only this step's work counts.
        self.work_limit = (tree.refreshed_at if tree.epsilon else tree.work) + REFRESH_AFTER * scan
        self.work_before = tree.work
        if count <= FEW_CHANGES:
            return True
        self.work_limit = min(self.work_limit, tree.work + scan)
        return count <= scan // ARCS_PER_CHANGE

    def can_ignore_rise(self, edge: int) -> bool:
        return not self.tree.carries(self.routing.tail[edge], self.routing.head[edge])

    def follow(self, edge: int, old_weight: float, done: int) -> bool:
        if done >= FEW_CHANGES and self._is_hopeless(done):
            return False
        weight, tail, head = self.routing.weight[edge], self.routing.tail[edge], self.routing.head[edge]
        prefetch(self.label[tail])
        prefetch(self.label[head])
        if self.tree.parent[tail] == head and not self.routing.directed:
            tail, head = head, tail
        if weight < old_weight:
            work_before = self.tree.work
            self.tree.fall(tail, head, weight)
            if not self.routing.directed:
                self.tree.fall(head, tail, weight)
            self.tree.falls_cost_work |= self.tree.work > work_before
            return self.tree.work <= self.work_limit
        if self.tree.parent[head] != tail:
            return True
        self.tree.parent_weight[head] = weight
        has_slack = self.tree.label[tail] + weight <= self.tree.label[head]
        return has_slack or self.repair.repair(head, self.work_limit - self.tree.work)

    def tree_with_real_route(self, vertex: int) -> Tree | None:
        return self.tree

    def tree_with_route(self, vertex: int) -> Tree:
        self.tree.measure(vertex)
        return self.tree

    def _is_hopeless(self, done: int) -> bool:
        """Whether the step, at its cost so far for each change, would take more than two scans."""
        spent, scan = self.tree.work - self.work_before, self.routing.scan_size()
        return spent > scan // 8 and spent // done > 2 * scan // self.routing.pending_count
