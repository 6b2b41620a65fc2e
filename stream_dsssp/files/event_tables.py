"""Events as the rows of a table."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.event import ON_PAIRS, OPERATIONS, Event, field_names, parse_event
from stream_dsssp.files.maps.speed_limits import KMH_PER_MPH
from stream_dsssp.files.tables import Columns, names_vertices
from stream_dsssp.files.text.rows import Row
from stream_dsssp.graph.columns.ends import end_candidates, lettered_ends
from stream_dsssp.graph.columns.measures import are_unix_times
from stream_dsssp.graph.columns.names import find_named, is_weight_name, plain, vocabulary, words
from stream_dsssp.graph.columns.notation import is_number, read_number
from stream_dsssp.graph.graph import Graph

OP_NAMES = ("op", "operation", "action", "event", "type")
_CLOCK_NAMES = ("timestamp", "ts", "datetime", "eventtime", "unixtime", "epoch", "when", "at")
_CLOCK_WORDS = vocabulary("timestamp datetime date utc at")
_EARLIEST_SHEET_DAY = 25_569  # 1970, as spreadsheets count
_LINK_NAMES = ("link", "linkid")
_SPEED = re.compile(r"(new|current|avg|mean)?speed(kmh|kph|mph)?|kmh|kph|mph")
_NEW_WORDS = vocabulary("new updated current measured")


def is_header(names: Sequence[str], graph: Graph | None = None) -> bool:
    has_op = len(names) > 1 and find_named(names, OP_NAMES) is not None
    # A row such as `delete,u,v` names no columns.
    is_event = any(name.lower() in OPERATIONS for name in names) or any(map(is_number, names))
    has_link = len(names) > 1 and find_named(names, _link_names(graph)) is not None
    return has_op or (not is_event and (has_link or all(_ends(names))))


def holds_events(columns: Columns) -> bool:
    return bool(columns.header) or _holds_bare_weights(columns) or any(map(_is_operation, columns.values(0)))


def names_operations(columns: Columns) -> bool:
    return _take_op(columns) is not None if columns.header else not _holds_bare_weights(columns)


def read_event_rows(
    columns: Columns, graph: Graph | None, speeds: bool | None
) -> Iterator[tuple[int, Event | UpdateError]]:
    layout = None
    if columns.header:
        layout = choose_event_columns(columns, graph)
    elif _holds_bare_weights(columns):
        layout = {"u": 0, "v": 1, _bare_measure(columns, graph, speeds): 2}
    id_columns = (
        [layout[field] for field in ("u", "v", "source", "vertex") if field in layout] if layout else [1]
    )
    if graph is None and any(columns.values(n) and columns.has_float_ids(n) for n in id_columns):
        columns.warnings.append("ids written like 7.0 were read as whole numbers")
    columns.report()
    for row in columns.rows():
        try:
            yield row.line, parse_event(_fields(columns, row, layout))
        except UpdateError as error:
            yield row.line, error
    columns.report()


def _fields(columns: Columns, row: Row, layout: dict[str, int] | None) -> dict[str, Any]:
    """Without a layout, a row is an operation and then its fields."""
    op = (
        row.cells[0].lower()
        if layout is None
        else row.cell(layout["op"]).lower()
        if "op" in layout
        else "set"
    )
    wanted = field_names(op)
    width = 1 + len(wanted) if layout is None else len(columns.names) if columns.header else 3
    # OSRM's speed files may have a rate and a comment after the speed.
    if len(row.cells) > width and op in OPERATIONS and (columns.header or "speed" not in (layout or ())):
        raise UpdateError("malformed", columns.misfit(row, width))
    layout = layout or {name: column for column, name in enumerate(wanted, 1)}
    fields: dict[str, Any] = {name: row.cell(layout.get(name)) or None for name in ("id", "time")}
    fields["link"] = columns.vertex(row, layout.get("link")) or None
    used = {name: _column_of(name, op, row, layout) for name in wanted}
    for name, column in used.items():
        is_quantity = name in ("weight", "limit")
        fields[name] = columns.number(row, column) if is_quantity else columns.vertex(row, column) or None
        if name == "weight" and fields[name] is None:
            fields[name] = row.cell(column) or None  # `nan` is a bad weight, not a missing one
    if "speed" in layout:
        speed = columns.number(row, layout["speed"])
        is_mph = plain(columns.names[layout["speed"]]).endswith("mph")
        fields["speed"] = speed * KMH_PER_MPH if is_mph and isinstance(speed, float) else speed
    if op in OPERATIONS:
        _warn_of_unused_cells(columns, row, layout, op, used)
    return {name: value for name, value in fields.items() if value is not None} | {"op": op or None}


def _column_of(name: str, op: str, row: Row, layout: dict[str, int]) -> int | None:
    """A vertex may be written in the column `u`, and a pair in the columns `u` and `v`."""
    column = layout.get(name)
    if name not in ("source", "vertex") or row.cell(column):
        return column
    return layout.get("v" if name == "vertex" and op in ON_PAIRS else "u")


def _warn_of_unused_cells(
    columns: Columns, row: Row, layout: dict[str, int], op: str, used: dict[str, int | None]
) -> None:
    """A column that one operation uses may be filled in for another, which has no use for it."""
    for name, column in layout.items():
        if column in used.values() or name in ("op", "id", "time") or not row.cell(column):
            continue
        if not ((name == "link" and "u" in used) or (name == "speed" and op == "set")):
            shown = columns.fields.shown(column)
            # A column named `source` often says where every row came from, so it is named only once.
            key = column if name == "source" else (op, column)
            columns.warn(f"{shown} was not used where op is `{op}`, as at line {row.line}", key)
    if not columns.header and layout.get("u") == 0 and len(row.cells) > 3:
        columns.warn(f"cells after the third were not used, as at line {row.line}", "further cells")


def _link_names(graph: Graph | None) -> tuple[str, ...]:
    own = graph.summary.link_name if graph else None
    return (*_LINK_NAMES, plain(own)) if own else _LINK_NAMES


def _is_operation(cell: str) -> bool:
    return cell.lower() in OPERATIONS


def _holds_bare_weights(columns: Columns) -> bool:
    return bool(columns.sample) and all(
        is_number(row.cell(2))
        and not any(map(_is_operation, row.cells[:3]))
        and (len(row.cells) == 3 or _has_numbered_ends(row))
        for row in columns.sample
    )


def _has_numbered_ends(row: Row) -> bool:
    return all(cell.isascii() and cell.isdigit() for cell in row.cells[:2])


def _bare_measure(columns: Columns, graph: Graph | None, speeds: bool | None) -> str:
    """Whether the third column of a table without a header is a weight, or OSRM's speed."""
    if speeds is None:
        # Without a graph, ids in the hundreds of millions are the only sign of OpenStreetMap.
        is_map = (
            graph.traits is not None and graph.unit_seconds
            if graph
            else any(len(id) > 8 for id in columns.values(0))
        )
        speeds = bool(is_map) and all(map(_has_numbered_ends, columns.sample))
        taken = "a speed in km/h, as OSRM writes it" if speeds else "a weight"
        advice = "a header would say" if graph else "see --speeds and --weights"
        columns.warnings.append(f"each row was taken as a `set` of two ends and {taken} ({advice})")
    return "speed" if speeds else "weight"


