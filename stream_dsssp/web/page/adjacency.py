"""Whole-array searches over a graph's links, ignoring direction, for drawing it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indexes: TypeAlias = NDArray[np.integer]
Points: TypeAlias = NDArray[np.float64]


class Adjacency:
    def __init__(self, count: int, tails: Indexes, heads: Indexes) -> None:
        self.count = count
        self.degree = (np.bincount(tails, minlength=count) + np.bincount(heads, minlength=count)).astype(
            np.int32
        )
        self._first = np.cumsum(self.degree) - self.degree
        # Packing each vertex and its neighbour into one integer lets them be sorted in place.
        pairs = np.concatenate([tails, heads], dtype=np.int64)
        pairs <<= 32
        pairs[: len(tails)] |= heads
        pairs[len(tails) :] |= tails
        pairs.sort()
        self._neighbours = pairs.astype(np.int32)

    def search(self, seeds: Indexes) -> tuple[Indexes, Indexes]:
        """Each vertex's hops from the nearest seed, and that seed; -1 for both where there is none."""
        hops, origin = np.full((2, self.count), -1, np.int32)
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
    label = np.arange(count, dtype=np.int32)
    while (apart := label[tails] != label[heads]).any():
        tails, heads = tails[apart], heads[apart]
        one, other = label[tails], label[heads]
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
    return label


def spiral(count: int) -> Points:
    """Points that fill the unit disc evenly, as sunflower seeds do."""
    points = np.arange(count) * (1j * np.pi * (3 - np.sqrt(5)))
    np.exp(points, out=points)
    points *= np.sqrt((np.arange(count) + 0.5) / max(count, 1))
    return np.asarray(points.view(np.float64).reshape(count, 2))
