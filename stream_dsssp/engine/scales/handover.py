"""Decides when the ladder takes over from the base tree.

A *run* is a series of steps that only raise weights, or only lower them. The graph is surveyed at the start
and as a run goes on. The ladder is built if a scale would save work, or once the base tree has used up the
paper's time bound. After a change of direction, or after a ladder is dropped, the base tree must first do
`WAIT` scans' worth of work. So a mixed stream does not keep rebuilding the ladder.
"""

import math

from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.scales.accuracy import LEAST_EPSILON
from stream_dsssp.engine.scales.ladder import Ladder, exponent_of
from stream_dsssp.engine.scales.survey import HEAVY_EDGES_PER_VERTEX, Survey

INF = math.inf
DENSE = HEAVY_EDGES_PER_VERTEX
# Callers keep a tolerance somewhat under the epsilon that was checked.
LEAST_TOLERANCE = LEAST_EPSILON / 2
# Building a ladder costs about this many scans of the graph.
WAIT = 32


class Handover:
    def __init__(self, routing: RoutingGraph, thresholds: str) -> None:
        self.routing = routing
        self.is_forced = thresholds == "always"
        self.is_allowed = thresholds != "never" and not routing.directed
        self.is_falling = False
        self.work = 0
        self.start_over(0)

    def start_over(self, work: int) -> None:
        self.has_direction = False
        self.run_began_at = self.wait_until = self.survey_at = work
        self.surveyed_exponent = 0

    def is_possible(self, epsilon: float) -> bool:
        is_dense = self.routing.edge_count > DENSE * self.routing.vertex_count
        return self.is_allowed and (is_dense or self.is_forced) and epsilon >= LEAST_TOLERANCE

    def note_ladder_left(self, work: int) -> None:
        if self.has_direction:
            self._wait(work)
        else:
            self.survey_at = work

    def note_step(self, work: int, has_risen: bool, has_fallen: bool) -> None:
        if not (has_risen or has_fallen):
            return
        has_turned = self.has_direction and (has_risen if self.is_falling else has_fallen)
        if has_turned or (has_risen and has_fallen):
            self.run_began_at = work
            self._wait(work)
        self.is_falling = has_fallen
        self.has_direction = True

    def is_due(self, tree: BaseTree, step_cost: int) -> bool:
        """Whether to survey now. The gaps grow, unless a costly step takes vertices to a farther scale."""
        if tree.work >= self.survey_at:
            return True
        if tree.work < self.wait_until or step_cost <= self.routing.vertex_count:
            return False
        return self._farthest_exponent(tree) > self.surveyed_exponent

    def build_if_it_pays(self, tree: BaseTree) -> Ladder | None:
        routing = self.routing
        spent = tree.work - self.run_began_at
        self.survey_at = tree.work + max(spent, WAIT * routing.scan_size())
        self.surveyed_exponent = self._farthest_exponent(tree)
        is_over_bound = spent > (routing.vertex_count / tree.epsilon) ** 2
        survey = Survey(routing, tree.epsilon, self.is_falling)
        ladder = None
        if survey.is_possible and (self.is_forced or is_over_bound or survey.finds_far_crowd(tree.label)):
            base = survey.lowest_base if self.is_forced else survey.base_exponent(self.surveyed_exponent)
            ladder = Ladder(tree, base, survey.lightest, self.is_falling)
        self.work += survey.work
        return ladder

    def _farthest_exponent(self, tree: BaseTree) -> int:
        farthest = 0.0
        for vertex in range(self.routing.vertex_count):
            if farthest < tree.label[vertex] < INF:
                farthest = tree.label[vertex]
        return exponent_of(farthest)

    def _wait(self, work: int) -> None:
        self.wait_until = self.survey_at = work + WAIT * self.routing.scan_size()