def _ends(names: Sequence[str]) -> tuple[list[int], list[int]]:
    starts, ends = end_candidates(names)
    lettered = None if starts else lettered_ends(names)
    return ([lettered[0]], [lettered[1]]) if lettered else (starts, ends)


def choose_event_columns(columns: Columns, graph: Graph | None) -> dict[str, int]:
    weight_name = (graph.summary.weight_name or "") if graph else None
    found: dict[str, int | None] = {}
    for field, candidates in zip("uv", _ends(columns.names), strict=True):
        found[field] = columns.take(field)
        if found[field] is None:
            found[field] = columns.take_only(candidates, field)
    found["op"] = _take_op(columns)
    # In a table that has both ends of an edge, `id` names the event and not a link.
    found["link"] = columns.take(*(name for name in _link_names(graph) if name != "id" or found["u"] is None))
    found["source"] = None if found["op"] is None else columns.take("source", "from", "origin")
    found["vertex"] = columns.take("vertex", "node", "vertexid", "nodeid")
    if found["vertex"] is None and found["u"] is None:
        found["vertex"] = columns.take_only(columns.named(names_vertices), "vertex")
    found |= {"limit": columns.take("limit"), "id": columns.take("id", "eventid")}
    if found["link"] is not None and found["u"] is not None and graph and graph.links is None:
        columns.warnings += columns.fields.unused([found["link"]], "links need --link-column")
    found["weight"] = _take_weight(columns, found["op"], weight_name)
    if found["weight"] is None:
        found["speed"] = columns.take_only(columns.named(lambda name: _SPEED.fullmatch(plain(name))), "speed")
    found["time"] = columns.take(*_CLOCK_NAMES, "time")
    if found["time"] is None:
        clocks = columns.named(lambda name: _CLOCK_WORDS & set(words(name)))
        clocks += [n for n in columns.named(lambda name: "time" in words(name)) if _holds_moments(columns, n)]
        found["time"] = columns.take_only(clocks[:1], "time")
    layout = {field: column for field, column in found.items() if column is not None}
    for field in ("weight", "limit"):
        if field in layout and graph:
            columns.convert(layout[field], graph.unit_name)
    if "time" in layout:
        columns.warnings += _doubts_about_times(columns, layout["time"])
    columns.name_the_rest(
        "an event's columns are op, u, v, link, weight or speed, source, vertex, limit, id and time"
        + ", and without op each row is a `set`" * ("op" not in layout),
    )
    return layout


