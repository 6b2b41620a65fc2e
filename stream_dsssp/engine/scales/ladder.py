"""The scales together: the paper's algorithm, for undirected graphs while weights only rise.

Scale k serves distances in (2^(k-1), 2^k], and the base scale all those up to 2^base. A vertex's
answer is the least over the live scales, kept in `upper`. It is within 1 + epsilon because the vertex
has a *home*: a scale whose range it is known to have reached, and that still holds a label for it.
When that label overflows, the vertex moves up, and its new home is built if need be. A vertex moves
once per scale, so finding homes costs O(m) per scale in all.
"""

import math

from stream_dsssp.engine.arrays import Ints, flags, floats, ints
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.scales.accuracy import plan_base_scale, plan_threshold_scale
from stream_dsssp.engine.scales.scale import Scale
from stream_dsssp.engine.tripwires import Tripwires

INF = math.inf
NO_HOME = -(2**20)


def exponent_of(distance: float) -> int:
    """The k with 2^(k-1) < distance <= 2^k."""
    mantissa, exponent = math.frexp(distance)
    return exponent - (mantissa == 0.5) if distance > 0 else NO_HOME


class Ladder:
    def __init__(
        self,
        network: Network,
        sources: Ints,
        epsilon: float,
        base: int,
        lightest: float,
        tripwires: Tripwires,
    ) -> None:
        self.network = network
        count = self.network.vertex_count
        self.sources = sources
        self.epsilon = epsilon
        self.base = base
        self.lightest = lightest
        self.tripwires = tripwires
        self.scales: dict[int, Scale] = {}
        self.dropped_once: set[int] = set()
        self.own_work = 0
        self.dropped_refreshes = 0

        self.upper = floats(count)
        self.home = ints(count, NO_HOME)
        self.is_homeless = flags(count, 1)
        for index in range(len(self.sources)):
            self.is_homeless[self.sources[index]] = 0
        self.lower = floats(count)
        self.heap = Heap(count)
        self._rehome([vertex for vertex in range(count) if self.is_homeless[vertex]])

    def rise(self, edge: int, weight: float) -> None:
        for scale in self.scales.values():
            scale.rise(edge, weight)
        homeless = self._evict_overflowed()
        for scale in self.scales.values():
            for index in range(scale.tree.moved_count):
                vertex = scale.tree.moved[index]
                if vertex < self.network.vertex_count and not self.is_homeless[vertex]:
                    self._update_upper(vertex)
            scale.tree.clear_moved()
        if homeless:
            self._rehome(homeless)
            self._drop_empty_scales()

    def base_scale_of(self, vertex: int) -> Scale | None:
        """The base scale, if it is the vertex's home. No other scale holds real routes."""
        return self.scales[self.base] if self.home[vertex] == self.base else None

    def work(self) -> int:
        work = self.own_work
        for scale in self.scales.values():
            work += scale.work()
        return work

    def refreshes(self) -> int:
        refreshes = self.dropped_refreshes
        for scale in self.scales.values():
            refreshes += scale.tree.refreshes
        return refreshes

    def _evict_overflowed(self) -> list[int]:
        homeless = []
        for exponent, scale in self.scales.items():
            for index in range(scale.tree.moved_count):
                vertex = scale.tree.moved[index]
                if (
                    vertex < self.network.vertex_count
                    and self.home[vertex] == exponent
                    and scale.answer(vertex) == INF
                ):
                    scale.residents -= 1
                    self.is_homeless[vertex] = 1
                    homeless.append(vertex)
        return homeless

    def _update_upper(self, vertex: int) -> None:
        least = INF
        for scale in self.scales.values():
            least = min(least, scale.answer(vertex))
        self.own_work += 1
        if least > self.upper[vertex]:
            self.upper[vertex] = least
            self.tripwires.check(vertex, least)

    def _rehome(self, homeless: list[int]) -> None:
        self._bound_from_below(homeless)
        for vertex in homeless:
            if self.lower[vertex] == INF:
                self.home[vertex] = NO_HOME
                continue
            exponent = max(exponent_of(self.lower[vertex]), self.home[vertex] + 1, self.base)
            while self._scale(exponent).answer(vertex) == INF:
                exponent += 1
            self.home[vertex] = exponent
            scale = self._scale(exponent)
            scale.residents += 1
        for vertex in homeless:
            self._update_upper(vertex)

    def _bound_from_below(self, homeless: list[int]) -> None:
        """Dijkstra among the homeless, from their neighbours' bounds. It is exact about being cut off."""
        network = self.network
        for vertex in homeless:
            lower = INF
            for slot in range(network.first[vertex], network.end[vertex]):
                other = network.neighbor[slot]
                if not self.is_homeless[other]:
                    lower = min(lower, self.upper[other] / (1.0 + self.epsilon) + network.in_weight[slot])
            self.own_work += 2 * (network.end[vertex] - network.first[vertex])
            self.lower[vertex] = lower
            self.heap.push(vertex, lower)
        while self.heap.size:
            vertex = self.heap.pop()
            self.is_homeless[vertex] = 0
            for slot in range(network.first[vertex], network.end[vertex]):
                other = network.neighbor[slot]
                lower = self.lower[vertex] + network.out_weight[slot]
                if self.is_homeless[other] and lower < self.lower[other]:
                    self.lower[other] = lower
                    self.heap.push(other, lower)

    def _scale(self, exponent: int) -> Scale:
        if exponent not in self.scales:
            count = self.network.vertex_count
            if exponent == self.base:
                plan = plan_base_scale(exponent, count, self.epsilon, self.lightest)
            else:
                plan = plan_threshold_scale(exponent, count, self.epsilon)
            self.scales[exponent] = Scale(self.network, self.sources, plan)
        return self.scales[exponent]

    def _drop_empty_scales(self) -> None:
        """A scale that had to be built a second time stays, which keeps the time bound."""
        for exponent, scale in list(self.scales.items()):
            if scale.residents == 0 and exponent not in self.dropped_once:
                self.dropped_once.add(exponent)
                self.own_work += scale.work()
                self.dropped_refreshes += scale.tree.refreshes
                del self.scales[exponent]
