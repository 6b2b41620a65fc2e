"""Reads a table by column. Edge lists, event tables, watch files and vertex files all use it.

    with open_file(path, options) as opened:
        columns = Columns.find(Text(opened, options.encoding), is_header, options, graph.ids)
        place, limit = columns.take_vertex("site"), columns.take("limit")
        for row in columns.rows():
            print(columns.vertex(row, place), columns.number(row, limit))

For large tables, `blocks` gives many rows at once. A column that no `take` method claimed gets a warning.
"""

import re
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Self

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.opening import shown_path
from stream_dsssp.files.text.rows import Row, Rows
from stream_dsssp.files.text.skipped import Comments, unused_above
from stream_dsssp.files.text.table import HeaderTest, Table
from stream_dsssp.graph.columns.measures import Fields
from stream_dsssp.graph.columns.names import find_axes, listed, main_words, plain, vocabulary, words
from stream_dsssp.graph.columns.notation import Notation, is_absent, is_number
from stream_dsssp.graph.columns.units import UNIT_WORDS, conversion
from stream_dsssp.unused import Unused

_FLOAT_ID = re.compile(r"[0-9]+\.[0-9]+(e\+[0-9]{2})?")
_EXACT_FLOATS = 2**53
_COUNTER = re.compile(r"(\D*)([0-9]{1,18})(\.0+)?")
_VERTEX_WORDS = vocabulary("vertex vertexid node nodeid osmid junction")