def _doubts_about_times(columns: Columns, column: int) -> list[str]:
    """A number is read as a Unix time. Counting seconds from the start works too, but other scales do not."""
    cells = list(filter(is_number, columns.values(column)))
    numbers = [read_number(cell)[0] for cell in cells]
    if not numbers or are_unix_times(min(numbers), max(numbers)):
        return []
    if min(numbers) < _EARLIEST_SHEET_DAY and all(number.is_integer() for number in numbers):
        return []
    return [
        f"numbers such as {quoted(cells[0])} in {columns.fields.shown(column)} were read as Unix times, "
        "in seconds; if they are a spreadsheet's day numbers or other dates, write them like 2027-01-05 10:00"
    ]


def _take_op(columns: Columns) -> int | None:
    """Goes by a column's cells before its name, since a column named `type` may hold the kind of road."""
    holding = [n for n in columns.unused if any(map(_is_operation, columns.values(n)))]
    named = find_named([columns.names[n] for n in holding], OP_NAMES)
    if holding and find_named(columns.names, ["op"]) is None:
        return columns.take_only([holding[named or 0]], "op")
    names_edges = all(_ends(columns.names)) or find_named(columns.names, _LINK_NAMES) is not None
    return columns.take(*(name for name in OP_NAMES if name != "type" or not names_edges))


def _take_weight(columns: Columns, op: int | None, weight_name: str | None) -> int | None:
    """Prefers a name such as `new_time`, then `weight`, then the name of the graph's own weight column."""
    stems = {column: _without_new(columns.names[column]) for column in columns.unused}
    alike = [n for n in stems if weight_name and plain(stems[n]) == plain(weight_name)]
    candidates = [n for n in stems if is_weight_name(stems[n]) or plain(stems[n]) == "value" or n in alike]
    candidates = [column for column in candidates if not _holds_moments(columns, column)]
    clocks = [column for column in candidates if plain(columns.names[column]) == "time"]
    if clocks and clocks == candidates:
        is_needed = op is None or any("weight" in field_names(cell.lower()) for cell in columns.values(op))
        if is_needed or not columns.values(clocks[0]):
            columns.warnings.append("column 'time' was taken as the weight (name it 'weight' or 'timestamp')")
            clocks = []
    candidates = [column for column in candidates if column not in clocks]
    for preferred in (
        [column for column in candidates if stems[column] != columns.names[column]],
        [column for column in candidates if plain(stems[column]) == "weight"],
        alike,
    ):
        candidates = [column for column in candidates if column in preferred] or candidates
    return columns.take_only(candidates, "weight")


def _without_new(name: str) -> str:
    if _NEW_WORDS.isdisjoint(words(name)):
        return name
    return " ".join(word for word in words(name) if word not in _NEW_WORDS)


def _holds_moments(columns: Columns, column: int) -> bool:
    """Whether a column that is named like a time holds dates or clock times, and so no durations."""
    cells = columns.values(column)
    if "time" not in words(columns.names[column]) or not cells:
        return False
    numbers = [read_number(cell)[0] for cell in cells if is_number(cell)]
    return are_unix_times(min(numbers), max(numbers)) if numbers else True
