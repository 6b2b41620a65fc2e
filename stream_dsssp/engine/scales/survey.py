"""Decides whether the scales would save work on the graph as it is, and where the base scale should end."""

import math

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.engine.arrays import Floats
from stream_dsssp.engine.routing_graph import RoutingGraph
from stream_dsssp.engine.scales.accuracy import LEAST_WEIGHT, plan_threshold_scale
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.ladder import exponent_of

# A threshold graph swaps its heavy edges for n spokes, so it needs several times that many to gain.
HEAVY_EDGES_PER_VERTEX = 4
# Beyond any distance that weights within the limit can reach, and still short of overflow.
HIGHEST_EXPONENT = 1018


class Survey:
    def __init__(self, routing: RoutingGraph, epsilon: float, is_falling: bool) -> None:
        self._routing = routing
        self._epsilon = epsilon
        self._weights = np.asarray(routing.usable_weights())
        self._enough = HEAVY_EDGES_PER_VERTEX * routing.vertex_count
        lightest = 0.5 * float(self._weights.min(where=self._weights > 0, initial=1.0))
        self.is_possible = lightest >= LEAST_WEIGHT
        self.lightest = LEAST_WEIGHT if is_falling else lightest
        self.work = routing.edge_count
        # The base scale must at least hold the vertices at distance zero.
        self.lowest_base = exponent_of(self.lightest) - 1

    def finds_far_crowd(self, labels: Floats) -> bool:
        """Whether some scale has many heavy edges within its own range. Nearer ones save it no work.

        A scale is *crowded* if many edges lie in its range. Only the farthest crowded scale and the most
        crowded one are tried, so this costs a few scans.
        """
        routing = self._routing
        distances = np.asarray(labels)[: routing.vertex_count]
        vertices = np.flatnonzero((distances > 0) & (distances < math.inf))
        mantissas, exponents = np.frexp(distances[vertices])
        scales, scale_of = np.unique(exponents - (mantissas == 0.5), return_inverse=True)
        edges = np.bincount(scale_of, (np.asarray(routing.end) - routing.first)[vertices]) / 2
        crowded = np.flatnonzero(edges > self._enough)
        for scale in {crowded[-1], edges.argmax()} if len(crowded) else ():
            is_there = np.zeros(routing.vertex_count, bool)
            is_there[vertices[scale_of == scale]] = True
            tails = np.asarray(routing.tail)[: routing.edge_count]
            if self._has_enough_heavy(int(scales[scale]), np.where(is_there[tails], self._weights, math.inf)):
                return True
        return False

    def base_exponent(self, near: int) -> int:
        """Finds the last scale with few heavy edges, by an exponential search that starts from `near`."""
        low, high = self.lowest_base, HIGHEST_EXPONENT + 1
        probe, stride = near, 1
        while high - low > 1:
            if not low < probe < high:
                probe, stride = (low + high) // 2, 0
            if self._has_enough_heavy(probe, self._weights):
                high, probe = probe, probe - stride
            else:
                low, probe = probe, probe + stride
            stride *= 2
        return low

    def _has_enough_heavy(self, exponent: int, weights: NDArray[np.float64]) -> bool:
        self.work += len(weights)
        tau = plan_threshold_scale(exponent, len(self._routing.first), self._epsilon).tau
        return HeavyEdges(self._routing, weights.data, tau).count > self._enough  # type: ignore[arg-type]
