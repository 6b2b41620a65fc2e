"""The distances from one set of sources, with the solver that keeps them and the watches on them.

Invariant: between steps, every label is from 1 to `1 + tolerance` times the true distance. Reading a label
takes constant time for each node of the vertex.

The solver has labels only for junctions. A folded vertex is reached through one of at most two junctions,
its *anchors*, and takes the shorter way. A vertex with copies is as far as its nearest node.
"""

import math

from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.folding import Folding
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.scales.handover import Handover
from stream_dsssp.engine.scratch import Scratch
from stream_dsssp.engine.solver import Solver, TreeSolver
from stream_dsssp.engine.tripwires import Tripwires

INF = math.inf
NONE, NEVER = -1, 2**62


class Search:
    def __init__(self, sources: list[int], tolerance: float, thresholds: str) -> None:
        """Labels stay within a factor `1 + tolerance` of the truth. Unusable until `start_on`."""
        self.sources, self.tolerance, self.thresholds = sources, tolerance, thresholds
        self.folding: Folding = None  # type: ignore[assignment]
        self.tree: BaseTree
        self.tripwires: Tripwires
        self.handover: Handover
        self.only_source = ""  # its id, kept for alerts once it has been looked up
        self.is_stale = True
        self.other_work = self.other_refreshes = 0
        self.alarm_at = NEVER  # the alarm is due when `tree.work` reaches this

    # Steps.

    def start_on(self, folding: Folding, scratch: Scratch) -> None:
        """Moves to a new routing graph, and keeps the watches and counters. A refresh must follow."""
        tripwires = Tripwires(len(folding.routing.first))
        tree = BaseTree(
            folding.routing, folding.junctions_of(self.sources), self.tolerance, tripwires, scratch
        )
        handover, tree_solver = Handover(folding.routing, self.thresholds), TreeSolver(tree, scratch)
        if self.folding is not None:
            for old, low, high in self.tripwires.bands():
                junction = folding.spans.junction[self.folding.node[old]]
                if junction != NONE:
                    tripwires.arm(junction, low, high)
            self._leave_ladder()
            tree.work, tree.refreshes = self.tree.work, self.tree.refreshes
            self.other_work += self.handover.work
            handover.start_over(tree.work)
        self.folding, self.tree, self.tripwires, self.handover = folding, tree, tripwires, handover
        self.tree_solver = tree_solver
        self.solver: Solver = tree_solver
        self.is_stale = True

    def make_room(self, scratch: Scratch) -> None:
        """Grows to match the routing graph's arrays. A ladder cannot grow, so it is dropped."""
        self.is_stale |= self.solver is not self.tree_solver
        self._leave_ladder()
        if len(self.tree.label) < scratch.capacity:
            self.tree.make_room(scratch)
            self.solver = self.tree_solver = TreeSolver(self.tree, scratch)

    def set_tolerance(self, tolerance: float) -> None:
        self.tolerance, self.is_stale, self.alarm_at = tolerance, True, NEVER
        if self.folding is not None:
            self.tree.epsilon = tolerance
            self.handover.start_over(self.tree.work)

    def begin_step(self) -> None:
        self.tree.version += 1
        self.work_before = self.tree.work
        self.is_stale = self.is_stale or not self.solver.begin_step()

    def refresh(self, heap: Heap) -> None:
        """Computes all labels again. Searches can do this in parallel if each has its own heap."""
        self._leave_ladder()
        self.tree.refresh(heap)
        self.tripwires.check_all(self.tree.label, self.folding.routing.vertex_count)
        self.is_stale = False

    def end_step(self) -> None:
        if self.handover.is_possible(self.tolerance):
            self._consider_ladder()

    def _consider_ladder(self) -> None:
        routing = self.folding.routing
        self.handover.note_step(self.tree.work, routing.has_risen, routing.has_fallen)
        if self.solver is self.tree_solver and self.handover.is_due(
            self.tree, self.tree.work - self.work_before
        ):
            ladder = self.handover.build_if_it_pays(self.tree)
            if ladder is not None:
                self.solver = ladder
                self.tripwires.check_all(self.solver.label, routing.vertex_count)

    def counts(self) -> dict[str, int]:
        counts = {
            "arcs_scanned": 0,
            "refreshes": 0,
            "live_scales": 0,
            "heavy_edges": 0,
        } | self.solver.counts()
        counts["arcs_scanned"] += self.tree.work + self.handover.work + self.other_work
        counts["refreshes"] += self.tree.refreshes - 1 + self.other_refreshes
        return counts

    def _leave_ladder(self) -> None:
        if self.solver is not self.tree_solver:
            counts = self.solver.counts()
            self.other_work += counts["arcs_scanned"]
            self.other_refreshes += counts["refreshes"]
            self.solver = self.tree_solver
            self.handover.note_ladder_left(self.tree.work)

    # Answers. Ask for a route or a source only if the vertex is reachable.

    def label(self, vertex: int) -> float:
        return self._nearest(vertex, False)

    def length(self, vertex: int) -> float:
        """Between the true distance and the label."""
        return self._nearest(vertex, True)

    def route(self, vertex: int) -> list[int]:
        """No longer than `length`."""
        self._nearest(vertex, True)
        junctions = self.solver.tree_with_route(self.via).route(self.via)
        return self.folding.full_route(junctions, self.reached)

    def source(self, vertex: int, starts_route: bool) -> int:
        """Returns a source no farther than `length`. With `starts_route`, it is the start of `route`."""
        self._nearest(vertex, True)
        via = self.via
        junction = (
            self.solver.tree_with_route(via).source[via] if starts_route else self.solver.source_of(via)
        )
        return self.folding.live.vertex_of(self.folding.node[junction])

    def _nearest(self, vertex: int, is_measured: bool) -> float:
        """Returns the vertex's label or, with `is_measured`, its route's length.

        It also sets `reached` to the vertex's nearest node, and `via` to the last junction on the way there.
        """
        spans, least = self.folding.spans, INF
        stretch = 1.0 if is_measured else 1.0 + self.tolerance  # labels have slack on folded edges too
        node = NONE if spans.live.disabled[vertex] else vertex
        while node != NONE:
            spans.find_anchors(node)
            for side in range(2):
                anchor = spans.other_anchor if side else spans.anchor
                offset = spans.other_offset if side else spans.offset
                if offset < INF:
                    distance = self._to_junction(spans.junction[anchor], is_measured) + stretch * offset
                    if distance < least:
                        least, self.via, self.reached = distance, spans.junction[anchor], node
            node = spans.live.next_node(node)
        return least

    def _to_junction(self, junction: int, is_measured: bool) -> float:
        label = self.solver.label[junction]
        if label == INF or not is_measured:
            return label
        tree = self.solver.tree_with_real_route(junction)
        return label if tree is None else min(label, tree.measure(junction))

    # Watching. A watched vertex must be unfolded.

    def arm(self, vertex: int, low: float, high: float) -> None:
        """Sets the band. Only the vertex's nearest node gets the upper bound, as the others may be far."""
        spans, node = self.folding.spans, vertex
        has_nearest = spans.live.next_node(vertex) != NONE and self.label(vertex) < INF
        while node != NONE:
            is_behind = has_nearest and node != self.reached
            self.tripwires.arm(spans.junction[node], low, INF if is_behind else high)
            node = spans.live.next_node(node)

    def disarm(self, vertex: int) -> None:
        if self.folding is not None and vertex < self.folding.node_count:
            for node in self.folding.live.nodes_of(vertex):
                if self.folding.spans.junction[node] != NONE:
                    self.tripwires.disarm(self.folding.spans.junction[node])

    def check(self, vertex: int) -> None:
        """Checks a vertex that was disabled or enabled. A source's label in the tree does not show that."""
        if self.folding.spans.junction[vertex] != NONE:
            self.tripwires.check(self.folding.spans.junction[vertex], self.label(vertex))

    def take_moved(self) -> list[int]:
        """The armed vertices whose labels may have left their bands. They stay silent until armed again."""
        moved = []
        for junction in self.tripwires.take():
            moved.append(self.folding.live.vertex_of(self.folding.node[junction]))
        return moved

    def set_alarm(self, scans: int) -> None:
        """Makes `has_news` true once the base tree has done this many more scans' worth of work."""
        self.alarm_at = self.tree.work + scans * self.folding.routing.scan_size()

    def is_alarm_due(self) -> bool:
        return self.tree.work >= self.alarm_at

    def has_news(self) -> bool:
        return self.tripwires.count > 0 or self.is_alarm_due()
