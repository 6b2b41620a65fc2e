"""Whole-array searches over a graph's links, ignoring direction, for drawing it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indexes: TypeAlias = NDArray[np.integer]
Points: TypeAlias = NDArray[np.float64]


class Adjacency:
    def __init__(self, count: int, tails: Indexes, heads: Indexes) -> None:
        ends = np.concatenate([tails, heads])
        self.count = count
        self.degree = np.bincount(ends, minlength=count)
        self._first = np.cumsum(self.degree) - self.degree
        self._neighbours = np.concatenate([heads, tails])[np.argsort(ends, kind="stable")]

    def search(self, seeds: Indexes) -> tuple[Indexes, Indexes]:
        """Each vertex's hops from the nearest seed, and that seed; -1 for both where there is none."""
        hops, origin = np.full(self.count, -1), np.full(self.count, -1)
        hops[seeds], origin[seeds] = 0, seeds
        frontier, level = seeds, 0
        while len(frontier):
            level += 1
            degree = self.degree[frontier]
            offsets = np.repeat(self._first[frontier] - np.cumsum(degree) + degree, degree)
            reached = self._neighbours[offsets + np.arange(len(offsets))]
            fresh = hops[reached] < 0
            origin[reached[fresh]] = np.repeat(origin[frontier], degree)[fresh]
            frontier = np.unique(reached[fresh])
            hops[frontier] = level
        return hops, origin


def components(count: int, tails: Indexes, heads: Indexes) -> Indexes:
    """Label each vertex with the lowest vertex it is connected to, by hooking and pointer jumping."""
    label = np.arange(count)
    while (apart := label[tails] != label[heads]).any():
        tails, heads = tails[apart], heads[apart]
        one, other = label[tails], label[heads]
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
    return label


def spiral(count: int) -> Points:
    """Points that fill the unit disc evenly, as sunflower seeds do."""
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt((np.arange(count) + 0.5) / max(count, 1))
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn)])
