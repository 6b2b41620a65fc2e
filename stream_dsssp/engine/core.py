"""The one path for changes: brings the labels up to date with whatever is pending in the network.

One event, a hub going down, a snapshot and a loaded checkpoint are all a *step*. On the base tree, a step
is repaired change by change until that would cost about a refresh; then the rest is applied and the tree
refreshed once. So no step costs more than a few Dijkstra runs. On the ladder, a step is its changes, and
one that the ladder cannot take hands back to the base tree. Every decision rests on counted work, never
on the clock, so results are deterministic.
"""

import math

import cython

from stream_dsssp.engine.arrays import Ints
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.rise import RiseRepair
from stream_dsssp.engine.scales.handover import Handover
from stream_dsssp.engine.scales.ladder import Ladder
from stream_dsssp.engine.tree import Tree
from stream_dsssp.engine.tripwires import Tripwires

INF = math.inf
# Scans of the whole graph that repairs may cost between refreshes.
REFRESH_AFTER = 2
# About what a change costs on roads. A step with a scan's worth of them goes straight to the refresh.
ARCS_PER_CHANGE = 64


class Core:
    def __init__(self, network: Network, sources: Ints, epsilon: float, thresholds: str) -> None:
        """Computes nothing until the first `settle`."""
        self.network = network
        self.tripwires = Tripwires(len(network.first))
        self.tree = BaseTree(network, sources, epsilon, self.tripwires)
        self.repair = RiseRepair(self.tree)
        self.handover = Handover(network, thresholds)
        self.ladder: Ladder | None = None
        self.is_stale = True
        self.falls_cost_work = False
        self.refresh_due_at = self.other_work = self.other_refreshes = 0

    def set_tolerance(self, epsilon: float) -> None:
        self.tree.epsilon = epsilon
        self.is_stale = True
        self.handover.start_over(self.tree.work)

    def continue_counts(self, replaced: "Core") -> None:
        """Counters in `stats` never go back, even when the network is rebuilt."""
        counts = replaced.stats()
        self.other_work, self.other_refreshes = counts["arcs_scanned"], counts["refreshes"] + 1

    def make_room(self, vertices: int) -> None:
        """Room for one more edge and these vertices."""
        was_stale, self.is_stale = self.is_stale, True
        had_to_grow = self.network.make_room(vertices)
        self._fit_capacity()
        self.is_stale = was_stale or (had_to_grow and self.ladder is not None)

    def is_settled(self) -> bool:
        return not (self.is_stale or self.network.pending_count or self.network.switched)

    def settle(self) -> None:
        """`is_stale` stays set if this is interrupted, so the next call starts afresh."""
        network = self.network
        work_before = self.tree.work
        if network.switched:
            network.list_switched_edges()
        is_intact, self.is_stale = not self.is_stale, True
        self.tree.version += 1
        if not (is_intact and self._follow_pending()):
            self._refresh()
        network.clear_pending()
        if network.switched:
            for vertex in network.switched:
                self.tripwires.check(vertex, self.label(vertex))
            network.switched.clear()
        if self.handover.is_possible(self.tree.epsilon):
            self._consider_ladder(self.tree.work - work_before)
        self.is_stale = network.has_risen = network.has_fallen = False

    def label(self, vertex: int) -> float:
        if self.network.disabled[vertex]:
            return INF
        return self.tree.label[vertex] if self.ladder is None else self.ladder.upper[vertex]

    def distance(self, vertex: int) -> float:
        label = self.label(vertex)
        if label == INF:
            return INF
        tree = self.tree if self.ladder is None else self.ladder.tree_with_real_route(vertex)
        return label if tree is None else min(label, tree.measure(vertex))

    def tree_with_route(self, vertex: int) -> Tree:
        """A tree whose route to this reachable vertex is no longer than its `distance`, and is measured."""
        if self.ladder is None:
            self.tree.measure(vertex)
            return self.tree
        tree = self.ladder.tree_with_real_route(vertex)
        return self.ladder.routes.tree_for(vertex, self.ladder.upper[vertex]) if tree is None else tree

    def source_within_distance(self, vertex: int) -> int:
        """A source that is no farther than `distance`. Unlike a route, this never takes a search."""
        source = -1 if self.ladder is None else self.ladder.source_of(vertex)
        return source if source >= 0 else self.tree_with_route(vertex).source[vertex]

    def stats(self) -> dict[str, int]:
        ladder = self.ladder
        scales = [] if ladder is None else [scale for scale in ladder.scales.values() if scale.has_threshold]
        work = self.tree.work + self.network.work + self.handover.work + self.other_work
        refreshes = self.tree.refreshes - 1 + self.other_refreshes
        return {
            "arcs_scanned": work + (0 if ladder is None else ladder.work()),
            "refreshes": refreshes + (0 if ladder is None else ladder.refreshes()),
            "live_scales": len(scales),
            "heavy_edges": max([scale.heavy.count for scale in scales], default=0),
            "prunable_edges": self.network.prunable_edges,
        }

    def _follow_pending(self) -> bool:
        """Returns False if it gave up, which leaves the labels in need of a refresh."""
        if self.ladder is not None:
            return self._climb()
        if self.tree.epsilon == 0.0:
            # A refresh gains exact labels nothing, except to cut short a repair that costs more.
            self.refresh_due_at = self.tree.work + REFRESH_AFTER * self.network.scan_size()
        if self.network.pending_count == 1:
            return self._repair(self.network.pending[0], self.refresh_due_at)
        with cython.nogil:
            return self._repair_many()

    def _repair_many(self) -> bool:
        count, scan = self.network.pending_count, self.network.scan_size()
        if count > scan // ARCS_PER_CHANGE:
            return False
        # Rises off the tree are free, and go first so that no repair picks an edge about to rise.
        for index in range(count):
            edge = self.network.pending[index]
            is_rise = self.network.pending_weight(edge) > self.network.usable_weight(edge)
            if is_rise and not self.tree.carries(self.network.tail[edge], self.network.head[edge]):
                self.network.apply(edge)
        started = self.tree.work
        for index in range(count):
            spent = self.tree.work - started
            is_hopeless = spent > scan // 8 and spent // index > 2 * scan // count
            if is_hopeless or not self._repair(
                self.network.pending[index], min(self.refresh_due_at, started + scan)
            ):
                return False
        return True

    def _repair(self, edge: int, work_limit: int) -> bool:
        old_weight = self.network.apply(edge)
        weight = self.network.pending_weight(edge)
        tail = self.network.tail[edge]
        head = self.network.head[edge]
        if self.tree.parent[tail] == head and not self.network.directed:
            tail, head = head, tail
        if weight < old_weight:
            work_before = self.tree.work
            self.tree.fall(tail, head, weight)
            if not self.network.directed:
                self.tree.fall(head, tail, weight)
            self.falls_cost_work |= self.tree.work > work_before
            return self.tree.work <= work_limit
        if weight == old_weight or self.tree.parent[head] != tail:
            return True
        self.tree.parent_weight[head] = weight
        has_slack = self.tree.label[tail] + weight <= self.tree.label[head]
        return has_slack or self.repair.repair(head, work_limit - self.tree.work)

    def _climb(self) -> bool:
        ladder: Ladder = self.ladder  # type: ignore[assignment]
        for index in range(self.network.pending_count):
            edge = self.network.pending[index]
            if not ladder.takes(self.network.usable_weight(edge), self.network.pending_weight(edge)):
                return False
        for index in range(self.network.pending_count):
            edge = self.network.pending[index]
            if self.network.apply(edge) != self.network.pending_weight(edge):
                ladder.change(edge, self.network.pending_weight(edge))
        return True

    def _refresh(self) -> None:
        if self.ladder is not None:
            self.other_work += self.ladder.work()
            self.other_refreshes += self.ladder.refreshes()
            self.ladder = None
            self.handover.note_ladder_left(self.tree.work)
        self._fit_capacity()
        with cython.nogil:
            if self.network.pending_count > self.network.edge_count // 8:
                self.network.apply_all()
            else:
                for index in range(self.network.pending_count):
                    self.network.apply(self.network.pending[index])
            self.tree.refresh(0.5 if self.falls_cost_work else 1.0)
        self.tree.refreshes += 1
        self.falls_cost_work = False
        self.refresh_due_at = self.tree.work + REFRESH_AFTER * self.network.scan_size()
        self.tripwires.check_all(self.tree.label, self.network.vertex_count)

    def _fit_capacity(self) -> None:
        capacity = len(self.network.first)
        if len(self.repair.label) < capacity:
            self.tree.make_room(capacity)
            self.tripwires.grow(capacity)
            self.repair = RiseRepair(self.tree)

    def _consider_ladder(self, step_cost: int) -> None:
        self.handover.note_step(self.tree.work, self.network.has_risen, self.network.has_fallen)
        if self.ladder is None and self.handover.is_due(self.tree, step_cost):
            self.ladder = self.handover.build_if_it_pays(self.tree)
            if self.ladder is not None:
                self.tripwires.check_all(self.ladder.upper, self.network.vertex_count)
