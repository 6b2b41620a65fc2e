"""Decides whether the scales would pay on the graph as it is, and where the base scale should end."""

import math

import numpy as np

from stream_dsssp.engine.network import Network
from stream_dsssp.engine.scales.accuracy import LEAST_WEIGHT, plan_threshold_scale
from stream_dsssp.engine.scales.heavy_edges import HeavyEdges
from stream_dsssp.engine.scales.ladder import exponent_of

# A threshold graph swaps its heavy edges for n spokes, so it needs several times that many to gain.
HEAVY_EDGES_PER_VERTEX = 4
# Beyond any distance that weights within the limit can reach, and still short of overflow.
HIGHEST_EXPONENT = 1018


class Survey:
    def __init__(self, network: Network, epsilon: float) -> None:
        self._network = network
        self._epsilon = epsilon
        self._weights = network.usable_weights()
        weights = np.asarray(self._weights)
        self.lightest = 0.5 * float(weights.min(where=weights > 0, initial=1.0))
        self.is_possible = self.lightest >= LEAST_WEIGHT
        self.work = network.edge_count
        # The base scale must at least hold the vertices at distance zero.
        self.lowest_base = exponent_of(self.lightest) - 1

    def pays(self, exponent: int) -> bool:
        if exponent <= self.lowest_base:
            return False
        count = self._network.vertex_count
        self.work += self._network.edge_count
        tau = plan_threshold_scale(exponent, count, self._epsilon).tau
        return HeavyEdges(self._network, self._weights, tau).count > HEAVY_EDGES_PER_VERTEX * count

    def base_exponent(self, near: int) -> int:
        """The last scale that does not pay. Heavy edges only grow with the scale: gallop, then bisect."""
        low, high = self.lowest_base, HIGHEST_EXPONENT + 1
        probe, stride = near, 1
        while high - low > 1:
            if not low < probe < high:
                probe, stride = (low + high) // 2, 0
            if self.pays(probe):
                high, probe = probe, probe - stride
            else:
                low, probe = probe, probe + stride
            stride *= 2
        return low


def farthest_exponent(network: Network, labels: "memoryview[float]") -> int:
    reached = np.asarray(labels)[: network.vertex_count]
    return exponent_of(float(reached.max(where=reached < math.inf, initial=0.0)))
