"""Cuts the roads into stretches, each of which lies in one band of distance and has one nearest source.

A point on a road is as far as the best *entry* to that road, plus the share of the road's weight that lies
between the two. An entry is an end that a route may leave by, or the spot where a source is tied to the road.
Points are complex numbers here: longitude plus latitude times i.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.geo.areas import Points, numbered_repeats
from stream_dsssp.graph.geo.pieces import straightened
from stream_dsssp.graph.graph import Graph

# Sums of the same weights in another order may differ by this share.
_ROUNDING = 1e-9


class Stretches(NamedTuple):
    starts: Points
    ends: Points
    bands: NDArray[Any]
    """The index of the first distance that the stretch is within; their count if it is beyond them all."""
    sources: NDArray[Any]
    """The nearest source's vertex index; -1 if the stretch is beyond every distance."""


class _Entries(NamedTuple):
    """From `position` (0 to 1) along its road, a route goes on in `direction` (1 or -1)."""

    roads: NDArray[Any]
    positions: Floats
    directions: NDArray[Any]
    distances: Floats
    weights: Floats
    """Of the whole road."""
    sources: Indexes

    def at(self, rows: NDArray[Any]) -> "_Entries":
        return _Entries(*(column[rows] for column in self))


def road_edges(graph: Graph) -> NDArray[np.bool_]:
    """Which edges are roads. The others tie places to them."""
    is_road: NDArray[np.bool_] = np.maximum(graph.tails, graph.heads) < graph.vertex_count - len(graph.places)
    return is_road


def find_stretches(
    graph: Graph, reach: tuple[Floats, Indexes, Floats], reverse: bool, within: Sequence[float]
) -> Stretches:
    """`reach` has each vertex's distance and nearest source, and each edge's weight. `within` is sorted."""
    on_edges = _edge_entries(graph, *reach, reverse)
    on_edges = on_edges.at((on_edges.distances <= within[-1]) & (on_edges.weights < np.inf))
    starts, ends, entries = _straight_roads(graph, on_edges)
    roads, lows, highs = _cut(len(starts), entries, within)

    rows, columns = _matches(roads, entries.roads)
    tried = entries.at(columns)
    travelled = ((lows + highs)[rows] / 2 - tried.positions) * tried.directions
    found = np.where(travelled >= 0, tried.distances + travelled * tried.weights, np.inf)
    distances, sources = np.full(len(roads), np.inf), np.full(len(roads), -1)
    np.minimum.at(distances, rows, found)
    is_best = (found == distances[rows]) & (found <= within[-1])
    sources[rows[is_best]] = tried.sources[is_best]

    starts, spans = starts[roads], _spans(starts, ends)[roads]
    return Stretches(
        starts + lows * spans, starts + highs * spans, np.searchsorted(within, distances), sources
    )


def _edge_entries(
    graph: Graph, distances: Floats, sources: Indexes, weights: Floats, reverse: bool
) -> _Entries:
    """The entries to each edge. With `reverse`, routes are followed backwards from the sources."""
    edges, tails, heads = np.arange(graph.edge_count), graph.tails, graph.heads
    if (copies := graph.copies) is not None:
        is_plain = ~np.isin(edges, copies.edges)
        edges = np.concatenate((edges[is_plain], copies.edges))
        tails = np.concatenate((tails[is_plain], copies.tails))
        heads = np.concatenate((heads[is_plain], copies.heads))
        arcs = (heads, tails) if reverse else (tails, heads)
        distances, sources = _by_node(copies.vertices, distances, sources, *arcs, weights[edges])
    parts = []
    for direction in ((-1,) if reverse else (1,)) if graph.directed else (1, -1):
        nodes, directions = tails if direction > 0 else heads, np.full(len(edges), direction)
        parts.append(
            _Entries(
                edges, (1 - directions) / 2, directions, distances[nodes], weights[edges], sources[nodes]
            )
        )
    if graph.ties is not None:
        parts.append(_tie_entries(graph, sources, weights, reverse))
    return _Entries(*map(np.concatenate, zip(*parts, strict=True)))


def _by_node(
    copied: Indexes, distances: Floats, sources: Indexes, tails: Indexes, heads: Indexes, weights: Floats
) -> tuple[Floats, Indexes]:
    """The distance and source of each vertex and each copy, found from those of the vertices around them.

    A junction may be reached early from one side, but be left along some road only by a later arrival.
    """
    vertices: NDArray[Any] = np.concatenate((np.arange(len(distances)), copied))
    nodes = np.flatnonzero(np.isin(vertices, copied))
    is_entering = np.isin(heads, nodes)
    tails, heads, weights = tails[is_entering], heads[is_entering], weights[is_entering]
    found, nearest = distances[vertices], sources[vertices]
    exact, least = found[nodes], np.empty(len(distances))
    found[nodes] = np.where(nearest[nodes] == vertices[nodes], 0, np.inf)
    while True:
        while len(better := np.flatnonzero((offers := found[tails] + weights) < found[heads])):
            np.minimum.at(found, heads[better], offers[better])
            best = better[offers[better] == found[heads[better]]]
            nearest[heads[best]] = nearest[tails[best]]
        # A vertex that is nearer than all its nodes was reached by an inserted edge, which meets them all.
        least[copied] = np.inf
        np.minimum.at(least, vertices[nodes], found[nodes])
        is_late = least[vertices[nodes]] > exact * (1 + _ROUNDING)
        if not is_late.any():
            return found, nearest
        first = nodes[is_late & (exact == exact[is_late].min())]
        found[first], nearest[first] = distances[vertices[first]], sources[vertices[first]]


