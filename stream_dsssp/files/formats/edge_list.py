"""Edge lists: a row for each edge, its cells parted by commas, semicolons, tabs, bars or blanks."""

import re

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.edge_layout import EdgeLayout, find_layout
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.rows import Row, Rows
from stream_dsssp.files.text.scanner import COMMENT
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns import listed
from stream_dsssp.graph.draft import Draft, Listing, joined
from stream_dsssp.graph.ids import VertexIds

_NUMERAL = re.compile(r"[0-9]+(\.[0-9]+(e\+[0-9]{2})?)?")
_EXACT_FLOATS = 2**53


def read_edge_list(table: Table, options: ReadOptions) -> Draft:
    layout = find_layout(table, options)
    ids = VertexIds()
    weights = table.number_column(options.decimal)
    ends, lines = [], []
    comments: list[Row] = []
    for block in table.blocks():
        comments += block.where((block.kinds == COMMENT) & (block.lines >= layout.first_line))
        rows = block.below(layout.header, layout.first_line)
        _check_widths(rows, table, layout)
        ends.append(rows.cells(*layout.ends).add_to(ids))
        lines.append(rows.lines)
        if layout.weight is not None:
            weights.add_weights(rows.cells(layout.weight))
    _check_comments([*table.comments, *comments], table, ids)

    pairs = joined(ends, np.int32).reshape(-1, 2)
    draft = Draft("edge list", Listing.UNSTATED, ids, pairs[:, 0], pairs[:, 1], lines=joined(lines, np.int64))
    draft.assumptions += layout.assumptions
    if layout.weight is not None:
        draft.weights, draft.weight_origin = weights.finish(), layout.shown(layout.weight)
    elif not layout.header and options.header is None and _first_edge_stands_alone(draft):
        draft.assumptions.append(f"line {layout.first_line} was taken as an edge (see --header)")
    _mend_float_ids(draft)
    draft.details = {
        "Delimiter": table.delimiter_name,
        "Header": f"line {layout.header.line}" if layout.header else "none",
        "Ends": f"from {layout.shown(layout.ends[0])} to {layout.shown(layout.ends[1])}",
    }
    unused = [name for n, name in enumerate(layout.names) if n not in (*layout.ends, layout.weight)]
    if unused:
        draft.details["Unused"] = listed(unused)
    return draft


def _check_widths(rows: Rows, table: Table, layout: EdgeLayout) -> None:
    """A cell too many, or between blanks one too few, would shift the others into the wrong columns."""
    width = len(layout.names)
    blanks = table.delimiter == " "
    if row := rows.first((rows.widths != width) if blanks else (rows.widths > width)):
        advice = f". A name or number that contains a {table.delimiter_name} needs double quotes"
        raise InputError(
            f"line {row.line}: expected {width} cells, but found {len(row.cells)}: {listed(row.cells)}"
            + (advice if len(row.cells) > width else "")
        )


def _check_comments(comments: list[Row], table: Table, ids: VertexIds) -> None:
    """Where ids begin like comments, a row may have been skipped as one."""
    suspects = [row for row in comments if row.cells[0][1:2].strip("#% ") and row.cells[0][0] != "/"]
    if suspects:
        text, offsets = ids.packed()
        initials = set(np.unique(text[offsets[:-1]]).tolist())
        for row in suspects:
            mark = row.cells[0][0]
            if ord(mark) in initials or table.delimiter + mark in row.cells[0].replace(" " + mark + " ", ""):
                raise InputError(
                    f"line {row.line}: {quoted(row.cells[0])} could be a comment or an edge. "
                    f"Put ids that begin with {mark} in double quotes, or a space after a comment's {mark}"
                )


def _mend_float_ids(draft: Draft) -> None:
    """pandas and NumPy write 7 as 7.0, at times in one column only, which would split every vertex."""
    if ord(".") not in draft.ids.packed()[0] or not all(map(_is_whole, draft.ids)):
        return
    is_float = np.array(["." in text for text in draft.ids])
    if any(is_float[ends].any() != is_float[ends].all() for ends in (draft.tails, draft.heads)):
        return  # a column that has both spellings means them
    example = draft.ids.name(int(is_float.argmax()))
    ids = VertexIds()
    indexes = np.array([ids.add(int(float(text)) if "." in text else text) for text in draft.ids], np.int32)
    draft.ids, draft.tails, draft.heads = ids, indexes[draft.tails], indexes[draft.heads]
    draft.assumptions.append(f"ids such as {quoted(example)} were read as whole numbers")


def _is_whole(text: str) -> bool:
    numeral = _NUMERAL.fullmatch(text)
    return bool(numeral and (not numeral[1] or (float(text).is_integer() and float(text) < _EXACT_FLOATS)))


def _first_edge_stands_alone(draft: Draft) -> bool:
    """Whether it could as well be a header of names that we do not know."""
    if len(draft.tails) < 2 or draft.ids.name(0).isdigit():
        return False
    return bool(min(draft.tails[1:].min(), draft.heads[1:].min()) > 1)
