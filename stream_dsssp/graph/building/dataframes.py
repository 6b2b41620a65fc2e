"""Reads pandas DataFrames and makes Series. pandas is optional, so it is imported only when needed."""

import re
from collections.abc import Iterator
from typing import Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.building.attributed import AttributedGraph, Choices
from stream_dsssp.graph.columns.ends import choose_ends
from stream_dsssp.graph.columns.measures import Fields
from stream_dsssp.graph.draft import Draft, Listing
from stream_dsssp.graph.geo.great_circle import weigh_by_great_circle

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Above this, a float may no longer be the integer that it was made from.
_LARGEST_WHOLE_FLOAT = 2**53


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "notna")


def draft_from_frame(frame: Any, from_column: str | None, to_column: str | None, choices: Choices) -> Draft:
    if not is_frame(frame):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    frame = _flat(frame)
    names = [str(name) for name in frame.columns]
    numeric = {column for column, kind in enumerate(frame.dtypes) if kind.kind in "iuf"}
    fields = Fields(names, numeric, lambda column: map(str, frame.iloc[:100, column].dropna()))
    ends = [names[column] for column in choose_ends(fields, from_column, to_column)]
    gathered, has_text_ids = AttributedGraph("DataFrame", choices, "row", "row"), False
    for position, row in enumerate(rows_of(frame)):
        if missing := [end for end in ends if end not in row]:
            raise InputError(f"row {position}: {quoted(missing[0])} is missing")
        tail, head = row.pop(ends[0]), row.pop(ends[1])
        has_text_ids |= isinstance(tail, str)
        gathered.add_edge(as_id(tail), as_id(head), row, position)
    draft = gathered.finish(Listing.UNSTATED)
    draft.has_text_ids = has_text_ids
    weigh_by_great_circle(draft, choices.weight)
    return draft


def rows_of(frame: Any) -> Iterator[dict[str, Any]]:
    """Each row by column name, without its missing cells."""
    frame = _flat(frame)
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"two columns are named {quoted(max(names, key=names.count))}")
    cells, are_there = ([part.tolist() for _, part in table.items()] for table in (frame, frame.notna()))
    for row, is_there in zip(zip(*cells, strict=True), zip(*are_there, strict=True), strict=True):
        yield {name: cell for name, cell, is_given in zip(names, row, is_there, strict=True) if is_given}


def as_id(value: object) -> object:
    """Turns 7.0 back into 7: pandas stores a column of integers as floats once any cell is missing."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE_FLOAT
    return int(value) if is_whole else value  # type: ignore[call-overload]


def own_ids(ids: list[str], has_text_ids: bool) -> list[str] | list[int]:
    """The ids as integers if they all look like integers and were not given as text, as pandas does."""
    return ids if has_text_ids or not all(map(_INTEGER.fullmatch, ids)) else [int(text) for text in ids]


def as_series(distances: Any, ids: list[Any]) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("a Series needs pandas; distance_array does not") from None
    return pandas.Series(distances, pandas.Index(ids, name="vertex"), name="distance")


def _flat(frame: Any) -> Any:
    """Turns the named levels of the index into columns, since OSMnx keeps an edge's ends there."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame
