"""Positions for a graph that has none, in units of about one link.

A small component gets stress majorization (Gansner, Koren and North) on its weighted distances, a
large one pivot MDS (Brandes and Pich) on hop counts. Components are then packed in rows, largest first.
"""

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.web.page.adjacency import Adjacency, Indexes, Points, components, spiral

MAX_STRESS_VERTICES = 600
STRESS_ROUNDS = 60
PIVOTS = 16
# These two cap the memory that laying out a large graph takes.
MAX_PIVOT_DISTANCES = 6_000_000
ROWS_AT_ONCE = 65_536
# Each level of a search has a fixed cost, so a long thin graph gets fewer pivots.
MAX_SEARCH_LEVELS = 100_000
# Further components are too small to make out, so each is drawn as a plain disc.
MAX_SHAPED_COMPONENTS = 200


def lay_out(count: int, tails: Indexes, heads: Indexes, weights: NDArray[np.float64]) -> Points:
    if count == 0:
        return np.zeros((0, 2))
    member, sizes, local = _number_components(count, tails, heads)
    largest_first = np.argsort(-sizes, kind="stable")
    shapes = {}
    for component in largest_first[:MAX_SHAPED_COMPONENTS]:
        size = int(sizes[component])
        if size < 3:
            break
        inside = (member == component)[tails]
        ends = local[tails[inside]], local[heads[inside]]
        shape = _stress(size, *ends, weights[inside]) if size <= MAX_STRESS_VERTICES else _pivots(size, *ends)
        shapes[component] = shape - (shape.min(0) + shape.max(0)) / 2

    points: Points = spiral(count)[local] * np.sqrt(count) / 2
    boxes = np.column_stack([np.sqrt(sizes)] * 2)
    for component, shape in shapes.items():
        points[member == component], boxes[component] = shape, np.ptp(shape, axis=0)
    centres = np.empty_like(boxes)
    centres[largest_first] = _pack(boxes[largest_first] + 1)
    points += centres[member]
    return points


def _number_components(count: int, tails: Indexes, heads: Indexes) -> tuple[Indexes, Indexes, Indexes]:
    """Each vertex's component, each component's size, and each vertex's number within its component."""
    lowest = components(count, tails, heads)
    member = (np.cumsum(lowest == np.arange(count), dtype=np.int32) - 1)[lowest]
    sizes, local = np.bincount(member), np.empty(count, np.int32)
    local[np.argsort(member, kind="stable")] = np.arange(count) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return member, sizes, local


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
    return _project(_hops_to_pivots(count, tails, heads), tails, heads)


def _hops_to_pivots(count: int, tails: Indexes, heads: Indexes) -> Indexes:
    adjacency = Adjacency(count, tails, heads)
    rows = np.empty((min(PIVOTS, max(4, MAX_PIVOT_DISTANCES // count)), count), np.int32)
    nearest, levels, found = np.full(count, count, np.int32), 0, 0
    while found < 2 or (found < len(rows) and levels < MAX_SEARCH_LEVELS):
        rows[found] = adjacency.search(np.array([nearest.argmax()]))[0]
        nearest, levels = np.minimum(nearest, rows[found]), levels + int(rows[found].max())
        found += 1
    return rows[:found].T


def _project(to_pivots: NDArray[np.number], tails: Indexes, heads: Indexes) -> Points:
    """Classical scaling from the distances to a few vertices, widest axis across."""
    blocks = np.array_split(to_pivots, 1 + len(to_pivots) // ROWS_AT_ONCE)
    means = sum(np.square(block, dtype=np.float64).sum(0) for block in blocks) / len(to_pivots)

    def centred(block: NDArray[np.number]) -> Points:
        squares: Points = np.square(block, dtype=np.float64) - means
        return np.asarray(squares - squares.mean(1)[:, None])

    spreads, axes = np.linalg.eigh(np.sum([block.T @ block for block in map(centred, blocks)], axis=0))
    onto = axes[:, :-3:-1] / np.maximum(spreads[:-3:-1], spreads[-1] * 1e-9) ** 0.25
    points: Points = np.concatenate([centred(block) @ onto for block in blocks])
    some = slice(None, None, 1 + len(tails) // ROWS_AT_ONCE)
    points /= float(np.hypot(*(points[tails[some]] - points[heads[some]]).T).mean()) or 1.0
    # Without this scatter, vertices with the same neighbours would land on one spot.
    points += 0.3 * np.random.default_rng(0).permutation(spiral(len(points)))
    return points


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