class Columns:
    """A table's data under its header. Without one, the names are the columns' numbers from 1.

    `known` has the graph's vertex ids, if the table refers to a graph.
    """

    def __init__(
        self,
        table: Table,
        header: Row | None,
        options: TextOptions,
        known: Container[str] = (),
        first_line: int = 1,
    ) -> None:
        self.table, self.header = table, header
        self.first_line = header.line + 1 if header else first_line
        self.names = header.cells if header else [str(column + 1) for column in range(table.width)]
        self.sample = [row for row in table.sample if row.line >= self.first_line]
        if header:
            self.sample = [row for row in self.sample if row.cells != header.cells]
        self.fields = Fields(
            self.names, table.numeric_columns(self.sample), self.values, "column", bool(header)
        )
        self.warnings: list[str] = []
        self._decimal, self._known = options.decimal, known
        self._taken: set[int] = set()
        self.comments = Comments(table, header, self.first_line)
        self.used_title: int | None = None
        """The number of a title line that the reader used, and that so needs no warning."""
        self._log = Unused(shown_path(table.text.opened.path))
        self._notations: dict[int, Notation] = {}
        self._scales: dict[int, Fraction] = {}
        self._float_ids: dict[int, bool] = {}

    @classmethod
    def find(
        cls,
        text: Text,
        is_header: HeaderTest,
        options: TextOptions,
        known: Container[str] = (),
        *,
        spaced_names: bool = False,
    ) -> Self:
        """With `spaced_names`, a row may be a single name that has spaces in it, such as `Route 66`."""
        table = Table.detect(text, is_header, spaced_names=spaced_names)
        header = table.named_header(is_header)
        if spaced_names and header and len(header.cells) == 1 and header != table.sample[0]:
            header = None  # a vertex that happens to be called "site"
        return cls(table, header, options, known)

    def values(self, column: int) -> list[str]:
        """The column's cells in the first rows, without the empty ones."""
        return [row.cell(column) for row in self.sample if row.cell(column)]

    @property
    def unused(self) -> list[int]:
        return self.fields.others(self._taken)

    @property
    def unused_lines(self) -> list[str]:
        """Warnings about the titles and comments that were skipped so far."""
        top, what = (self.header.line, "the header") if self.header else (self.first_line, "the data")
        return (
            unused_above(self.table, top, f"{what} at line {top}", self.used_title) + self.comments.warnings()
        )

    @property
    def all_warnings(self) -> list[str]:
        return [*self.table.text.assumptions, *self.warnings, *self.unused_lines]

    def name_the_rest(self, advice: str) -> None:
        """Warns of each column that was not taken. Every reader calls this once it has chosen."""
        self.warnings += self.fields.unused_units(self.unused) + self.fields.unused(self.unused, advice)

    def named(self, test: Callable[[str], object]) -> list[int]:
        """The unused columns whose names pass a test."""
        return [column for column in self.unused if test(self.names[column])]

    def take(self, *wanted: str) -> int | None:
        """The column with the first of these names that is there, in any case and with or without a unit."""
        for name in wanted:
            for spelling in (words, _without_unit):
                found = [n for n in self.unused if "".join(spelling(self.names[n])) == name]
                if found:
                    return self.take_only(found, name)
        return None

    def take_only(self, candidates: Sequence[int], role: str) -> int | None:
        """Takes the one candidate, if there is any. Several are an error."""
        if len(candidates) > 1:
            names = listed([self.names[column] for column in candidates])
            raise InputError(f"the {role} could be in any of {names}; name just one of them {quoted(role)}")
        self._taken.update(candidates)
        return candidates[0] if candidates else None

    def take_at(self, *columns: int | None) -> None:
        """Marks columns that the reader found by itself as used."""
        self._taken.update(column for column in columns if column is not None)

    def take_axes(self) -> tuple[int, int, bool] | None:
        """The columns that the header names as coordinates, as `find_axes` gives them."""
        axes = find_axes(self.names) if self.header else None
        self._taken.update(axes[:2] if axes else ())
        return axes

    def take_vertex(self, *wanted: str, loosely: bool = True) -> int:
        """The column of vertex ids. Of several with a wanted name, one that holds the graph's ids wins.

        With `loosely`, a name like `nearest_node` counts too.
        """
        if (exact := self.take("vertex")) is not None:
            return exact
        by_name = [n for name in wanted for n in self.unused if plain(self.names[n]) == name]
        others = self.unused if loosely else []
        vertex_named = [n for n in (*by_name, *others) if names_vertices(self.names[n])]
        named = list(dict.fromkeys((*vertex_named, *by_name)))
        fitting = list(filter(self.holds_vertices, dict.fromkeys((*named, *self.unused))))
        # Row numbers look like the ids of any numbered graph, so such a column is the last choice.
        likely = [n for n in fitting if n in vertex_named or (n in named and not self._numbers_rows(n))]
        candidates = likely or [n for n in fitting if n in named] or named or fitting or self.unused
        if not candidates:
            raise InputError(f"none of {listed(self.names)} holds the vertices; name that column 'vertex'")
        self._taken.add(chosen := candidates[0])
        rivals = (
            likely if chosen in vertex_named and likely else [n for n in fitting if n in named or not likely]
        )
        self.warnings += self.fields.unused(
            [column for column in rivals if self.values(column) != self.values(chosen)],
            f"{self.fields.shown(chosen)} was taken as the vertices (name the right one 'vertex')",
        )
        return chosen

    def convert(self, column: int, weight_name: str) -> None:
        """Makes `number` convert this column to the unit of the graph's weights, if both units are known."""
        self._scales[column], warnings = conversion(
            self.fields.shown(column), self.names[column], weight_name
        )
        self.warnings += warnings

    def counts_rows(self, column: int) -> bool:
        """Whether it runs 1, 2, 3 or L7, L8, L9 down the opening rows."""
        cells = [_COUNTER.fullmatch(row.cell(column)) for row in self.sample]
        return len(cells) > 1 and all(
            one and other and one[1] == other[1] and int(one[2]) + 1 == int(other[2])
            for one, other in pairwise(cells)
        )

    def blocks(self, every_block: Callable[[Rows], None] | None = None) -> Iterator[Rows]:
        """The rows of data, which can be read only once. `every_block` is also shown the comments."""
        for block in self.table.blocks():
            if every_block:
                every_block(block)
            self.comments.note(block)
            yield block.below(self.header, self.first_line)

    def rows(self) -> Iterator[Row]:
        for rows in self.blocks():
            yield from rows

    def check_widths(self, rows: Rows, width: int, *, exact: bool = False) -> None:
        """Refuses a row with too many cells, or with `exact` too few, as its cells would be misread."""
        if row := rows.first((rows.widths != width) if exact else (rows.widths > width)):
            raise InputError(f"line {row.line}: {self.misfit(row, width)}")

    def misfit(self, row: Row, width: int) -> str:
        advice = f". A name or number that contains a {self.table.delimiter_name} needs double quotes"
        found = f"expected {width} cells, but found {len(row.cells)}: {listed(row.cells)}"
        return found + advice * (len(row.cells) > width)

    def number_column(self) -> NumberColumn:
        return self.table.number_column(self._decimal)

    def number(self, row: Row, column: int | None) -> float | str | None:
        """None if the cell is empty. A cell that is not a number comes as text, for the caller to refuse."""
        cell = row.cell(column)
        if column is None or not is_number(cell):
            return None if is_absent(cell) else cell
        if column not in self._notations:
            self._notations[column] = Notation(self._decimal, self.table.points_may_group)
            for seen in self.sample:
                self._notations[column].note(seen.cell(column), f"line {seen.line}")
        value = self._notations[column].read(cell, f"line {row.line}")
        scale = self._scales.get(column)
        return value if scale is None else value * scale.numerator / scale.denominator

    def vertex(self, row: Row, column: int | None) -> str:
        cell = row.cell(column)
        if column is None or "." not in cell or not self.has_float_ids(column) or cell in self._known:
            return cell
        return whole_id(cell) or cell

    def has_float_ids(self, column: int) -> bool:
        """Whether pandas or a spreadsheet wrote 7.0 for 7 all down the column, and the graph did not."""
        if column not in self._float_ids:
            cells = [cell for cell in self.values(column) if not is_absent(cell)]
            self._float_ids[column] = all(map(whole_id, cells)) and not self._knows_floats
        return self._float_ids[column]

    def warn(self, warning: str, key: Hashable = None) -> None:
        """Logs at once. Of warnings with the same `key`, only the first is given."""
        self._log.warn(warning, key)

    def report(self) -> None:
        """Logs the warnings so far, once each, for a table that has no summary to carry them."""
        for warning in self.all_warnings:
            self.warn(warning)

    @cached_property
    def _knows_floats(self) -> bool:
        return any(whole_id(cell) and cell in self._known for row in self.sample for cell in row.cells)

    def _numbers_rows(self, column: int) -> bool:
        return self.values(column)[:1] in (["0"], ["1"]) and (
            len(self.sample) == 1 or self.counts_rows(column)
        )

    def holds_vertices(self, column: int) -> bool:
        cells = self.values(column)
        return 2 * sum(cell in self._known or (whole_id(cell) or "") in self._known for cell in cells) > len(
            cells
        )


def whole_id(text: str) -> str | None:
    """`7` for a whole number written as a float, like `7.0`."""
    if _FLOAT_ID.fullmatch(text) and float(text).is_integer() and float(text) < _EXACT_FLOATS:
        return str(int(float(text)))
    return None


def names_vertices(name: str) -> bool:
    """Like `node_id` or `nearest_node`, but not `node_name` or `node_type`."""
    found = [word for word in words(name) if word not in ("id", "no", "nr", "number")]
    return bool(found) and found[-1] in _VERTEX_WORDS


def _without_unit(name: str) -> list[str]:
    found = main_words(name)
    return [*found[:1], *(word for word in found[1:] if word not in UNIT_WORDS and word != "in")]
