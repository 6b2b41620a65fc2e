"""Events as the rows of a DataFrame."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.event import ON_EDGES, field_names
from stream_dsssp.graph.building.dataframes import as_id, rows_of
from stream_dsssp.graph.columns.ends import end_candidates
from stream_dsssp.graph.columns.names import is_weight_name, listed
from stream_dsssp.graph.columns.units import conversion
from stream_dsssp.graph.graph import Graph
from stream_dsssp.unused import Unused

_ID_FIELDS = ("u", "v", "vertex", "link")


def events_in(frame: Any, graph: Graph, unused: Unused) -> list[dict[str, Any]]:
    """Where the event's own names are missing, the ends and the weight may be named as in a graph."""
    rows = list(rows_of(frame))
    on_edges = [row for row in rows if row.get("op", "set") in ON_EDGES]
    ends = _ends(_names_in(on_edges))
    for row in on_edges:
        row.update({field: row.pop(name) for field, name in ends.items() if name in row})
    weighted = [row for row in on_edges if "weight" in field_names(row.get("op", "set"))]
    if (name := _weight(_names_in(weighted), graph)) is not None:
        scale, warnings = conversion(f"column {quoted(name)}", name, graph.unit_name)
        for warning in warnings:
            unused.warn(warning)
        for row in weighted:
            row["weight"] = _scaled(row.pop(name, None), scale)
    return [_as_event(row) for row in rows]


def _names_in(rows: Sequence[dict[str, Any]]) -> list[str]:
    return list({name: None for row in rows for name in row})


def _ends(names: Sequence[str]) -> dict[str, str]:
    if {"u", "v", "link"} & set(names):
        return {}
    found = zip("uv", end_candidates(names), strict=True)
    return {field: _only([names[n] for n in columns], field) for field, columns in found if columns}


def _weight(names: Collection[str], graph: Graph) -> str | None:
    """A column named `time` is the weight only where the graph's is, since it is more often the clock."""
    if "weight" in names or "speed" in names:
        return None
    if graph.summary.weight_name in names:
        return graph.summary.weight_name
    candidates = [name for name in names if is_weight_name(name) and name.lower() != "time"]
    return _only(candidates, "weight") if candidates else None


def _only(names: Sequence[str], field: str) -> str:
    if len(names) > 1:
        raise InputError(f"{quoted(field)} could be any of {listed(names)}; rename one of them to that")
    return names[0]


def _scaled(value: Any, scale: Fraction) -> Any:
    return (
        value
        if scale == 1 or not isinstance(value, int | float)
        else value * scale.numerator / scale.denominator
    )


def _as_event(row: dict[str, Any]) -> dict[str, Any]:
    if "op" not in row and row.get("weight") == math.inf:
        row = {name: cell for name, cell in row.items() if name != "weight"} | {"op": "delete"}
    return {"op": "set"} | row | {name: as_id(row[name]) for name in _ID_FIELDS if name in row}
