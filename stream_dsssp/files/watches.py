"""Watch files: one watch a line, with an optional limit. A row that names its own source is a pair."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stream_dsssp.engine.checks import checked_weight, require_vertices
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.watch_keys import WatchKey, in_words, watch_key
from stream_dsssp.files.maps.places import has_coordinates, open_sites, place_in, position_in
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.tables import Columns, names_vertices
from stream_dsssp.files.text.opening import FilePath
from stream_dsssp.files.text.rows import Row
from stream_dsssp.graph.columns.ends import end_candidates
from stream_dsssp.graph.columns.names import (
    WEIGHT_QUALIFIERS,
    WEIGHT_WORDS,
    find_named,
    listed,
    main_words,
    plain,
    vocabulary,
)
from stream_dsssp.graph.columns.notation import is_absent, is_number
from stream_dsssp.graph.columns.units import UNIT_WORDS
from stream_dsssp.graph.geo.coordinates import metres_between
from stream_dsssp.graph.graph import Graph, Place
from stream_dsssp.graph.ids import vertex_id

_VERTEX_NAMES = ("vertex", "vertexid", "id", "node", "nodeid", "watch", "site", "name")
_LIMIT_NAMES = ("limit", "max", "maximum", "maxdistance", "threshold")
_LIMIT_WORDS = vocabulary("limit max maximum threshold sla deadline")
_BESIDE_LIMITS = WEIGHT_WORDS | WEIGHT_QUALIFIERS | UNIT_WORDS | vocabulary("allowed alert response upper")
_SOURCE_NAME = re.compile("(source|src|from|origin)(node|vertex)?(id)?")
_ELSEWHERE_METRES = 1000


class _WatchRow(NamedTuple):
    line: int
    vertex: str
    limit: float | None
    sources: tuple[str, ...]  # its cell in each column that is named like a source


def read_watches(
    path: FilePath,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    max_unpacked: int | None = None,
    graph: Graph | None = None,
    on_place: Callable[[Place], None] | None = None,
) -> dict[WatchKey, float | None]:
    """Each watch with its limit. The `graph` tells which columns hold vertices, and the unit of limits.

    `on_place` is called for each row that has coordinates and a name that the graph file lacks.
    """
    options = TextOptions(decimal=decimal, encoding=encoding, max_unpacked=max_unpacked)
    with open_sites(path, options, _is_header, graph.ids if graph else ()) as columns:
        axes = columns.take_axes()
        vertex_at, limit_at, source_columns = _choose(columns, graph) if columns.header else (0, 1, [])
        columns.report()
        watches, places = [], set()
        for rows in columns.blocks():
            columns.check_widths(rows, len(columns.names) if columns.header else 2)
            for row in rows:
                watches.append(watch := _read_row(columns, row, vertex_at, limit_at, source_columns))
                if axes and graph and on_place:
                    index = graph.ids.find(watch.vertex)
                    is_place = index >= graph.vertex_count - len(graph.places) and row.cell(axes[0])
                    if index < 0 or is_place:
                        on_place(place_in(columns, row, watch.vertex, axes))
                        places.add(watch.vertex)
                    elif _is_elsewhere(graph, index, position_in(row, axes)):
                        columns.warnings.append(
                            "some ids are those of vertices far from the coordinates beside them, and those "
                            "vertices are watched. To watch the places, give them other ids"
                        )

        def is_vertex(name: str) -> bool:
            return name in places or (graph is not None and name in graph)

        source_at = _choose_source(columns, source_columns, watches, is_vertex)
        columns.report()
        return _limits_of(watches, source_at, is_vertex)


def _read_row(
    columns: Columns, row: Row, vertex_at: int, limit_at: int | None, source_columns: list[int]
) -> _WatchRow:
    number = columns.number(row, limit_at)
    try:
        vertex = vertex_id(columns.vertex(row, vertex_at))
        limit = None if number is None else checked_weight(number, "a limit")
    except InputError as error:
        may_be_header = not columns.header and row == columns.sample[0] and isinstance(number, str)
        advice = ". If this is a header, name its columns vertex and limit" * may_be_header
        raise InputError(f"line {row.line}: {error}{advice}") from None
    return _WatchRow(row.line, vertex, limit, tuple(columns.vertex(row, at) for at in source_columns))


def _choose_source(
    columns: Columns, candidates: list[int], watches: list[_WatchRow], is_vertex: Callable[[str], bool]
) -> int | None:
    """The position in `candidates` of the column that holds vertices, in at least half of its filled cells.

    All rows count, since a file may list many plain watches before its first pair.
    """
    holding = []
    for position, column in enumerate(candidates):
        cells = [watch.sources[position] for watch in watches]
        known = [is_vertex(cell) for cell in cells if is_vertex(cell) or not is_absent(cell)]
        if 2 * sum(known) < len(known):
            advice = "to make pairs, it must hold vertices of the graph"
            columns.warnings += columns.fields.unused([column], advice)
        elif known:
            holding.append(position)
    if len(holding) > 1:
        names = listed([columns.names[candidates[position]] for position in holding])
        raise InputError(f"the pairs' sources could be in any of {names}; rename all but one of them")
    return holding[0] if holding else None


def _limits_of(
    watches: list[_WatchRow], source_at: int | None, is_vertex: Callable[[str], bool]
) -> dict[WatchKey, float | None]:
    limits: dict[WatchKey, float | None] = {}
    for line, vertex, limit, sources in watches:
        source = None if source_at is None else sources[source_at]
        if source is not None and not is_vertex(source):
            if not is_absent(source):
                raise InputError(f"line {line}: the source {quoted(source)} is not a vertex of the graph")
            source = None
        key = watch_key(source, vertex)
        if limits.setdefault(key, limit) != limit:
            raise InputError(f"line {line}: {in_words(key)} is listed before with another limit")
    return limits


def _is_elsewhere(graph: Graph, vertex: int, position: tuple[float, float]) -> bool:
    if graph.coordinates is None or not graph.geographic:
        return False
    return bool(metres_between(graph.coordinates[vertex], np.array(position)) > _ELSEWHERE_METRES)


def _is_header(names: Sequence[str]) -> bool:
    named = find_named(names, _VERTEX_NAMES) is not None or (len(names) > 1 and any(map(_is_limit, names)))
    named = named or (len(names) > 1 and any(map(_is_source, names)) and all(end_candidates(names)))
    named = named or (len(names) > 2 and any(map(names_vertices, names))) or has_coordinates(names)
    return named and not any(map(is_number, names))


def _is_limit(name: str) -> bool:
    core = set(main_words(name)) - _BESIDE_LIMITS
    return bool(core) and core <= _LIMIT_WORDS


def _is_source(name: str) -> bool:
    return bool(_SOURCE_NAME.fullmatch(plain(name)))


def _choose(columns: Columns, graph: Graph | None) -> tuple[int, int | None, list[int]]:
    """The columns of the vertex and the limit, and those that may hold the source of a pair."""
    limit = columns.take(*_LIMIT_NAMES)
    if limit is None:
        limit = columns.take_only(columns.named(_is_limit), "limit")
    sources, has_places = columns.named(_is_source), has_coordinates(columns.names)
    # If no other column can name the watched vertices, one that is named like a source may do so.
    if has_places or any(columns.holds_vertices(n) for n in columns.unused if n not in sources):
        columns.take_at(*sources)
    vertex = columns.take_vertex(*["name"] * has_places, *_VERTEX_NAMES)
    if graph is not None and vertex in sources and not columns.holds_vertices(vertex):
        # Pairs given by the vertices' names would otherwise be reported as a missing source.
        names = set(graph.names or ())
        require_vertices(graph, [cell for cell in columns.values(vertex) if cell in names], "the source")
    sources = [column for column in sources if column != vertex]
    columns.take_at(*sources)
    if limit is not None and graph is not None:
        columns.convert(limit, graph.unit_name)
    fields = columns.fields
    rivals = [
        column
        for column in columns.unused
        if _LIMIT_WORDS & set(main_words(columns.names[column]))
        or (limit is None and fields.holds_quantity(column))
    ]
    columns.warnings += fields.unused(rivals, "a watch's limit comes from the column named 'limit'")
    states = list(filter(fields.hints_at_state, columns.unused))
    columns.warnings += fields.unused(states, "every row is watched")
    columns.name_the_rest("a watch is a vertex and its limit")
    return vertex, limit, sources
