"""Edge lists: a row for each edge, with cells separated by commas, semicolons, tabs, bars or spaces."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.edge_layout import find_columns
from stream_dsssp.files.formats.id_warnings import warnings_about_ids
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.tables import Columns, whole_id
from stream_dsssp.files.text.numbers import WordColumn
from stream_dsssp.files.text.rows import Row, Rows
from stream_dsssp.files.text.scanner import COMMENT
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns.directions import stated_listing
from stream_dsssp.graph.columns.ends import choose_ends, end_candidates, lettered_ends
from stream_dsssp.graph.columns.measures import find_measures
from stream_dsssp.graph.draft import Draft, Listing, joined
from stream_dsssp.graph.ids import VertexIds


def read_edge_list(table: Table, options: ReadOptions) -> Draft:
    columns = find_columns(table, options)
    is_positional = not columns.header and not options.from_column
    ends = (0, 1) if is_positional else choose_ends(columns.fields, options.from_column, options.to_column)
    if not columns.header:
        _weigh_by_position(columns, ends, options)
    if not options.from_column:
        columns.warnings += _warnings_about_ends(columns, ends)

    top = columns.header.line if columns.header else columns.first_line
    above = sorted(row for row in (*table.comments, *table.sample) if row.line < top)
    remarks = [" ".join(row.cells) for row in above]
    listing = stated_listing(remarks, columns.warnings if options.directed is None else [])
    if listing is not Listing.UNSTATED:
        stating = (
            row for row, text in zip(above, remarks, strict=True) if stated_listing([text], []) is listing
        )
        columns.used_title = next(stating).line
    try:
        draft = read_edges("edge list", columns, ends, options, listing)
    except InputError as error:
        if _is_ragged(columns):
            raise InputError(
                f"this does not look like a table, as its lines differ in their number of words ({error})"
            ) from None
        if is_positional and _may_have_other_ends(columns):
            raise InputError(
                f"without a header, say which of the {len(columns.names)} columns are an edge's ends with "
                f"--from-column and --to-column. With columns 1 and 2 as the ends, {error}"
            ) from None
        raise
    if (
        not columns.header
        and draft.weights is None
        and options.header is None
        and _first_edge_is_isolated(draft)
    ):
        draft.assumptions.append(f"line {columns.first_line} was taken as an edge (see --header)")
    return draft


def read_edges(
    name: str, columns: Columns, ends: tuple[int, int], options: ReadOptions, listing: Listing
) -> Draft:
    table = columns.table
    measures = find_measures(columns.fields, ends, options.weight, options.link_column)
    numbers = {column: columns.number_column() for column in measures.numbers}
    texts = {column: WordColumn() for column in measures.text_fields}
    ids, comments = VertexIds(), _SuspectComments(table.delimiter)
    length, lengths = measures.length, columns.number_column()
    indexes, lines = [], []
    for rows in columns.blocks(comments.note):
        columns.check_widths(rows, len(columns.names), exact=table.delimiter == " ")
        indexes.append(rows.cells(*ends).add_to(ids))
        lines.append(rows.lines)
        for column, gathered in numbers.items():
            if column in measures.costs:
                gathered.add_optional(rows.cells(column), "cost")
            else:
                gathered.add_weights(rows.cells(column))
        for column, words in texts.items():
            words.add(rows.cells(column))
        if length is not None:
            lengths.add(rows.cells(length))
    comments.check(ids)

    pairs = joined(indexes, np.int32).reshape(-1, 2)
    draft = Draft(name, listing, ids, pairs[:, 0], pairs[:, 1], lines=joined(lines, np.int64))
    draft.assumptions += columns.warnings
    (draft.assumptions if columns.comments.has_sheet_error else draft.unused).extend(columns.unused_lines)
    _mend_float_ids(draft)
    draft.assumptions += warnings_about_ids(draft.ids, bool(columns.header))
    draft.details = {
        "Delimiter": table.delimiter_name,
        "Header": f"line {columns.header.line}" if columns.header else "none",
        "Ends": f"from {columns.fields.shown(ends[0])} to {columns.fields.shown(ends[1])}",
    }
    values = {column: gathered.finish() for column, gathered in numbers.items()}
    if length is not None:
        measures.take_lengths(draft, lengths.finish)
    measures.apply(
        draft, values, {column: words.finish() for column, words in texts.items()}, options.directed
    )
    return draft


def _weigh_by_position(columns: Columns, ends: Collection[int], options: ReadOptions) -> None:
    """Without a header, any column but the ends may be the weight, unless it only numbers the rows."""
    others = set(columns.fields.others(ends))
    if 0 in others and columns.counts_rows(0):
        others.remove(0)
        if not others and options.weight is None:
            advice = "it counts the rows, so it was not taken as the weight (see --weight)"
            columns.fields = replace(columns.fields, numeric=())
            columns.warnings += columns.fields.unused([0], advice)
            return
    columns.fields = replace(columns.fields, numeric=others.intersection(columns.fields.numeric) or others)


def _warnings_about_ends(columns: Columns, ends: tuple[int, int]) -> list[str]:
    shown = [columns.fields.shown(end) for end in ends]
    advice = "(see --from-column and --to-column)"
    tails, heads = (columns.values(end) for end in ends)
    is_named = bool(end_candidates(columns.names)[0]) or lettered_ends(columns.names) == ends
    # Column 1 may be row numbers, unless the edges form a path (1-2, 2-3) or column 3 holds fractions.
    could_shift = len(columns.names) > 2 and not any("." in (whole_id(c) or c) for c in columns.values(2))
    is_path = tails[1:] == heads[:-1]
    if not is_named and could_shift and len(tails) > 2 and not is_path and columns.counts_rows(ends[0]):
        return [f"{shown[0]} was taken as an edge's start, though it counts the rows {advice}"]
    if (not is_named and len(columns.names) > 3) if columns.header else _may_have_other_ends(columns):
        return [f"{shown[0]} and {shown[1]} were taken as an edge's ends {advice}"]
    return []


def _may_have_other_ends(columns: Columns) -> bool:
    """Whether a table without a header is so wide that its first two columns may not be the ends.

    Three columns are usual. So are four (a weight and a time), if the first two have values in common.
    """
    return len(columns.names) > (3 if set(columns.values(0)).isdisjoint(columns.values(1)) else 4)


def _is_ragged(columns: Columns) -> bool:
    """Whether the lines differ so much in their number of words that this is free text, not a table."""
    widths = [len(row.cells) for row in columns.table.sample]
    is_spaced = columns.table.delimiter == " "
    return is_spaced and len(set(widths)) > 2 and 3 * widths.count(columns.table.width) < 2 * len(widths)


class _SuspectComments:
    """Refuses a comment that may be an edge, because other ids also begin with its #, % or /."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._rows: dict[str, Row] = {}

    def note(self, block: Rows) -> None:
        comments = block.where(block.kinds == COMMENT)
        if not len(comments):
            return
        cells = comments.cells(0)
        seconds = np.frombuffer(block.data, np.uint8).take(cells.starts + 1, mode="clip")
        for row in comments.where((cells.ends - cells.starts > 1) & ~np.isin(seconds, list(b"#%/ "))):
            text, mark = row.cells[0], row.cells[0][0]
            self._rows.setdefault(mark, row)
            if self._delimiter + mark in text.replace(f" {mark} ", ""):
                self._refuse(row)

    def check(self, ids: VertexIds) -> None:
        if self._rows:
            text, offsets = ids.packed()
            for mark, row in self._rows.items():
                if ord(mark) in text[offsets[:-1]]:
                    self._refuse(row)

    @staticmethod
    def _refuse(row: Row) -> None:
        mark = row.cells[0][0]
        raise InputError(
            f"line {row.line}: {quoted(row.cells[0])} could be a comment or an edge. "
            f"Put ids that begin with {mark} in double quotes, or a space after a comment's {mark}"
        )


def _mend_float_ids(draft: Draft) -> None:
    """Reads 7.0 as 7. pandas may write only one column that way, which would split each vertex in two."""
    if ord(".") not in draft.ids.packed()[0]:
        return
    if not all(whole_id(text) or (text.isascii() and text.isdigit()) for text in draft.ids):
        return
    is_float = np.array(["." in text for text in draft.ids])
    if any(is_float[ends].any() != is_float[ends].all() for ends in (draft.tails, draft.heads)):
        return  # one column has both 7 and 7.0, so they may be different ids
    example = draft.ids.name(int(is_float.argmax()))
    ids = VertexIds()
    indexes = np.array([ids.add(whole_id(text) or text) for text in draft.ids], np.int32)
    draft.ids, draft.tails, draft.heads = ids, indexes[draft.tails], indexes[draft.heads]
    draft.assumptions.append(f"ids such as {quoted(example)} were read as whole numbers")


def _first_edge_is_isolated(draft: Draft) -> bool:
    """Whether no other edge touches the first, which may then be a header with unfamiliar names."""
    if len(draft.tails) < 2 or draft.ids.name(0).isdigit():
        return False
    return bool(min(draft.tails[1:].min(), draft.heads[1:].min()) > 1)
