"""One distance scale: a threshold graph, and the depth-bounded tree on it.

The threshold graph keeps the light edges, rounded up to whole units, and replaces each component of
heavy edges by a *hub* with a spoke to every member. Entering a hub costs one unit and leaving it
nothing, so an edge that turns light never shortens a distance. A true distance exceeds the threshold
graph's by less than 14 n / tau, which the answer adds back. The base scale has no heavy edges.
"""

import math

import numpy as np

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.connectivity import Connectivity
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.notice_tree import NoticeTree

INF = math.inf


class Scale:
    def __init__(self, network: Network, sources: Ints, plan: ScalePlan) -> None:
        count = network.vertex_count
        self.network = network
        self.unit = plan.unit
        self.additive = plan.additive
        self.zero_below = plan.zero_below
        self.has_threshold = plan.tau < INF
        self.residents = 0
        self.splits = 0
        nodes = 2 * count if self.has_threshold else count
        self.tree = NoticeTree(nodes, plan.depth, plan.weight_share, plan.label_share, plan.least_step)
        self.arc = ints(2 * network.edge_count, -1)  # 2e leaves the edge's tail, 2e + 1 its head

        weights = network.usable_weights()
        is_light = np.asarray(weights) <= plan.depth * plan.unit
        if self.has_threshold:
            self.heavy = HeavyEdges(network, weights, plan.tau)
            self.connectivity = Connectivity(count, network.tail, network.head, self.heavy.is_heavy)
            is_light &= ~np.asarray(self.heavy.is_heavy).view(bool)
        self.tree.reserve(2 * int(np.count_nonzero(is_light)) + 2 * count)
        self._add_light_edges(is_light.view(np.uint8).data)
        if self.has_threshold:
            self._add_hubs()
        self.tree.start(sources)

    def _add_light_edges(self, is_light: Ints) -> None:
        """Vertex by vertex, so that a refresh reads the arcs in order."""
        for vertex in range(self.network.vertex_count):
            for slot in range(self.network.first[vertex], self.network.end[vertex]):
                edge = self.network.edge[slot]
                if is_light[edge]:
                    self._add_arc(edge, vertex, self.network.out_weight[slot])
        self.tree.work += self.network.edge_count

    def _add_hubs(self) -> None:
        count = self.network.vertex_count
        self.spoke = ints(count, -1)  # the arc into the hub; the arc back is the next one
        self.next_hub = count
        members: dict[int, list[int]] = {}
        for vertex in range(count):
            members.setdefault(self.connectivity.component[vertex], []).append(vertex)
        for component in members.values():
            self._join_new_hub(component, INF)

    def answer(self, vertex: int) -> float:
        label = self.tree.label[vertex]
        return 0.0 if label < self.zero_below else label * self.unit + self.additive

    def rise(self, edge: int, weight: float) -> None:
        if self.arc[2 * edge] >= 0:
            self.tree.raise_arc(self.arc[2 * edge], self._in_units(weight))
            self.tree.raise_arc(self.arc[2 * edge + 1], self._in_units(weight))
        if self.has_threshold:
            for turned in self.heavy.rise(edge, weight) or ():
                self._turn_light(turned)
        self.tree.settle()

    def work(self) -> int:
        return self.tree.work + (self.heavy.work + self.connectivity.tours.work if self.has_threshold else 0)

    def _turn_light(self, edge: int) -> None:
        smaller_side = self.connectivity.delete(edge)
        if smaller_side is not None:
            self.splits += 1
            vertex = smaller_side[0]
            old_hub = self.tree.head[self.spoke[vertex]]
            for vertex in smaller_side:
                self.tree.raise_arc(self.spoke[vertex], INF)
                self.tree.raise_arc(self.spoke[vertex] + 1, INF)
            self._join_new_hub(smaller_side, self.tree.label[old_hub])
        weight = self.network.usable_weight(edge)
        if weight <= self.tree.depth * self.unit:
            self._add_arc(edge, self.network.tail[edge], weight)
            self._add_arc(edge, self.network.head[edge], weight)

    def _join_new_hub(self, vertices: list[int], label: float) -> None:
        if len(vertices) == 1:
            return
        hub = self.next_hub
        self.next_hub += 1
        self.tree.add_node(hub, label)
        for vertex in vertices:
            self.spoke[vertex] = self.tree.add_arc(vertex, hub, 1.0)
            self.tree.add_arc(hub, vertex, 0.0)

    def _add_arc(self, edge: int, tail: int, weight: float) -> None:
        head = self.network.tail[edge] + self.network.head[edge] - tail
        backwards = tail != self.network.tail[edge]
        self.arc[2 * edge + backwards] = self.tree.add_arc(tail, head, self._in_units(weight))

    def _in_units(self, weight: float) -> float:
        if not self.has_threshold:
            return weight
        units = weight / self.unit
        if units > self.tree.depth:
            return INF
        whole_units = int(units)
        return whole_units + 1.0
