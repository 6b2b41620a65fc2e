"""Applies updates to the network and keeps the labels right, by vertex and edge number.

The base tree serves every graph and every kind of update. On a dense undirected graph it hands over
to the ladder of scales when those would pay, or when it has used up the paper's time bound. A fall
hands back, and the ladder returns only after the base tree has done as much work as building it
takes. Every decision rests on counted work, never on the clock, so results are deterministic.
"""

import math

import cython
import numpy as np

from stream_dsssp.engine.arrays import Ints
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.rise import RiseRepair
from stream_dsssp.engine.scales.accuracy import LEAST_EPSILON
from stream_dsssp.engine.scales.ladder import Ladder
from stream_dsssp.engine.scales.survey import HEAVY_EDGES_PER_VERTEX, Survey, farthest_exponent
from stream_dsssp.engine.tripwires import Tripwires

INF = math.inf
DENSE = HEAVY_EDGES_PER_VERTEX
# Both in scans of the whole graph: repair work between refreshes, and rise-only work before a ladder.
REFRESH_AFTER = 2
LADDER_AFTER = 32


class Core:
    def __init__(self, network: Network, sources: Ints, epsilon: float, thresholds: str) -> None:
        self.network = network
        self.sources = sources
        self.epsilon = epsilon
        self.forces_scales = thresholds == "always"
        self.allows_scales = thresholds != "never" and not network.directed and epsilon >= LEAST_EPSILON
        self.tripwires = Tripwires(network.vertex_count)
        self.tree = BaseTree(network, sources, epsilon, self.tripwires)
        self.repair = RiseRepair(self.tree)
        self.ladder: Ladder | None = None
        self.version = 1
        self.searched_version = 0
        self.other_work = 0
        self.other_refreshes = 0
        self.ladder_builds = 0
        self.restart()

    def restart(self) -> None:
        """Start from the network as it stands, as if it had just been loaded."""
        self._drop_ladder()
        self.version += 1
        self.fall_work = 0
        self._reset_labels()
        self._note_fall()
        self.ladder_due_at = 0
        if self._may_build_ladder():
            self._consider_ladder()

    def update(self, edge: int, weight: float) -> int:
        """Give an edge a new weight of its own; infinite removes it."""
        self.network.weight[edge] = weight
        return self._apply(edge)

    def set_disabled(self, vertex: int, disabled: bool) -> None:
        is_source = vertex in np.asarray(self.sources)
        self.network.disabled[vertex] = disabled
        if is_source:
            for edge in self.network.edges_at(vertex):
                self.network.apply(edge)
            self.version += 1
            self._note_fall()
            self._drop_ladder()
            self._refresh()
            return
        # With its parent edge last, the vertex does not try each of its other edges in turn.
        parent = self.tree.parent[vertex]
        parent_edge = self.network.find_edge(parent, vertex) if parent >= 0 else -1
        for edge in self.network.edges_at(vertex):
            if edge != parent_edge:
                self._apply(edge)
        if parent_edge >= 0:
            self._apply(parent_edge)

    def add_vertex(self) -> int:
        self._leave_ladder()
        vertex = self.network.add_vertex()
        if vertex == len(self.tree.label):
            self.tree.make_room(len(self.network.first))
            self.tripwires.grow(len(self.network.first))
            self.repair = RiseRepair(self.tree)
        return vertex

    def add_edge(self, tail: int, head: int, original: float) -> int:
        self._leave_ladder()
        return self.network.add_edge(tail, head, original)

    def label(self, vertex: int) -> float:
        return self.tree.label[vertex] if self.ladder is None else self.ladder.upper[vertex]

    def distance(self, vertex: int) -> float:
        label = self.label(vertex)
        if label == INF:
            return INF
        if self.ladder is None:
            return min(label, self.tree.measure(vertex, self.version))
        scale = self.ladder.base_scale_of(vertex)
        return label if scale is None else min(label, scale.tree.measure(vertex, self.version))

    def route(self, vertex: int) -> list[int]:
        return self._tree_with_routes().route(vertex)

    def nearest_source(self, vertex: int) -> int:
        if len(self.sources) == 1:
            return self.sources[0]
        self._tree_with_routes().measure(vertex, self.version)
        return self.tree.source[vertex]

    def fit_labels(self, ceilings: dict[int, float]) -> None:
        """Bring labels under these ceilings where that is possible, by giving up some head start."""
        if self.ladder is None:
            for vertex, ceiling in ceilings.items():
                self.tree.tighten(vertex, ceiling, self.version)
            self.tree.finish_tightening()
            self.version += 1

    def stats(self) -> dict[str, int]:
        ladder = self.ladder
        scales = [] if ladder is None else [scale for scale in ladder.scales.values() if scale.has_threshold]
        return {
            "arcs_scanned": self.tree.work + self.other_work + (0 if ladder is None else ladder.work()),
            "refreshes": self.tree.refreshes
            + self.other_refreshes
            + (0 if ladder is None else ladder.refreshes()),
            "live_scales": len(scales),
            "heavy_edges": max([scale.heavy.count for scale in scales], default=0),
        }

    def _apply(self, edge: int) -> int:
        old_weight = self.network.usable_weight(edge)
        weight = self.network.apply(edge)
        self.version += 1
        if weight == old_weight:
            return 0
        if self.ladder is not None:
            with cython.gil:
                # The base scale tells zero from non-zero distances by the lightest weight it was built for.
                if weight > old_weight and weight >= self.ladder.lightest:
                    self.ladder.rise(edge, weight)
                else:
                    self._leave_ladder()
            return 0
        tail = self.network.tail[edge]
        head = self.network.head[edge]
        if self.tree.parent[tail] == head and not self.network.directed:
            tail, head = head, tail
        is_intact = self._fall(tail, head, weight) if weight < old_weight else self._rise(tail, head, weight)
        if not is_intact:
            self._refresh()
        if self._may_build_ladder() and (not is_intact or self.surveyed_up_to < self.tree.label[head] < INF):
            with cython.gil:
                self._consider_ladder()
        return 0

    def _rise(self, tail: int, head: int, weight: float) -> bool:
        if self.tree.parent[head] != tail:
            return True
        self.tree.parent_weight[head] = weight
        if self.tree.label[tail] + weight <= self.tree.label[head]:
            return True
        if self.epsilon == 0.0:
            # A refresh gains exact labels nothing, except to cut short a repair that costs more.
            return self.repair.repair(head, self._scans(REFRESH_AFTER))
        return self.repair.repair(head, self.refresh_due_at - self.tree.work)

    def _fall(self, tail: int, head: int, weight: float) -> bool:
        work_before = self.tree.work
        self.tree.fall(tail, head, weight)
        if not self.network.directed:
            self.tree.fall(head, tail, weight)
        self.fall_work += self.tree.work - work_before
        self._note_fall()
        return self.epsilon == 0.0 or self.tree.work <= self.refresh_due_at

    def _refresh(self) -> None:
        self.tree.refreshes += 1
        self._reset_labels()

    def _reset_labels(self) -> None:
        self.tree.refresh(0.5 if self.fall_work else 1.0)
        self.fall_work = 0
        self.refresh_due_at = self.tree.work + self._scans(REFRESH_AFTER)
        self.tripwires.check_all(self.tree.label, self.network.vertex_count)

    def _scans(self, count: int) -> int:
        return count * (2 * self.network.edge_count + self.network.vertex_count)

    def _note_fall(self) -> None:
        self.last_fall_at = self.tree.work
        self.ladder_due_at = self.tree.work + self._scans(LADDER_AFTER)
        self.surveyed_up_to = -1.0

    def _may_build_ladder(self) -> bool:
        is_dense = self.network.edge_count > DENSE * self.network.vertex_count
        return (
            self.allows_scales and (is_dense or self.forces_scales) and self.tree.work >= self.ladder_due_at
        )

    def _consider_ladder(self) -> None:
        network = self.network
        farthest = farthest_exponent(network, self.tree.label)
        is_over_bound = self.tree.work - self.last_fall_at > (network.vertex_count / self.epsilon) ** 2
        # Rises only thin out heavy edges, so a scale that did not pay never will.
        if not is_over_bound and math.ldexp(1.0, farthest) <= self.surveyed_up_to:
            return
        self.surveyed_up_to = math.ldexp(1.0, farthest)
        survey = Survey(network, self.epsilon)
        if survey.is_possible and (self.forces_scales or is_over_bound or survey.pays(farthest)):
            base = survey.lowest_base if self.forces_scales else survey.base_exponent(farthest)
            sources = np.array([source for source in self.sources if not network.disabled[source]], np.int32)
            self.ladder = Ladder(network, sources.data, self.epsilon, base, survey.lightest, self.tripwires)
            self.ladder_builds += 1
            self.tripwires.check_all(self.ladder.upper, network.vertex_count)
        self.other_work += survey.work

    def _drop_ladder(self) -> None:
        if self.ladder is not None:
            self.other_work += self.ladder.work()
            self.other_refreshes += self.ladder.refreshes()
            self.ladder = None

    def _leave_ladder(self) -> None:
        if self.ladder is not None:
            self._drop_ladder()
            self.version += 1
            self._refresh()
            self._note_fall()

    def _tree_with_routes(self) -> BaseTree:
        """Hubs hide the way through them, so under a ladder routes come from a search, once per update."""
        if self.ladder is not None and self.searched_version != self.version:
            self.searched_version = self.version
            self.tree.solve()
        return self.tree
