"""Copies of vertices, by which a directed graph says which ways through a vertex are allowed.

A *node* is a vertex or a copy of one, and copies are numbered on from the vertices. An edge runs between
the vertices that it names, unless it is listed here; then it runs along each of its listed *arcs* instead.
A trip may start at any node of its first vertex, and end at any node of its last.
"""

from dataclasses import dataclass

import numpy as np

from stream_dsssp.graph.draft import Indexes


@dataclass(frozen=True, eq=False)
class Copies:
    vertices: Indexes
    """The vertex that each copy stands for."""
    edges: Indexes
    """The edge of each arc. No two arcs run from the same node to the same node."""
    tails: Indexes
    heads: Indexes
    impassable: Indexes
    """Vertices that no trip passes through. An inserted edge leaves only the vertex, and enters its copies.

    At any other vertex, an inserted edge meets every node.
    """

    @classmethod
    def none(cls) -> "Copies":
        return cls(*[np.zeros(0, np.int32)] * 5)
