"""Files that describe a graph's vertices: DIMACS coordinates, and tables of ids, names and positions."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.dimacs import lettered_rows, statements
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.rows import Cells
from stream_dsssp.files.text.source import COMPRESSED_SUFFIXES, FilePath, open_source, plain_name, shown_path
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns import find_axes, find_named, listed
from stream_dsssp.graph.coordinates import place_vertices
from stream_dsssp.graph.draft import Draft, Floats, Indexes, joined
from stream_dsssp.graph.notation import is_absent, is_number
from stream_dsssp.graph.summary import counted

ID_NAMES = ("id", "vertex", "vertexid", "node", "nodeid", "osmid")
_DIMACS_START = re.compile(rb"p\s+aux\s.*|v\s+[0-9]+\s+\S+\s+\S+")
_MICRODEGREES = 1e6


def companion(path: FilePath, draft: Draft) -> Path | None:
    """The vertex file that goes with a graph by custom: `.co` beside DIMACS, `.v` beside LDBC's `.e`."""
    stem, suffix = os.path.splitext(plain_name(path))
    wanted = ".co" if draft.format == "DIMACS" else ".v" if suffix.lower() == ".e" else None
    if wanted is None or os.fspath(path) == "-":
        return None
    candidates = (
        Path(path).with_name(stem + spelling + compression)
        for spelling in (wanted, wanted.upper())
        for compression in ("", *COMPRESSED_SUFFIXES)
    )
    return next(filter(os.path.isfile, candidates), None)


def read_vertex_file(path: FilePath, draft: Draft, options: ReadOptions) -> None:
    with open_source(path) as source:
        text = Text(source, options.encoding)
        number, first = next(statements(text), (0, b""))
        if _DIMACS_START.fullmatch(first) or source.suffix == ".co":
            _read_dimacs_coordinates(text, number if first.startswith(b"p") else 0, draft, options)
        else:
            _read_vertex_table(Table.detect(text, _is_header), draft, options)
    draft.details["Vertex file"] = shown_path(path)
    draft.assumptions += [f"in {shown_path(path)}, {assumption}" for assumption in text.assumptions]


def _read_dimacs_coordinates(text: Text, problem_line: int, draft: Draft, options: ReadOptions) -> None:
    """Vertices that the graph lacks are passed over, so coordinates never change the graph."""
    vertices, values = [], NumberColumn(options.decimal)
    for rows in lettered_rows(text, "v", 4, "v VERTEX X Y", problem_line):
        vertices.append(rows.cells(1).find_in(draft.ids))
        _add_coordinates(values, rows.cells(2, 3))
    coordinates = _by_vertex(joined(vertices, np.int32), values.finish(), draft)
    # The DIMACS challenge gives millionths of a degree. Projected metres stay below 21 and 10 million.
    x, y = np.abs(coordinates[np.isfinite(coordinates).all(axis=1)]).T
    if len(x) and x.max() <= 180e6 and y.max() <= 90e6 and (x.min() > 21e6 or y.min() > 10e6):
        place_vertices(draft, coordinates / _MICRODEGREES, True)
    else:
        place_vertices(draft, coordinates, None)


def _is_header(cells: Sequence[str]) -> bool:
    named = find_named(cells, (*ID_NAMES, "name")) is not None or find_axes(cells) is not None
    return named and not any(map(is_number, cells))


def _read_vertex_table(table: Table, draft: Draft, options: ReadOptions) -> None:
    """Vertices that no edge mentions are added."""
    header = table.named_header(_is_header)
    names = header.cells if header else {0: ["id"], 1: ["id"], 3: ["id", "x", "y"]}.get(table.width)
    if names is None:
        raise InputError("without a header, a vertex file must have one column (id) or three (id, x, y)")
    id_column = find_named(names, (*ID_NAMES, "name", "label")) or 0
    name_column = find_named(names, ("name", "label"))
    axes = find_axes(names)

    vertices, values = [], NumberColumn(options.decimal)
    labels: dict[int, str] = {}
    with_edges = len(draft.ids)
    for block in table.blocks():
        rows = block.below(header)
        if row := rows.first(rows.widths > len(names)):
            raise InputError(f"line {row.line}: expected {len(names)} cells, but found {listed(row.cells)}")
        vertices.append(rows.cells(id_column).add_to(draft.ids))
        if axes:
            _add_coordinates(values, rows.cells(*axes[:2]))
        if name_column not in (None, id_column):
            labels.update(zip(vertices[-1].tolist(), (row.cell(name_column) for row in rows), strict=True))

    count = len(draft.ids)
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
        place_vertices(draft, _by_vertex(joined(vertices, np.int32), values.finish(), draft), axes[2] or None)


def _add_coordinates(values: NumberColumn, cells: Cells) -> None:
    for cell in np.flatnonzero(np.isnan(values.add(cells))).tolist():
        if not is_absent(cells.text(cell)):
            raise InputError(
                f"{cells.place(cell)}: the coordinate {quoted(cells.text(cell))} is not a number"
            )


def _by_vertex(vertices: Indexes, values: Floats, draft: Draft) -> Floats:
    coordinates = np.full((len(draft.ids), 2), np.nan)
    coordinates[vertices[vertices >= 0]] = values.reshape(-1, 2)[vertices >= 0]
    return coordinates
