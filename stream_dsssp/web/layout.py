"""Positions for a graph that has none, in units of about one link.

A small component gets stress majorization (Gansner, Koren and North) on its weighted distances, a
large one pivot MDS (Brandes and Pich) on hop counts. Components are then packed in rows, largest first.
"""

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.web.adjacency import Adjacency, Indexes, Points, components, spiral

MAX_STRESS_VERTICES = 600
STRESS_ROUNDS = 60
PIVOTS = 16
# Each level of a search has a fixed cost, so a long thin graph gets fewer pivots.
MAX_SEARCH_LEVELS = 100_000
# Components past this many are specks in the picture, and become plain discs.
MAX_SHAPED_COMPONENTS = 200


def lay_out(count: int, tails: Indexes, heads: Indexes, weights: NDArray[np.float64]) -> Points:
    if count == 0:
        return np.zeros((0, 2))
    _, member, sizes = np.unique(components(count, tails, heads), return_inverse=True, return_counts=True)
    vertices, first = np.argsort(member, kind="stable"), np.cumsum(sizes) - sizes
    local = np.empty(count, np.int64)
    local[vertices] = np.arange(count) - np.repeat(first, sizes)
    largest_first = np.argsort(-sizes, kind="stable")

    radii = np.sqrt(sizes) / 2
    points = spiral(count)[local] * np.sqrt(count) / 2
    boxes = np.column_stack([radii, radii]) * 2
    edge_member = member[tails]
    for component in largest_first[:MAX_SHAPED_COMPONENTS]:
        size = int(sizes[component])
        if size < 3:
            break
        edges = np.flatnonzero(edge_member == component)
        ends = local[tails[edges]], local[heads[edges]]
        shape = _stress(size, *ends, weights[edges]) if size <= MAX_STRESS_VERTICES else _pivots(size, *ends)
        points[vertices[first[component] : first[component] + size]] = (
            shape - (shape.min(0) + shape.max(0)) / 2
        )
        boxes[component] = np.ptp(shape, axis=0)
    centres = np.empty_like(boxes)
    centres[largest_first] = _pack(boxes[largest_first] + 1)
    return np.asarray(points + centres[member])


def _stress(count: int, tails: Indexes, heads: Indexes, weights: NDArray[np.float64]) -> Points:
    distance = np.full((count, count), np.inf)
    # Clipped, so that one free or one huge link does not shrink all the rest to a dot.
    typical = float(np.median(weights)) or 1.0
    distance[tails, heads] = np.clip(weights, typical / 5, typical * 3) / typical
    distance = np.minimum(distance, distance.T)
    np.fill_diagonal(distance, 0)
    for via in range(count):
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)

    points = _project(distance[:, :: max(1, count // PIVOTS)], tails, heads)
    np.fill_diagonal(distance, np.inf)
    pull, push = distance**-2, 1 / distance
    for _ in range(STRESS_ROUNDS):
        x, y = points.T
        spread = push / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        target = (pull - spread) @ points + spread.sum(1)[:, None] * points
        points = 0.2 * points + 0.8 * target / pull.sum(1)[:, None]
    return points


def _pivots(count: int, tails: Indexes, heads: Indexes) -> Points:
    adjacency = Adjacency(count, tails, heads)
    columns: list[Indexes] = []
    nearest, levels = np.full(count, count), 0
    while len(columns) < 2 or (len(columns) < PIVOTS and levels < MAX_SEARCH_LEVELS):
        hops, _ = adjacency.search(np.array([nearest.argmax()]))
        columns.append(hops.astype(np.int32))
        nearest, levels = np.minimum(nearest, hops), levels + int(hops.max())
    return _project(np.column_stack(columns), tails, heads)


def _project(to_pivots: NDArray[np.number], tails: Indexes, heads: Indexes) -> Points:
    """Classical scaling from the distances to a few vertices, widest axis across."""
    centred = np.square(to_pivots, dtype=np.float64)
    centred -= centred.mean(0)
    centred -= centred.mean(1)[:, None]
    spreads, axes = np.linalg.eigh(centred.T @ centred)
    points: Points = centred @ (axes[:, :-3:-1] / np.maximum(spreads[:-3:-1], spreads[-1] * 1e-9) ** 0.25)
    points /= float(np.hypot(*(points[tails] - points[heads]).T).mean()) or 1.0
    # Vertices with the same neighbours would land on one spot.
    return points + 0.3 * np.random.default_rng(0).permutation(spiral(len(points)))


def _pack(boxes: Points) -> Points:
    """The centres of boxes set in rows, like words on a page."""
    row_width = max(float(boxes[:, 0].max()), 1.3 * float(np.sqrt(boxes.prod(1).sum())))
    centres = []
    x = y = row_height = 0.0
    for width, height in boxes.tolist():
        if x + width > row_width:
            x, y, row_height = 0.0, y + row_height, 0.0
        centres.append((x + width / 2, y + height / 2))
        x, row_height = x + width, max(row_height, height)
    return np.array(centres)
