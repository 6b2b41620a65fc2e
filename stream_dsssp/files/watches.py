"""Watch files: a vertex a line, each with a limit if wanted."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.maps.places import has_coordinates, open_sites, place_in, position_in
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.tables import Columns, names_vertices
from stream_dsssp.files.text.source import FilePath
from stream_dsssp.graph.columns.names import (
    WEIGHT_QUALIFIERS,
    WEIGHT_WORDS,
    find_named,
    main_words,
    plain,
    vocabulary,
)
from stream_dsssp.graph.columns.notation import is_number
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


def read_watches(
    path: FilePath,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    max_unpacked: int | None = None,
    graph: Graph | None = None,
    on_place: Callable[[Place], None] | None = None,
) -> dict[str, float | None]:
    """Each vertex with its limit. The `graph` helps to tell the column of ids, and the limits' unit.

    `on_place` hears of each row that has coordinates, and whose name the graph file lacks.
    """
    options = TextOptions(decimal=decimal, encoding=encoding, max_unpacked=max_unpacked)
    with open_sites(path, options, _is_header, graph.ids if graph else ()) as columns:
        axes = columns.take_axes()
        vertex_at, limit_at = _choose(columns, graph) if columns.header else (0, 1)
        columns.report()
        limits: dict[str, float | None] = {}
        for rows in columns.blocks():
            columns.check_widths(rows, len(columns.names) if columns.header else 2)
            for row in rows:
                number = columns.number(row, limit_at)
                try:
                    vertex = vertex_id(columns.vertex(row, vertex_at))
                    limit = None if number is None else checked_weight(number, "a limit")
                    if limits.setdefault(vertex, limit) != limit:
                        raise InputError(f"{quoted(vertex)} is listed before with another limit")
                except InputError as error:
                    may_be_header = (
                        not columns.header and row == columns.sample[0] and isinstance(number, str)
                    )
                    advice = ". If this is a header, name its columns vertex and limit" * may_be_header
                    raise InputError(f"line {row.line}: {error}{advice}") from None
                if axes and graph and on_place:
                    index = graph.ids.find(vertex)
                    is_place = index >= graph.vertex_count - len(graph.places) and row.cell(axes[0])
                    if index < 0 or is_place:
                        on_place(place_in(columns, row, vertex, axes))
                    elif _is_elsewhere(graph, index, position_in(row, axes)):
                        columns.warnings.append(
                            "some ids are those of vertices far from the coordinates beside them, and those "
                            "vertices are watched. To watch the places, give them other ids"
                        )
        columns.report()
        return limits


def _is_elsewhere(graph: Graph, vertex: int, position: tuple[float, float]) -> bool:
    if graph.coordinates is None or not graph.geographic:
        return False
    return bool(metres_between(graph.coordinates[vertex], np.array(position)) > _ELSEWHERE_METRES)


def _is_header(names: Sequence[str]) -> bool:
    named = find_named(names, _VERTEX_NAMES) is not None or (len(names) > 1 and any(map(_is_limit, names)))
    named = named or (len(names) > 2 and any(map(names_vertices, names))) or has_coordinates(names)
    return named and not any(map(is_number, names))


def _is_limit(name: str) -> bool:
    core = set(main_words(name)) - _BESIDE_LIMITS
    return bool(core) and core <= _LIMIT_WORDS


def _choose(columns: Columns, graph: Graph | None) -> tuple[int, int | None]:
    limit = columns.take(*_LIMIT_NAMES)
    if limit is None:
        limit = columns.take_only(columns.named(_is_limit), "limit")
    sources = columns.named(lambda name: _SOURCE_NAME.fullmatch(plain(name)))
    # Where no other column holds vertices, this one may be meant to.
    if sources and any(columns.holds_vertices(n) for n in columns.unused if n not in sources):
        columns.take_at(*sources)
        columns.warnings += columns.fields.unused(sources, "every watch is measured from --source")
    vertex = columns.take_vertex(*["name"] * has_coordinates(columns.names), *_VERTEX_NAMES)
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
    return vertex, limit
