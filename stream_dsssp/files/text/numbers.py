"""Converts whole columns at once: those of numbers, and those that repeat a few words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.text.rows import Cells
from stream_dsssp.files.text.scanner import parse_numbers
from stream_dsssp.graph.columns.notation import OTHER, WHOLE, Notation, is_absent, read_number
from stream_dsssp.graph.draft import Floats, Indexes, joined
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.weights import first_bad_weight, weight_fault


class NumberColumn:
    """Gathers a column block by block. Only `finish` gives final values, as `1,234` depends on the rest."""

    def __init__(self, decimal: str | None, points_may_group: bool = False) -> None:
        self._notation = Notation(decimal, points_may_group)
        self._values: list[Floats] = []
        self._shapes: list[NDArray[Any]] = []

    def add(self, cells: Cells) -> Floats:
        """Returns the provisional values, with NaN for a cell that is not a number."""
        values, shapes = parse_numbers(cells.data, cells.starts.data, cells.ends.data)
        if shapes.any():
            for cell in np.flatnonzero((shapes == OTHER) & (cells.starts < cells.ends)).tolist():
                values[cell], shapes[cell] = read_number(cells.text(cell))
            for shape in np.flatnonzero(np.bincount(shapes)).tolist():
                cell = int(np.argmax(shapes == shape))
                self._notation.note(cells.text(cell), cells.location(cell))
        self._values.append(values)
        self._shapes.append(shapes)
        return values

    def add_weights(self, cells: Cells) -> None:
        values = self.add(cells)
        bad = first_bad_weight(values)
        if bad is not None:
            raise InputError(f"{cells.location(bad)}: {weight_fault(values[bad], cells.text(bad))}")

    def add_optional(self, cells: Cells, what: str) -> None:
        """Adds numbers of any sign or size. An empty cell becomes NaN, and other text is an error."""
        for cell in np.flatnonzero(np.isnan(self.add(cells)) & (cells.starts < cells.ends)).tolist():
            if not is_absent(cells.text(cell)):
                raise InputError(
                    f"{cells.location(cell)}: the {what} {quoted(cells.text(cell))} is not a number"
                )

    def finish(self) -> Floats:
        values, shapes = joined(self._values, np.float64), joined(self._shapes, np.uint8)
        self._values, self._shapes = [], []
        return self._notation.resolve(values, shapes)


class WordColumn:
    """Gathers a column that repeats a few words."""

    def __init__(self) -> None:
        self._words = VertexIds()
        self._codes: list[Indexes] = []

    def add(self, cells: Cells) -> None:
        self._codes.append(self._words.index_cells(cells.data, cells.starts.data, cells.ends.data, True))

    def finish(self) -> tuple[list[str], Indexes]:
        """The distinct words, and each cell's index among them."""
        words, codes = list(self._words), joined(self._codes, np.int32)
        if (empty := codes < 0).any():
            codes[empty] = len(words)
            words.append("")
        return words, codes


def whole_numbers(cells: Cells, lowest: int, highest: int, what: str) -> Indexes:
    values, shapes = parse_numbers(cells.data, cells.starts.data, cells.ends.data)
    good = (shapes == WHOLE) & (values >= lowest) & (values <= highest)
    if good.all():
        numbers = values.astype(np.int32)
        good = numbers == values
    if not good.all():
        bad = int(np.argmin(good))
        raise InputError(
            f"{cells.location(bad)}: {what} must be a whole number from {lowest} to {highest}, "
            f"not {quoted(cells.text(bad))}"
        )
    return numbers
