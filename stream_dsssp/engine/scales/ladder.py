"""The scales together: the paper's algorithm, for an undirected graph whose weights move one way.

Scale k serves distances in (2^(k-1), 2^k], and the base scale all those up to 2^base. A vertex's label
is the least answer of the scales that are built.

Invariant: every reachable vertex has a *home*, a scale that keeps its label within 1 + epsilon.

- Under rises, the home is a scale whose range the vertex has reached, and that still has a label for it.
- Under falls, it is the scale whose range holds `label / (1 + epsilon)`. If the distance were less than
  that, this scale would give a lower answer.

A vertex leaves each scale at most once, so finding homes costs O(m) for each scale. The total cost of a run
is the paper's: O((m + n^2 / epsilon^2) log(nW)) times logarithms. W is the ratio of the largest weight to
the smallest positive one.
"""

import math

from stream_dsssp.engine.arrays import flags, floats, ints
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.scales.accuracy import plan_base_scale, plan_threshold_scale
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.routes import Routes
from stream_dsssp.engine.scales.scale import Scale
from stream_dsssp.engine.solver import Solver
from stream_dsssp.engine.tree import Tree

INF = math.inf
NO_HOME = -(2**20)
# Once falls have added this many heavy edges for each vertex to the base scale, the ladder gives up.
BASE_CROWDING = 4


def exponent_of(distance: float) -> int:
    """The k with 2^(k-1) < distance <= 2^k."""
    mantissa, exponent = math.frexp(distance)
    return exponent - (mantissa == 0.5) if distance > 0 else NO_HOME