def _tie_entries(graph: Graph, sources: Indexes, weights: Floats, reverse: bool) -> _Entries:
    """A source that lies along a road covers it from there towards the end that each tie leads to."""
    assert graph.ties is not None
    ties = np.arange(graph.edge_count - len(graph.ties.roads), graph.edge_count)
    roads, shares, tails, heads = graph.ties.roads, graph.ties.shares, graph.tails[ties], graph.heads[ties]
    places, ends = np.maximum(tails, heads), np.minimum(tails, heads)
    is_used = (roads >= 0) & (sources[places] == places) & road_edges(graph)[roads] & (weights[ties] < np.inf)
    is_used &= (weights[roads] < np.inf) & ((ends == graph.tails[roads]) | (ends == graph.heads[roads]))
    if graph.directed:
        is_used &= places == (heads if reverse else tails)
    ties, roads, shares, places = ties[is_used], roads[is_used], shares[is_used], places[is_used]
    is_ahead = ends[is_used] == graph.heads[roads]
    positions, directions = np.where(is_ahead, 1 - shares, shares), np.where(is_ahead, 1, -1)
    distances = np.maximum(weights[ties] - shares * weights[roads], 0)
    return _Entries(roads, positions, directions, distances, weights[roads], places)


def _straight_roads(graph: Graph, entries: _Entries) -> tuple[Points, Points, _Entries]:
    """The ends of each straight road, with the entries moved from the edges to those roads.

    A curved edge is several roads. Edges along the same line, such as a street's two directions, are one.
    """
    straight, edges = (graph, np.arange(graph.edge_count)) if graph.curves is None else straightened(graph)
    assert straight.coordinates is not None
    points, numbers = np.unique(straight.coordinates @ (1, 1j), return_inverse=True)
    tails, heads = numbers[straight.tails], numbers[straight.heads]
    spans = _spans(points[tails], points[heads])
    lengths = np.hypot(spans.real * np.cos(np.radians(points[tails].imag)), spans.imag)
    is_drawn = road_edges(graph)[edges] & (lengths > 0)
    edges, tails, heads, lengths = edges[is_drawn], tails[is_drawn], heads[is_drawn], lengths[is_drawn]
    shares = lengths / np.bincount(edges, lengths)[edges]
    before = np.cumsum(shares) - shares
    before -= before[np.searchsorted(edges, edges)]
    keys = np.minimum(tails, heads) * len(points) + np.maximum(tails, heads)
    keys, roads = np.unique(keys, return_inverse=True)

    rows, pieces = _matches(entries.roads, edges)
    _, positions, directions, distances, weights, sources = entries.at(rows)
    positions, weights = (positions - before[pieces]) / shares[pieces], weights * shares[pieces]
    is_turned = (tails > heads)[pieces]
    # An entry may now lie before its road's start, on an earlier piece of the same edge.
    positions, directions = np.where(is_turned, 1 - positions, positions), directions * (1 - 2 * is_turned)
    moved = _Entries(roads[pieces], positions, directions, distances, weights, sources)
    return points[keys // len(points)], points[keys % len(points)], moved.at(np.argsort(moved.roads))


def _cut(count: int, entries: _Entries, within: Sequence[float]) -> tuple[NDArray[Any], Floats, Floats]:
    """Each stretch's road and its two positions. Roads are cut wherever the band or the source may change."""
    roads, positions = [np.arange(count)], [np.zeros(count)]

    def cut_at(on: NDArray[Any], at: Floats) -> None:
        is_inside = (at > _ROUNDING) & (at < 1 - _ROUNDING)
        roads.append(on[is_inside])
        positions.append(at[is_inside])

    cut_at(entries.roads, entries.positions)
    slopes = entries.directions * entries.weights
    at_zero = entries.distances - slopes * entries.positions
    one, other = _matches(entries.roads, entries.roads)
    are_rivals = entries.sources[one] < entries.sources[other]
    one, other = one[are_rivals], other[are_rivals]
    with np.errstate(all="ignore"):  # a weight of 0 gives no cut
        for distance in within:
            cut_at(entries.roads, (distance - at_zero) / slopes)
        cut_at(entries.roads[one], (at_zero[other] - at_zero[one]) / (slopes[one] - slopes[other]))
    cuts = np.sort(np.concatenate(roads) + 1j * np.concatenate(positions))
    cuts = cuts[np.diff(cuts, prepend=-1) != 0]
    highs = np.roll(cuts.imag, -1)
    return cuts.real.astype(np.int64), cuts.imag, np.where(highs == 0, 1, highs)


def _spans(starts: Points, ends: Points) -> Points:
    """A road takes the short way round the Earth, even if that crosses longitude 180."""
    spans: Points = ends - starts - 360 * np.round((ends - starts).real / 360)
    return spans


def _matches(keys: NDArray[Any], sorted_keys: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Every pair of rows at which the two arrays are equal."""
    firsts = np.searchsorted(sorted_keys, keys)
    rows, numbers = numbered_repeats(np.searchsorted(sorted_keys, keys, "right") - firsts)
    return rows, firsts[rows] + numbers
