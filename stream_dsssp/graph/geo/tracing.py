"""Follows a drawn line along the roads.

The line is sampled every few metres. Matching a sample to a piece of road costs more the farther away the
piece is, and the more their headings differ. Viterbi's method finds the cheapest match for the whole line, in
time proportional to the samples times the pieces near each. Leaving a road other than at a junction costs a
lot, so a side road that comes closer for a while is not taken.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.geo.pieces import Mask, Pieces

# These four are in metres.
REACH = 20.0  # a road farther from the line cannot match
MIN_OVERLAP = 10.0  # following an edge this far is enough to match it
TOLERANCE = 0.01  # distances that differ by less count as equal
_SAMPLE_SPACING = 3.0
MIN_COSINE = 0.7  # headings up to about 45 degrees apart run along each other
_MAX_SAMPLES = 30_000
# The cost of a metre that matches no road, and of leaving or joining a road between junctions.
_OFF_ROAD, _LEAP = 36.0, 400.0
_TURN = 40.0  # the cost of a change of street name


@dataclass(frozen=True)
class Trace:
    """A row for each sample along the line."""

    points: Floats
    metres: Floats
    """How much of the line the sample stands for."""
    rows: Indexes
    """The row of the piece that the sample matches, or -1."""
    distances: Floats
    is_alongside: Mask
    is_unbroken: bool


def trace(pieces: Pieces, corners: Floats, is_one_way: bool, is_named: Mask) -> Trace:
    """With `is_one_way`, only pieces that run with the line count. Those that `is_named` are preferred."""
    points, headings, metres = _samples(pieces, corners)
    sample, row = shapely.STRtree(pieces.lines).query(shapely.points(points), "dwithin", REACH)
    # The local heading suits a sharp bend, and the heading over a longer stretch suits a noisy line.
    here, broadly = ((heading[sample] * pieces.headings[row]).sum(axis=1) for heading in headings)
    is_against = np.zeros(len(row), np.bool_)
    if not is_one_way:
        lone = np.flatnonzero(pieces.twins[row] < 0)
        sample, row = np.append(sample, sample[lone]), np.append(row, row[lone])
        here, broadly = np.append(here, -here[lone]), np.append(broadly, -broadly[lone])
        is_against = np.append(is_against, np.ones(len(lone), np.bool_))
    cosines = np.maximum(here, broadly)
    kept = np.flatnonzero(cosines > -0.2)
    kept = kept[np.argsort(sample[kept], kind="stable")]
    sample, row, cosines, is_against = sample[kept], row[kept], cosines[kept], is_against[kept]
    is_along = cosines >= MIN_COSINE
    vertices = np.where(is_against[:, None], pieces.vertices[row, ::-1], pieces.vertices[row])

    along, distances = pieces.beside(row, points[sample])
    costs = distances + REACH * np.sqrt(np.maximum(0, 1 - cosines**2))
    costs = with_tunnel_penalty(pieces, row, costs)
    # Any road that runs along the line costs less than none, and a nearer one less than a farther.
    costs = np.minimum(costs, _OFF_ROAD - 2 + costs / 100) - REACH * is_named[row]
    # A piece that runs across the line may only join two that run along it.
    costs = np.where(is_along, costs, _OFF_ROAD + 1 + distances / 10)
    chosen = _cheapest(
        sample, 2 * row + is_against, vertices, pieces.names[row], costs, np.maximum(metres, 0.1)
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


def with_tunnel_penalty(pieces: Pieces, rows: NDArray[Any], costs: Floats) -> Floats:
    """Raises the costs of tunnels, so that one matches only if it fits clearly better than the street."""
    return np.where(pieces.is_below[rows], 4 * costs + 2 * TOLERANCE, costs)


def _samples(pieces: Pieces, corners: Floats) -> tuple[Floats, tuple[Floats, Floats], Floats]:
    """The samples' points, their local and smoothed headings, and the metres that each stands for."""
    marks = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    count = int(min(marks[-1] / _SAMPLE_SPACING, _MAX_SAMPLES)) + 1
    legs = shapely.linestrings(np.stack((corners[:-1], corners[1:]), axis=1))
    # A short piece could fall between two samples, so it gets an extra sample beside its middle.
    middles = shapely.points(pieces.ends[pieces.lengths < 2 * marks[-1] / count].mean(axis=1))
    beside = shapely.STRtree(legs).query_nearest(middles, all_matches=False)[1]
    extra = marks[beside] + shapely.line_locate_point(legs[beside], middles)
    extra = extra[(extra > TOLERANCE) & (extra < marks[-1] - TOLERANCE)]
    walked = np.unique(np.append((np.arange(count) + 0.5) * marks[-1] / count, extra))

    def at(metres: Floats) -> Floats:
        return np.column_stack([np.interp(metres, marks, axis) for axis in corners.T])

    leg = np.minimum(marks.searchsorted(walked, "right"), len(legs)) - 1
    here, broadly = np.diff(corners, axis=0)[leg], at(walked + MIN_OVERLAP) - at(walked - MIN_OVERLAP)
    bounds = np.concatenate(([0], (walked[1:] + walked[:-1]) / 2, marks[-1:]))
    return at(walked), (_unit(here), _unit(broadly)), np.diff(bounds)


def _cheapest(
    samples: NDArray[Any],
    arcs: NDArray[Any],
    vertices: Indexes,
    names: Indexes,
    costs: Floats,
    metres: Floats,
) -> NDArray[np.intp]:
    """For each sample, which of the candidates to take, or -1. They come in the order of their samples."""
    columns = (arcs, vertices[:, 0], vertices[:, 1], names, costs * metres[samples])
    firsts = samples.searchsorted(np.arange(len(metres) + 1)).tolist()
    # A walk is a tuple: its cost, its last candidate, that candidate's street, and the walk it extends.
    off_road: Any = (0.0, -1, -1, None)
    best, leap = off_road, 0.0
    on_arc: dict[int, Any] = {}
    at_vertex: dict[int, Any] = {}
    for sample, length in enumerate(metres.tolist()):
        # Leaving a road and joining one each cost a leap, except at the start of the line.
        before = min(off_road, (best[0] + leap, *best[1:]), key=lambda walk: walk[0])
        best = off_road = (before[0] + _OFF_ROAD * length, -1, -1, before)
        arcs_now: dict[int, Any] = {}
        vertices_now: dict[int, Any] = {}
        part = slice(firsts[sample], firsts[sample + 1])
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