class Ladder(Solver):
    def __init__(self, tree: BaseTree, base: int, lightest: float, is_falling: bool) -> None:
        """Takes over from the base tree. No positive weight may be under `lightest`."""
        self.routes = Routes(tree)
        self.routing = self.routes.routing
        self.sources = self.routes.tree.sources
        self.epsilon = self.routes.tree.epsilon
        self.tripwires = self.routes.tree.tripwires
        self.base = base
        self.lightest = lightest
        self.is_falling = is_falling
        self.scales: dict[int, Scale] = {}
        self.dropped_once: set[int] = set()
        self.own_work = 0
        self.dropped_refreshes = 0

        self.room = len(self.routing.first)
        if is_falling:
            tau = plan_threshold_scale(base, self.room, self.epsilon).tau
            self.heavy_in_base = HeavyEdges(self.routing, self.routing.usable_weights(), tau)
            self.most_heavy_in_base = self.heavy_in_base.count + BASE_CROWDING * self.room
        Solver.__init__(self, floats(self.room, INF if is_falling else 0.0))
        self.home = ints(self.room, NO_HOME)
        self.home_floor = floats(self.room)
        self.is_homeless = flags(self.room, 1)
        for index in range(len(self.sources)):
            self.is_homeless[self.sources[index]] = 0
            self.label[self.sources[index]] = 0.0
        self.lower = floats(self.room)
        self.heap = Heap(self.room)
        self._rehome([vertex for vertex in range(self.room) if self.is_homeless[vertex]])

    def begin_step(self) -> bool:
        for index in range(self.routing.pending_count):
            edge = self.routing.pending[index]
            if not self._takes(self.routing.usable_weight(edge), self.routing.weight[edge]):
                return False
        return True

    def can_ignore_rise(self, edge: int) -> bool:
        return False

    def _takes(self, old_weight: float, weight: float) -> bool:
        # The base scale tells zero from non-zero distances by the lightest weight it was built for.
        if 0.0 < weight < self.lightest:
            return False
        if self.is_falling:
            return weight <= old_weight and self.heavy_in_base.count <= self.most_heavy_in_base
        return weight >= old_weight

    def follow(self, edge: int, old_weight: float, done: int) -> bool:
        weight = self.routing.weight[edge]
        self.routes.note_change(edge, weight)
        for scale in self.scales.values():
            scale.change(edge, weight)
        if self.is_falling:
            self.heavy_in_base.move(edge, weight)
        homeless = self._newly_reached(edge) if self.is_falling else self._evict_overflowed()
        for scale in self.scales.values():
            for index in range(scale.tree.moved_count):
                vertex = scale.tree.moved[index]
                if vertex < self.room and not self.is_homeless[vertex]:
                    self._update_label(vertex)
                    if self.is_falling and self._least_distance(vertex) <= self.home_floor[vertex]:
                        self._evict(vertex, homeless)
            scale.tree.clear_moved()
        if homeless:
            self._rehome(homeless)
            self._drop_empty_scales()
        return True

    def tree_with_real_route(self, vertex: int) -> Tree | None:
        """The base scale's tree, if its route is within the vertex's label. No other scale holds routes."""
        if self.home[vertex] != self.base:
            return None
        scale = self.scales[self.base]
        is_good = scale.answer(vertex) < INF and scale.tree.measure(vertex) <= self.label[vertex]
        return scale.tree if is_good else None

    def tree_with_route(self, vertex: int) -> Tree:
        tree = self.tree_with_real_route(vertex)
        return self.routes.tree_for(vertex, self.label[vertex]) if tree is None else tree

    def source_of(self, vertex: int) -> int:
        """Reads the source from the scale that gives the label, if one does. That saves finding a route."""
        tree = self.tree_with_real_route(vertex)
        if tree is not None:
            return tree.source[vertex]
        for scale in self.scales.values():
            if scale.answer(vertex) <= self.label[vertex]:
                scale.tree.measure(vertex)
                return scale.tree.source[vertex]
        return self.tree_with_route(vertex).source[vertex]

    def counts(self) -> dict[str, int]:
        work = self.own_work + self.routes.work + (self.heavy_in_base.work if self.is_falling else 0)
        refreshes, heavy_edges = self.dropped_refreshes, []
        for scale in self.scales.values():
            work += scale.work()
            refreshes += scale.tree.refreshes
            if scale.has_threshold:
                heavy_edges.append(scale.heavy.count)
        return {
            "arcs_scanned": work,
            "refreshes": refreshes,
            "live_scales": len(heavy_edges),
            "heavy_edges": max(heavy_edges, default=0),
        }

    def _evict_overflowed(self) -> list[int]:
        homeless: list[int] = []
        for exponent, scale in self.scales.items():
            for index in range(scale.tree.moved_count):
                vertex = scale.tree.moved[index]
                if vertex < self.room and self.home[vertex] == exponent and scale.answer(vertex) == INF:
                    self._evict(vertex, homeless)
        return homeless

    def _newly_reached(self, edge: int) -> list[int]:
        """The vertices that were cut off until this edge came. They may lie beyond every live scale."""
        routing = self.routing
        reached: list[int] = []
        tail, head = routing.tail[edge], routing.head[edge]
        if (self.label[tail] == INF) != (self.label[head] == INF):
            self._evict(tail if self.label[tail] == INF else head, reached)
        for vertex in reached:
            for slot in range(routing.first[vertex], routing.end[vertex]):
                other = routing.neighbor[slot]
                if (
                    routing.out_weight[slot] < INF
                    and self.label[other] == INF
                    and not self.is_homeless[other]
                ):
                    self._evict(other, reached)
        return reached

    def _evict(self, vertex: int, homeless: list[int]) -> None:
        if self.home[vertex] != NO_HOME:
            scale = self._scale(self.home[vertex])
            scale.residents -= 1
        self.is_homeless[vertex] = 1
        homeless.append(vertex)

    def _least_distance(self, vertex: int) -> float:
        return self.label[vertex] / (1.0 + self.epsilon)

    def _update_label(self, vertex: int) -> None:
        least = INF
        for scale in self.scales.values():
            least = min(least, scale.answer(vertex))
        self.own_work += 1
        if least < self.label[vertex] if self.is_falling else least > self.label[vertex]:
            self.label[vertex] = least
            self.tripwires.check(vertex, least)

    def _rehome(self, homeless: list[int]) -> None:
        self._bound_from_below(homeless)
        for vertex in homeless:
            if self.lower[vertex] == INF:
                self.home[vertex] = NO_HOME
                continue
            exponent = max(exponent_of(self.lower[vertex]), self.base)
            if not self.is_falling:
                exponent = max(exponent, self.home[vertex] + 1)
            while self._scale(exponent).answer(vertex) == INF:
                exponent += 1
            self.home[vertex] = self._descend(vertex) if self.is_falling else exponent
            scale = self._scale(self.home[vertex])
            scale.residents += 1
        for vertex in homeless:
            self._update_label(vertex)

    def _descend(self, vertex: int) -> int:
        """Each scale that is built for the vertex may lower its answer, and so call for one more."""
        while True:
            self._update_label(vertex)
            exponent = max(exponent_of(self._least_distance(vertex)), self.base)
            if exponent in self.scales:
                self.home_floor[vertex] = math.ldexp(1.0, exponent - 1) if exponent > self.base else -INF
                return exponent
            self._scale(exponent)

    def _bound_from_below(self, homeless: list[int]) -> None:
        """Sets `lower` to a lower bound on each homeless vertex's distance; infinite only if it is cut off.

        This is Dijkstra among those vertices, starting from their neighbours' bounds.
        """
        routing = self.routing
        for vertex in homeless:
            lower = INF
            for slot in range(routing.first[vertex], routing.end[vertex]):
                other = routing.neighbor[slot]
                if not self.is_homeless[other]:
                    lower = min(lower, self._least_distance(other) + routing.in_weight[slot])
            self.own_work += 2 * (routing.end[vertex] - routing.first[vertex])
            self.lower[vertex] = lower
            self.heap.push(vertex, lower)
        while self.heap.size:
            vertex = self.heap.pop()
            self.is_homeless[vertex] = 0
            for slot in range(routing.first[vertex], routing.end[vertex]):
                other = routing.neighbor[slot]
                lower = self.lower[vertex] + routing.out_weight[slot]
                if self.is_homeless[other] and lower < self.lower[other]:
                    self.lower[other] = lower
                    self.heap.push(other, lower)

    def _scale(self, exponent: int) -> Scale:
        if exponent not in self.scales:
            if exponent == self.base:
                plan = plan_base_scale(exponent, self.room, self.epsilon, self.lightest)
            else:
                plan = plan_threshold_scale(exponent, self.room, self.epsilon)
            self.scales[exponent] = Scale(self.routing, self.sources, plan, self.is_falling)
        return self.scales[exponent]

    def _drop_empty_scales(self) -> None:
        """Drops the scales that are no vertex's home. Each is dropped only once, to keep the time bound."""
        for exponent, scale in list(self.scales.items()):
            if scale.residents == 0 and exponent not in self.dropped_once:
                self.dropped_once.add(exponent)
                self.own_work += scale.work()
                self.dropped_refreshes += scale.tree.refreshes
                del self.scales[exponent]
