"""Follows a drawn line along the roads.

The line is walked in short steps, and each step pays for how far it is from a road, and how far from that
road's heading. The cheapest way to walk the whole line is found by Viterbi's method, in time proportional
to the steps times the pieces near each. Leaving a road other than at a junction is dear, so a side road
that comes closer for a while is not taken.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.geo.pieces import Mask, Pieces

REACH = 20.0  # metres, like the next three
_STEP, FAIR_STRETCH, TIE = 3.0, 10.0, 0.01
LEAST_COSINE = 0.7
_MOST_STEPS = 30_000
# What a metre of the line pays away from all roads, and what it pays once to leave or join one there.
_OFF_ROAD, _LEAP = 36.0, 400.0
_TURN = 40.0  # paid once, where the street's name changes


@dataclass(frozen=True)
class Trace:
    """A row for each step along the line."""

    points: Floats
    metres: Floats
    """How much of the line the step stands for."""
    rows: Indexes
    """Its piece, or -1."""
    distances: Floats
    is_alongside: Mask
    is_unbroken: bool


def trace(pieces: Pieces, corners: Floats, is_one_way: bool, is_named: Mask) -> Trace:
    """With `is_one_way`, only pieces that run with the line count. Those that `is_named` are preferred."""
    points, headings, metres = _steps(pieces, corners)
    step, row = shapely.STRtree(pieces.lines).query(shapely.points(points), "dwithin", REACH)
    # The heading right here suits a sharp bend, and that over a stretch suits a shaky line.
    here, broadly = ((heading[step] * pieces.headings[row]).sum(axis=1) for heading in headings)
    is_against = np.zeros(len(row), np.bool_)
    if not is_one_way:
        lone = np.flatnonzero(pieces.twins[row] < 0)
        step, row = np.append(step, step[lone]), np.append(row, row[lone])
        here, broadly = np.append(here, -here[lone]), np.append(broadly, -broadly[lone])
        is_against = np.append(is_against, np.ones(len(lone), np.bool_))
    cosines = np.maximum(here, broadly)
    kept = np.flatnonzero(cosines > -0.2)
    kept = kept[np.argsort(step[kept], kind="stable")]
    step, row, cosines, is_against = step[kept], row[kept], cosines[kept], is_against[kept]
    is_along = cosines >= LEAST_COSINE
    vertices = np.where(is_against[:, None], pieces.vertices[row, ::-1], pieces.vertices[row])

    along, distances = pieces.beside(row, points[step])
    costs = distances + REACH * np.sqrt(np.maximum(0, 1 - cosines**2))
    costs = handicapped(pieces, row, costs)
    # Any road that runs along the line costs less than none, and a nearer one less than a farther.
    costs = np.minimum(costs, _OFF_ROAD - 2 + costs / 100) - REACH * is_named[row]
    # A piece that runs across the line may only join two that run along it.
    costs = np.where(is_along, costs, _OFF_ROAD + 1 + distances / 10)
    chosen = _cheapest(
        step, 2 * row + is_against, vertices, pieces.names[row], costs, np.maximum(metres, 0.1)
    )

    is_on = chosen >= 0
    is_alongside = is_along & (along >= 0) & (along <= pieces.lengths[row])
    taken = vertices[chosen[is_on]]
    is_joined = (taken[1:, 0] == taken[:-1, 1]) | (taken[1:] == taken[:-1]).all(axis=1)
    return Trace(
        points,
        metres,
        np.append(row, -1)[chosen].astype(np.int32),
        np.append(distances, np.inf)[chosen],
        np.append(is_alongside, False)[chosen],
        bool(is_on.all() and is_joined.all()),
    )


def handicapped(pieces: Pieces, rows: NDArray[Any], costs: Floats) -> Floats:
    """A tunnel is meant only if it fits clearly better than the street above it."""
    return np.where(pieces.is_below[rows], 4 * costs + 2 * TIE, costs)


def _steps(pieces: Pieces, corners: Floats) -> tuple[Floats, tuple[Floats, Floats], Floats]:
    """Their points, their headings right there and over a stretch, and the metres that each stands for."""
    marks = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    count = int(min(marks[-1] / _STEP, _MOST_STEPS)) + 1
    legs = shapely.linestrings(np.stack((corners[:-1], corners[1:]), axis=1))
    # A piece may be shorter than a step, so each such gets one more, beside its middle.
    middles = shapely.points(pieces.ends[pieces.lengths < 2 * marks[-1] / count].mean(axis=1))
    beside = shapely.STRtree(legs).query_nearest(middles, all_matches=False)[1]
    extra = marks[beside] + shapely.line_locate_point(legs[beside], middles)
    extra = extra[(extra > TIE) & (extra < marks[-1] - TIE)]
    walked = np.unique(np.append((np.arange(count) + 0.5) * marks[-1] / count, extra))

    def at(metres: Floats) -> Floats:
        return np.column_stack([np.interp(metres, marks, axis) for axis in corners.T])

    leg = np.minimum(marks.searchsorted(walked, "right"), len(legs)) - 1
    here, broadly = np.diff(corners, axis=0)[leg], at(walked + FAIR_STRETCH) - at(walked - FAIR_STRETCH)
    bounds = np.concatenate(([0], (walked[1:] + walked[:-1]) / 2, marks[-1:]))
    return at(walked), (_unit(here), _unit(broadly)), np.diff(bounds)


def _cheapest(
    steps: NDArray[Any], arcs: NDArray[Any], vertices: Indexes, names: Indexes, costs: Floats, metres: Floats
) -> NDArray[np.intp]:
    """For each step, which of the candidates to take, or -1. They come in the order of their steps."""
    columns = (arcs, vertices[:, 0], vertices[:, 1], names, costs * metres[steps])
    firsts = steps.searchsorted(np.arange(len(metres) + 1)).tolist()
    # A walk is its cost, its last candidate, that one's name, and the walk before.
    off_road: Any = (0.0, -1, -1, None)
    best, leap = off_road, 0.0
    on_arc: dict[int, Any] = {}
    at_vertex: dict[int, Any] = {}
    for step, length in enumerate(metres.tolist()):
        # Leaving a road and joining one are a leap each, but the line may begin anywhere.
        before = min(off_road, (best[0] + leap, *best[1:]), key=lambda walk: walk[0])
        best = off_road = (before[0] + _OFF_ROAD * length, -1, -1, before)
        arcs_now: dict[int, Any] = {}
        vertices_now: dict[int, Any] = {}
        part = slice(firsts[step], firsts[step + 1])
        candidates = zip(*(column[part].tolist() for column in columns), strict=True)
        for index, (arc, tail, head, name, cost) in enumerate(candidates, part.start):
            least, source = before[0] + leap, before
            if (stay := on_arc.get(arc)) and stay[0] < least:
                least, source = stay[0], stay
            if (enter := at_vertex.get(tail)) and enter[0] + _TURN * (enter[2] != name) < least:
                least, source = enter[0] + _TURN * (enter[2] != name), enter
            walk = arcs_now[arc] = (least + cost, index, name, source)
            if head not in vertices_now or walk[0] < vertices_now[head][0]:
                vertices_now[head] = walk
            if walk[0] < best[0]:
                best = walk
        on_arc, at_vertex, leap = arcs_now, vertices_now, _LEAP
    chosen = []
    while best[3] is not None:
        chosen.append(best[1])
        best = best[3]
    return np.array(chosen[::-1], np.intp)


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]
    return units
