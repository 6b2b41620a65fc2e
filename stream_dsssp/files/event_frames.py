"""Events as the rows of a DataFrame. Its columns may be named as those of an event file, or of a graph."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from stream_dsssp.errors import quoted
from stream_dsssp.events.event import COLUMNS, ON_EDGES, ON_PAIRS, OPERATIONS
from stream_dsssp.events.fields import LIKELY_SECONDS
from stream_dsssp.events.foreign.account import READ_FIELDS
from stream_dsssp.files.event_tables import choose_event_columns
from stream_dsssp.files.frames import FrameTable
from stream_dsssp.files.maps.speed_limits import KMH_PER_MPH
from stream_dsssp.graph.building.dataframes import as_id, rows_of
from stream_dsssp.graph.columns.names import is_weight_name, plain
from stream_dsssp.graph.columns.units import conversion
from stream_dsssp.graph.graph import Graph
from stream_dsssp.unused import Unused

Row = dict[str, Any]
Layout = dict[str, str]  # the name of the column that holds each field

_ID_FIELDS = ("u", "v", "source", "vertex", "link")
_PLAIN_NAMES = frozenset(("op", *COLUMNS, "vertex", "limit", "id"))
_SAMPLE_ROWS = 50


def events_in(frame: Any, graph: Graph, unused: Unused) -> list[Row]:
    """One event for each row. Columns that hold no field keep their names, for the caller to warn of."""
    rows = list(rows_of(frame))
    layout = _layout(rows, graph, unused)
    scales = {field: _scale(field, name, graph) for field, name in layout.items()}
    return [_as_event(row, layout, scales) for row in rows]


def _layout(rows: list[Row], graph: Graph, unused: Unused) -> Layout:
    """A column that has a field's own name always holds that field. The event file reader finds the rest."""
    sample = list(_sample(rows))
    names = list({name: None for row in sample for name in row})
    known: Layout = {name: name for name in ("speed", "weight") if name in names}
    if not known and _is_weighed_by_time(sample, graph):
        known = {"weight": graph.summary.weight_name or ""}
    if known and "time" in names and known.get("weight") != "time":
        known["time"] = "time"
    if _PLAIN_NAMES.union(known.values()).issuperset(names):
        return known
    ops = {str(row.get("op", "set")).lower() for row in sample}
    if known or not any("weight" in READ_FIELDS.get(op, ()) for op in ops):
        names = [name for name in names if name not in known.values() and not is_weight_name(name)]
    if not names:
        return known
    with FrameTable("the events", names, sample).columns(graph.ids) as columns:
        layout = {field: names[column] for field, column in choose_event_columns(columns, graph).items()}
        rest = [names[column] for column in columns.unused if not is_weight_name(names[column])]
        for warning in columns.warnings:
            if "not used" not in warning:
                unused.warn(warning)
    if known:
        layout = {field: name for field, name in layout.items() if field not in ("weight", "speed")}
    if "op" in layout and not any(str(row.get(layout["op"])).lower() in OPERATIONS for row in sample):
        del layout["op"]
    if layout.get("op", "op") != "op" and all(row.keys() >= {"u", "v", "weight"} for row in sample):
        # Released programs rely on such rows being a `set`, whatever their other columns hold.
        unused.warn(
            f"every row was taken as a `set`; to use {quoted(layout.pop('op'))}, name that column 'op'"
        )
    if "u" in layout and graph.links is None:
        layout.pop("link", None)
    if len(rest) == 2 and layout.keys().isdisjoint(_ID_FIELDS):
        layout["u"], layout["v"] = rest
        unused.warn(f"columns {quoted(rest[0])} and {quoted(rest[1])} were taken as an edge's two ends")
    # The known columns come first, so that a weight named `time` makes way for the clock.
    return known | {field: name for field, name in layout.items() if field not in known}


def _sample(rows: list[Row]) -> Iterator[Row]:
    """The first rows, and one of each later shape. An incident's `start` and `end` are not an edge's ends."""
    shapes = {tuple(row): row for row in rows[_SAMPLE_ROWS:]}
    for row in (*shapes.values(), *rows[:_SAMPLE_ROWS]):
        own = READ_FIELDS["incident"] - {"op", "time"} if row.get("op") == "incident" else ()
        yield {name: cell for name, cell in row.items() if name not in own}


def _is_weighed_by_time(sample: list[Row], graph: Graph) -> bool:
    """Whether the graph's weights are in a column named `time`, and so are this frame's."""
    name = graph.summary.weight_name or ""
    cells = [row[name] for row in sample if name in row] if name.lower() == "time" else []
    return any(isinstance(cell, int | float) and cell < LIKELY_SECONDS[0] for cell in cells)


def _scale(field: str, name: str, graph: Graph) -> Fraction:
    if field == "speed" and plain(name).endswith("mph"):
        return Fraction(KMH_PER_MPH)
    return conversion("", name, graph.unit_name)[0] if field in ("weight", "limit") else Fraction(1)


def _as_event(row: Row, layout: Layout, scales: dict[str, Fraction]) -> Row:
    op = row.pop(layout.get("op", "op"), None)
    event = {"op": "set" if op is None else op.lower() if isinstance(op, str) else op}
    read = READ_FIELDS.get(event["op"], frozenset()) if isinstance(event["op"], str) else frozenset()
    for field, name in _columns_for(event["op"], layout):
        is_free = name not in read or (name == "time" and field == "weight")
        if field in read and field not in row and name in row and is_free:
            cell, scale = row.pop(name), scales.get(field, Fraction(1))
            is_scaled = scale != 1 and isinstance(cell, int | float)
            row[field] = cell * scale.numerator / scale.denominator if is_scaled else cell
    if op is None and row.get("weight") == math.inf:
        event["op"] = "delete"
        del row["weight"]
    return row | event | {name: as_id(row[name]) for name in _ID_FIELDS if name in row}


def _columns_for(op: Any, layout: Layout) -> Iterator[tuple[str, str]]:
    """As in a file, a vertex may stand in the column `u`, and a pair in the columns `u` and `v`."""
    yield from layout.items()
    if op in ON_PAIRS:
        yield from (("source", layout.get("u", "u")), ("vertex", layout.get("v", "v")))
    elif op not in ON_EDGES:
        yield "vertex", layout.get("u", "u")
