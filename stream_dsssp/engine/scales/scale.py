"""One distance scale: a threshold graph, and the depth-bounded tree on it.

The threshold graph keeps the light edges, rounded up to whole units, and replaces each component of
heavy edges by a *hub* with a spoke to every member. Entering a hub costs one unit and leaving it
nothing, so an edge that turns light never shortens a distance. A true distance exceeds the threshold
graph's by less than 14 n / tau, which the answer adds back. The base scale has no heavy edges.

Under rises hubs split, and under falls they merge; either way the smaller side gets new spokes. An edge
that turns heavy keeps the arcs it had. They make no distance too short. They are also few, because a vertex
with a light edge of level i has under tau 2^i edges of level i or less (see `heavy_edges.py`).
"""

import math

import numpy as np

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.scales.accuracy import ScalePlan
from stream_dsssp.engine.scales.connectivity import Connectivity
from stream_dsssp.engine.scales.falling_tree import FallingTree
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.merges import Merges
from stream_dsssp.engine.scales.notice_tree import NoticeTree
from stream_dsssp.engine.scales.rising_tree import RisingTree

INF = math.inf


class Scale:
    def __init__(self, routing: RoutingGraph, sources: Ints, plan: ScalePlan, is_falling: bool) -> None:
        self.routing = routing
        self.is_falling = is_falling
        self.unit = plan.unit
        self.additive = plan.additive
        self.zero_below = plan.zero_below
        self.has_threshold = plan.tau < INF
        self.residents = 0  # how many vertices have this scale as their home (see `ladder.py`)
        room = len(routing.first)
        nodes = 2 * room if self.has_threshold else room
        self.tree: NoticeTree = FallingTree(nodes, plan) if is_falling else RisingTree(nodes, plan)
        self.arc = ints(2 * len(routing.tail), -1)  # 2e leaves the edge's tail, 2e + 1 its head

        weights = routing.usable_weights()
        is_light = np.asarray(weights) <= plan.depth * plan.unit
        if self.has_threshold:
            self.heavy = HeavyEdges(routing, weights, plan.tau)
            is_light &= np.asarray(self.heavy.is_heavy)[: routing.edge_count] == 0
        self.tree.reserve(2 * int(np.count_nonzero(is_light)) + 2 * room)
        self._add_light_edges(is_light.view(np.uint8).data)
        if self.has_threshold:
            self._add_hubs(room)
        self.tree.start(sources)

    def _add_light_edges(self, is_light: Ints) -> None:
        """Adds the arcs vertex by vertex, so that a refresh reads memory in order."""
        for vertex in range(self.routing.vertex_count):
            for slot in range(self.routing.first[vertex], self.routing.end[vertex]):
                edge = self.routing.edge[slot]
                if is_light[edge]:
                    self._add_arc(edge, vertex, self.routing.out_weight[slot])
        self.tree.work += self.routing.edge_count

    def _add_hubs(self, room: int) -> None:
        routing = self.routing
        if self.is_falling:
            self.merges = Merges(room)
            for edge in range(routing.edge_count):
                if self.heavy.is_heavy[edge]:
                    self.merges.join(routing.tail[edge], routing.head[edge])
            component = self.merges.component
        else:
            self.connectivity = Connectivity(room, routing.tail, routing.head, self.heavy.is_heavy)
            component = self.connectivity.component
        self.spoke = ints(room, -1)  # the arc into the hub; the arc back is the next one
        self.next_hub = room
        members: dict[int, list[int]] = {}
        for vertex in range(routing.vertex_count):
            members.setdefault(component[vertex], []).append(vertex)
        for vertices in members.values():
            if len(vertices) > 1:
                self._add_spokes(vertices, self._new_hub(INF))

    def answer(self, vertex: int) -> float:
        label = self.tree.label[vertex]
        return 0.0 if label < self.zero_below else label * self.unit + self.additive

    def change(self, edge: int, weight: float) -> None:
        """Follow a weight that the routing graph has just applied."""
        if self.has_threshold:
            for turned in self.heavy.move(edge, weight) or ():
                if self.is_falling:
                    self._turn_heavy(turned)
                else:
                    self._turn_light(turned)
        if not (self.has_threshold and self.heavy.is_heavy[edge]):
            self._weigh_light_edge(edge, weight)
        self.tree.repair()
        self.tree.version += 1

    def work(self) -> int:
        if not self.has_threshold:
            return self.tree.work
        return self.tree.work + self.heavy.work + (0 if self.is_falling else self.connectivity.tours.work)

    def _weigh_light_edge(self, edge: int, weight: float) -> None:
        if self.arc[2 * edge] >= 0:
            self.tree.set_arc(self.arc[2 * edge], self._in_units(weight))
            self.tree.set_arc(self.arc[2 * edge + 1], self._in_units(weight))
        elif weight <= self.tree.depth * self.unit:
            self._add_arc(edge, self.routing.tail[edge], weight)
            self._add_arc(edge, self.routing.head[edge], weight)

    def _turn_light(self, edge: int) -> None:
        smaller_side = self.connectivity.delete(edge)
        if smaller_side is not None:
            old_hub = self._hub_of(smaller_side[0])
            for vertex in smaller_side:
                self.tree.set_arc(self.spoke[vertex], INF)
                self.tree.set_arc(self.spoke[vertex] + 1, INF)
            if len(smaller_side) > 1:
                self._add_spokes(smaller_side, self._new_hub(self.tree.label[old_hub]))
        self._weigh_light_edge(edge, self.routing.usable_weight(edge))

    def _turn_heavy(self, edge: int) -> None:
        smaller_side = self.merges.join(self.routing.tail[edge], self.routing.head[edge])
        if smaller_side is not None:
            vertex = self.routing.tail[edge] + self.routing.head[edge] - smaller_side[0]
            if self.spoke[vertex] < 0:
                self._add_spokes([vertex], self._new_hub(INF))
            self._add_spokes(smaller_side, self._hub_of(vertex))

    def _hub_of(self, vertex: int) -> int:
        return self.tree.head[self.spoke[vertex]]

    def _new_hub(self, label: float) -> int:
        self.tree.add_node(self.next_hub, label)
        self.next_hub += 1
        return self.next_hub - 1

    def _add_spokes(self, vertices: list[int], hub: int) -> None:
        for vertex in vertices:
            self.spoke[vertex] = self.tree.add_arc(vertex, hub, 1.0)
            self.tree.add_arc(hub, vertex, 0.0)

    def _add_arc(self, edge: int, tail: int, weight: float) -> None:
        head = self.routing.tail[edge] + self.routing.head[edge] - tail
        backwards = tail != self.routing.tail[edge]
        self.arc[2 * edge + backwards] = self.tree.add_arc(tail, head, self._in_units(weight))

    def _in_units(self, weight: float) -> float:
        if not self.has_threshold:
            return weight
        units = weight / self.unit
        if units > self.tree.depth:
            return INF
        whole_units = int(units)
        return whole_units + 1.0
