"""Divides the ground among labelled lines, so that each line lies in the area of its own label.

The lines are laid on a grid. A cell whose eight neighbours hold no other label gets one *site* near its
centre, and the other cells are halved and tried again. An area is the ground nearest to its label's sites.
Every point of a cell is less than a cell's width from its site, and at least that far from a site of another
label, so only the smallest cells can be wrong. The cost follows the length of the borders between labels.

Points are complex numbers, in metres.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Keys = NDArray[np.int64]

# The label of lines that no area may hold.
OUTSIDE = -1
# An area extends about one of the largest cells from its lines. These widths are in metres.
_LARGEST_CELL, _SMALLEST_CELL = 100.0, 2.0
# Beyond these counts the cells are made larger, which bounds time and memory.
_MAX_LARGEST_CELLS, _MAX_SMALLEST_CELLS = 200_000, 150_000
# In cell widths. Added to half a diagonal, this must stay below 1.
_SITE_OFFSET = 0.28
_ROW = 1 << 31
_NEIGHBOURS = np.array([x * _ROW + y for x in (-1, 0, 1) for y in (-1, 0, 1)])


class Lines(NamedTuple):
    starts: Points
    ends: Points
    labels: NDArray[Any]

    def at(self, rows: NDArray[Any]) -> "Lines":
        return Lines(self.starts[rows], self.ends[rows], self.labels[rows])


def divide(lines: Lines) -> tuple[dict[int, Any], float]:
    """The area of each label but `OUTSIDE`, and the width of the smallest cells. Areas do not overlap."""
    if (lines.labels == OUTSIDE).all():
        return {}, _SMALLEST_CELL
    lines, width = _nearby(lines)
    lines = _on_grid(lines, width)
    cells = _cells_of(lines, width)
    inner = _with_neighbours(cells[lines.labels != OUTSIDE])
    fence = _centres(np.setdiff1d(_with_neighbours(inner), inner), width)
    sites, labels, width = _sites(lines.at(np.isin(cells, inner)), width)
    sites, labels = np.concatenate((sites, fence)), np.concatenate((labels, np.full(len(fence), OUTSIDE)))
    # Sites that coincide, or lie on one circle, would make the diagram degenerate.
    sites += np.random.default_rng(0).uniform(-0.004, 0.004, (len(sites), 2)) @ (width, 1j * width)
    # The diagram takes only a geometry's points, and one line is far quicker to make than many points.
    points = shapely.linestrings(sites.real, sites.imag)
    tiles = shapely.get_parts(shapely.voronoi_polygons(points, ordered=True))
    return {int(n): union_of(tiles[labels == n]) for n in np.unique(labels) if n != OUTSIDE}, width


def union_of(areas: Any) -> Any:
    """The union of areas that share only borders."""
    try:
        union = shapely.coverage_union_all(areas)
        if union.is_valid:
            return union
    except shapely.errors.GEOSException:
        pass  # rounding made two borders differ, which only the slower union can handle
    return shapely.union_all(shapely.make_valid(areas, method="structure", keep_collapsed=False))


def numbered_repeats(counts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each row as often as its count says, and beside it the numbers from 0 to below that count."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _nearby(lines: Lines) -> tuple[Lines, float]:
    """The lines near enough to an area to shape it, and the width of the largest cells."""
    lengths, is_held = abs(lines.ends - lines.starts), lines.labels != OUTSIDE
    gaps = np.zeros(len(lengths))
    for axis in (np.real, np.imag):
        lows, highs = (
            np.minimum(axis(lines.starts), axis(lines.ends)),
            np.maximum(axis(lines.starts), axis(lines.ends)),
        )
        gaps = np.max((gaps, lows - highs[is_held].max(), lows[is_held].min() - highs), axis=0)
    # Around the long links of a backbone, a narrow area could not be seen.
    width, least = _LARGEST_CELL, np.median(lengths) / 16
    while width < least or lengths[gaps <= 2 * width].sum() > _MAX_LARGEST_CELLS * width:
        width *= 2
    return lines.at(gaps <= 2 * width), width


def _sites(lines: Lines, width: float) -> tuple[Points, NDArray[Any], float]:
    """The sites, their labels, and the width of the smallest cells. Each line must lie in one cell."""
    sites, labels = [], []
    while True:
        cells, cell_of = np.unique(_cells_of(lines, width), return_inverse=True)
        label_count = lines.labels.max(initial=0) + 2
        groups, group_of = np.unique(cell_of * label_count + lines.labels + 1, return_inverse=True)
        group_cells, group_labels = groups // label_count, groups % label_count - 1
        sums = np.zeros(len(groups), complex)
        np.add.at(sums, group_of, (lines.starts + lines.ends) / 2)
        means = sums / np.bincount(group_of)

        is_clear = _are_clear(cells, group_cells, group_labels)[group_cells]
        centres = _centres(cells[group_cells], width)
        near_centres = centres + (means - centres) / np.maximum(
            abs(means - centres) / (_SITE_OFFSET * width), 1
        )
        sites.append(near_centres[is_clear])
        labels.append(group_labels[is_clear])
        if width <= _SMALLEST_CELL or 2 * np.count_nonzero(~is_clear) > _MAX_SMALLEST_CELLS:
            return (
                np.concatenate((*sites, means[~is_clear])),
                np.concatenate((*labels, group_labels[~is_clear])),
                width,
            )
        width /= 2
        lines = _on_grid(lines.at(~is_clear[group_of]), width)


def _are_clear(cells: Keys, rows: NDArray[Any], labels: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each cell and its neighbours hold one label between them. `rows` has the cell of each label."""
    label_of = np.empty(len(cells), labels.dtype)
    label_of[rows] = labels
    is_pure = np.bincount(rows) == 1
    is_clear: NDArray[np.bool_] = is_pure.copy()
    for step in _NEIGHBOURS:
        found = np.minimum(np.searchsorted(cells, cells + step), len(cells) - 1)
        is_clear &= (cells[found] != cells + step) | (is_pure[found] & (label_of[found] == label_of))
    return is_clear


def _on_grid(lines: Lines, width: float) -> Lines:
    """The lines, cut wherever they pass from one cell to the next."""
    for axis in (np.real, np.imag):
        first, last = axis(lines.starts) / width, axis(lines.ends) / width
        rows, numbers = numbered_repeats(abs(np.floor(last) - np.floor(first)).astype(np.int64) + 1)
        lines, cuts = lines.at(rows), np.flatnonzero(numbers)
        first, last = first[rows[cuts]], last[rows[cuts]]
        borders = np.floor(first) + np.where(last > first, numbers[cuts], 1 - numbers[cuts])
        points = lines.starts[cuts] + (borders - first) / (last - first) * (lines.ends - lines.starts)[cuts]
        lines.starts[cuts] = lines.ends[cuts - 1] = points
    return lines


def _cells_of(lines: Lines, width: float) -> Keys:
    middles = (lines.starts + lines.ends) / (2 * width)
    keys: Keys = np.floor(middles.real).astype(np.int64) * _ROW + np.floor(middles.imag).astype(np.int64)
    return keys


def _centres(cells: Keys, width: float) -> Points:
    x, y = np.divmod(cells + _ROW // 2, _ROW)
    return np.asarray((x + 0.5 + 1j * (y - _ROW // 2 + 0.5)) * width, np.complex128)


def _with_neighbours(cells: Keys) -> Keys:
    return np.unique(np.unique(cells)[:, None] + _NEIGHBOURS)
