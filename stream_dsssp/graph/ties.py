"""Ties: the edges between places and the roads that they lie along. They are a graph's last edges.

A route pays a tie's own weight, plus a share of what its road weighs at the time. So a place follows every
change to its road, and a tie cannot be used while its road is removed.
"""

from dataclasses import dataclass

import numpy as np

from stream_dsssp.graph.draft import Floats, Indexes


@dataclass(frozen=True, eq=False)
class Ties:
    roads: Indexes
    """The edge that each tie runs along, which is not itself a tie; -1 if the place is at a vertex."""
    shares: Floats
    """From 0 to 1."""

    @classmethod
    def none(cls) -> "Ties":
        return cls(np.zeros(0, np.int32), np.zeros(0))
