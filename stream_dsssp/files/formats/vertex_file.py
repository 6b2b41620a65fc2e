"""Files that describe a graph's vertices: DIMACS coordinates, and tables of ids, names and positions."""

import os
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.dimacs import lettered_rows, statements
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.opening import COMPRESSED_SUFFIXES, FilePath, open_file, plain_name, shown_path
from stream_dsssp.graph.columns.names import find_axes, find_named, vocabulary, words
from stream_dsssp.graph.columns.notation import is_number
from stream_dsssp.graph.draft import OSM_CREDIT, Draft, Floats, Indexes, joined
from stream_dsssp.graph.geo.coordinates import place_vertices
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.summary import counted

_ID_NAMES = ("id", "vertex", "vertexid", "node", "nodeid", "osmid", "name", "label")
_LIKELY_PARTS = vocabulary("node nodes vertex vertices sites co")
_COORDINATE_WORDS = vocabulary(
    "lat latitude lon lng longitude x y coord coords coordinates geometry geom wkt"
)
_DIMACS_START = re.compile(rb"p\s+aux\s.*|v\s+[0-9]+\s+\S+\s+\S+")
_MICRODEGREES = 1e6


def companion(path: FilePath, format: str) -> Path | None:
    """The vertex file that by convention lies beside a graph: `.co` for DIMACS, `.v` for LDBC's `.e`."""
    stem, suffix = os.path.splitext(plain_name(path))
    wanted = ".co" if format.startswith("DIMACS") else ".v" if suffix.lower() == ".e" else None
    if wanted is None or os.fspath(path) == "-":
        return None
    candidates = (
        Path(path).with_name(stem + spelling + compression)
        for spelling in (wanted, wanted.upper())
        for compression in ("", *COMPRESSED_SUFFIXES)
    )
    return next(filter(os.path.isfile, candidates), None)


def read_vertex_file(path: FilePath, draft: Draft, options: ReadOptions) -> None:
    with open_file(path, options, _LIKELY_PARTS) as opened:
        text = Text(opened, options.encoding)
        number, first = next(statements(text), (0, b""))
        warnings, unused = [], []
        if _DIMACS_START.fullmatch(first) or opened.suffix == ".co":
            unused = _read_dimacs_coordinates(text, number if first.startswith(b"p") else 0, draft, options)
        else:
            columns = Columns.find(text, _is_header, options, draft.ids)
            warnings = _read_vertex_table(columns, draft, options)
            advice = "a vertex file gives only ids, names and coordinates"
            unused = columns.fields.unused(columns.unused, advice) + columns.unused_lines
    draft.details["Vertex file"] = shown_path(path)
    draft.assumptions += [f"in {shown_path(path)}, {warning}" for warning in (*text.assumptions, *warnings)]
    draft.unused += [f"in {shown_path(path)}, {warning}" for warning in unused]


def _read_dimacs_coordinates(text: Text, problem_line: int, draft: Draft, options: ReadOptions) -> list[str]:
    """Returns the warnings. Vertices that the graph lacks are skipped, so this file never adds any."""
    if any(b"OpenStreetMap" in line for _, line in islice(text.peek(), problem_line)):
        draft.credit = OSM_CREDIT
    vertices, values = [], NumberColumn(options.decimal)
    for rows in lettered_rows(text, "v", 4, "v VERTEX X Y", problem_line):
        vertices.append(rows.cells(1).find_in(draft.ids))
        values.add_optional(rows.cells(2, 3), "coordinate")
    listed = joined(vertices, np.int32)
    coordinates = _by_vertex(listed, values.finish(), draft)
    # The DIMACS challenge gives millionths of a degree. Projected metres stay below 21 and 10 million.
    x, y = np.abs(coordinates[np.isfinite(coordinates).all(axis=1)]).T
    if len(x) and x.max() <= 180e6 and y.max() <= 90e6 and (x.min() > 21e6 or y.min() > 10e6):
        place_vertices(draft, coordinates / _MICRODEGREES, True)
    else:
        place_vertices(draft, coordinates, None)
    unknown = int((listed < 0).sum())
    return [
        f"the coordinates of {counted(unknown, 'vertex', 'vertices')} that the graph lacks were not used"
    ] * bool(unknown)


