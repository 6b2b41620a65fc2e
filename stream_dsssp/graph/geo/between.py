"""Finds the road between the two ends of a work zone, when the straight line between them is not a road."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from stream_dsssp.graph.draft import Floats
from stream_dsssp.graph.geo.pieces import Pieces, RoadMap
from stream_dsssp.graph.geo.street_names import on_street
from stream_dsssp.graph.geo.tracing import REACH, with_tunnel_penalty

# A route may be this many times as long as the straight line, or more if most of it is on one street.
_MAX_DETOUR, _MAX_DETOUR_ON_ONE_STREET, _ONE_STREET_SHARE = 1.25, 5.0, 0.8
# A metre on the right street costs 1. A metre between an end and its road, or on another street, costs this.
_GAP_COST, _OTHER_STREET_COST = 5.0, 5.0


def road_between(
    roads: RoadMap, pieces: Pieces, ends: Floats, is_one_way: bool, street: str | None
) -> Floats | None:
    """The corners of the route from one end to the other, if a plausible one runs over these pieces."""
    rows = np.arange(len(pieces), dtype=np.int32)
    along, gaps = np.stack([pieces.beside(rows, end) for end in ends], axis=1)
    along, is_near = np.clip(along, 0, pieces.lengths), gaps <= REACH
    if not is_near.any(axis=1).all():
        return None
    gaps = with_tunnel_penalty(pieces, rows, gaps)
    is_meant = on_street(pieces, roads.names, street)
    if not is_meant[is_near.any(axis=0)].any():
        first, last = (pieces.names[one <= one.min() + 1] for one in gaps)
        is_meant = np.isin(pieces.names, np.intersect1d(first[first >= 0], last))
    rates = np.where(is_meant | ~is_meant.any(), 1.0, _OTHER_STREET_COST)
    entry_costs = np.where(is_near, _GAP_COST * (gaps + REACH * (rates > 1)), np.inf)

    ways = [[0, 1]] if is_one_way or not roads.directed else [[0, 1], [1, 0]]
    routes = [_route(pieces, along[way], entry_costs[way], rates, roads.directed) for way in ways]
    index = int(np.argmin([cost for cost, _, _ in routes]))
    _, corners, names = routes[index]
    if len(corners) < 2:
        return None
    legs = np.hypot(*np.diff(corners, axis=0).T)
    keeps_to_one = np.bincount(names + 1, legs).max() >= _ONE_STREET_SHARE * legs.sum()
    detour = legs.sum() / np.hypot(*(ends[1] - ends[0]))
    # A much shorter route means that the line lies across a road.
    if not 0.7 <= detour <= (_MAX_DETOUR_ON_ONE_STREET if keeps_to_one else _MAX_DETOUR):
        return None
    distinct: Floats = corners[np.append(True, legs > 1e-6)]
    return distinct[::-1] if index else distinct


def _route(
    pieces: Pieces, along: Floats, entry_costs: Floats, rates: Floats, directed: bool
) -> tuple[float, Floats, np.ndarray]:
    """The cheapest route's cost, corners and street names. `along` and `entry_costs` have a row per end."""
    numbers, vertices = np.unique(pieces.vertices, return_inverse=True)
    vertices, rows = vertices.reshape(-1, 2), np.arange(len(pieces))
    (tails, heads), (before, after) = vertices.T, np.stack((along, pieces.lengths - along))
    start, finish = len(numbers), len(numbers) + 1
    if not directed:
        tails, heads, rows = np.append(tails, heads), np.append(heads, tails), np.tile(rows, 2)
        before, after = np.hstack((before, after)), np.hstack((after, before))
    arcs = np.concatenate(
        [
            (tails, heads, rows),
            (np.full(len(rows), start), heads, rows),
            (tails, np.full(len(rows), finish), rows),
        ],
        axis=1,
    )
    costs = np.concatenate(
        (
            (pieces.lengths * rates)[rows],
            entry_costs[0, rows] + after[0] * rates[rows],
            entry_costs[1, rows] + before[1] * rates[rows],
        )
    )
    # A sparse matrix would add up parallel arcs, so only the cheapest of them goes in.
    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    keys, firsts = np.unique(arcs[0, order] * (finish + 1) + arcs[1, order], return_index=True)
    arcs, costs = arcs[:, order[firsts]], costs[order[firsts]]
    matrix = csr_array((costs + 1e-9, (arcs[0], arcs[1])), (finish + 1, finish + 1))
    totals, previous = dijkstra(matrix, indices=start, return_predecessors=True)
    if totals[finish] == np.inf:
        return np.inf, np.empty((0, 2)), rows[:0]
    path = [finish]
    while path[-1] != start:
        path.append(int(previous[path[-1]]))
    stops = np.array(path[::-1])
    taken = arcs[2, keys.searchsorted(stops[:-1] * (finish + 1) + stops[1:])]
    positions = np.empty((finish + 1, 2))
    positions[vertices] = pieces.ends
    for stop, end, row in ((start, 0, taken[0]), (finish, 1, taken[-1])):
        positions[stop] = pieces.ends[row, 0] + pieces.headings[row] * along[end, row]
    return float(totals[finish]), positions[stops], pieces.names[taken]