def _is_header(cells: Sequence[str]) -> bool:
    named = find_named(cells, _ID_NAMES[:-1]) is not None or find_axes(cells) is not None
    return named and not any(map(is_number, cells))


def _read_vertex_table(columns: Columns, draft: Draft, options: ReadOptions) -> list[str]:
    """Vertices that no edge mentions are added. Returns the warnings."""
    if not columns.header and columns.table.width not in (0, 1, 3):
        raise InputError("without a header, a vertex file must have one column (id) or three (id, x, y)")
    names = columns.names if columns.header else ["id", "x", "y"][: max(1, columns.table.width)]
    name_column = find_named(names, ("name", "label"))
    axes = columns.take_axes() if columns.header else find_axes(names)
    id_column = columns.take_vertex(*_ID_NAMES, loosely=False) if columns.header else 0
    columns.take_at(id_column, name_column, *(axes[:2] if axes else ()))
    has_float_ids = bool(columns.sample) and columns.has_float_ids(id_column)

    vertices, values = [], NumberColumn(options.decimal)
    labels: dict[int, str] = {}
    with_edges = len(draft.ids)
    for rows in columns.blocks():
        columns.check_widths(rows, len(names))
        if has_float_ids:
            rows.cells(id_column).add_to(VertexIds())  # refuses a bad id by its line
            vertices.append(
                np.array([draft.ids.add(columns.vertex(row, id_column)) for row in rows], np.int32)
            )
        else:
            vertices.append(rows.cells(id_column).add_to(draft.ids))
        if axes:
            values.add_optional(rows.cells(*axes[:2]), "coordinate")
        if name_column not in (None, id_column):
            labels.update(zip(vertices[-1].tolist(), (row.cell(name_column) for row in rows), strict=True))

    count = len(draft.ids)
    if (repeated := np.bincount(joined(vertices, np.int32)) > 1).any() and (axes or labels):
        example = quoted(draft.ids.name(int(repeated.argmax())))
        columns.warnings.append(
            f"where a vertex is listed again, as {example} is, earlier rows were not used"
        )
    if count > with_edges:
        lone, example = counted(count - with_edges, "vertex", "vertices"), quoted(draft.ids.name(with_edges))
        draft.assumptions.append(f"the vertex file adds {lone} without edges, such as {example}")
    if labels or draft.names:
        known = draft.names or ()
        draft.names = [labels.get(n) or (known[n] if n < len(known) else None) for n in range(count)]
    if draft.coordinates is not None:
        added = np.full((count - len(draft.coordinates), 2), np.nan)
        draft.coordinates = np.concatenate((draft.coordinates, added))
    if axes:
        earlier = draft.coordinates if draft.geographic else None
        coordinates = _by_vertex(joined(vertices, np.int32), values.finish(), draft)
        place_vertices(draft, coordinates, axes[2] or None)
        if earlier is not None and draft.geographic:  # the table may only fill the graph file's gaps
            draft.coordinates = np.where(np.isnan(coordinates), earlier, coordinates)
    return columns.warnings + _coordinate_warnings(columns, draft, axes)


def _coordinate_warnings(columns: Columns, draft: Draft, axes: tuple[int, int, bool] | None) -> list[str]:
    if axes is None:
        hints = columns.named(lambda name: _COORDINATE_WORDS & set(words(name)))
        return columns.fields.unused(hints, "coordinates come from columns named lon and lat, or x and y")
    if draft.coordinates is None:
        return []
    if axes[2] and not draft.geographic:
        return ["the longitudes and latitudes are out of range, and were taken as plain x and y"]
    x, y = np.nanmax(np.abs(draft.coordinates), axis=0)
    if not columns.header and x <= 90 and y <= 180 and (draft.geographic or y > 90):
        return [
            "column 2 was taken as x or longitude, though it could be the latitude "
            "(give the --vertex-file a header, such as id,lat,lon)"
        ]
    return []


def _by_vertex(vertices: Indexes, values: Floats, draft: Draft) -> Floats:
    coordinates = np.full((len(draft.ids), 2), np.nan)
    coordinates[vertices[vertices >= 0]] = values.reshape(-1, 2)[vertices >= 0]
    return coordinates
