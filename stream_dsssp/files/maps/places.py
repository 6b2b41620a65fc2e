"""Files of named places: a table with coordinates, or GeoJSON points."""

import csv
import io
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import InputError, needing_map_extra, quoted
from stream_dsssp.files.formats.geojson import is_geojson, read_features
from stream_dsssp.files.frames import FrameTable
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.opening import FilePath, OpenedFile, open_file, shown_path
from stream_dsssp.files.text.rows import Row
from stream_dsssp.files.text.table import HeaderTest
from stream_dsssp.graph.columns.names import find_axes, vocabulary
from stream_dsssp.graph.columns.notation import read_number
from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.graph.geo.shapes import checked_geometry, parts_of
from stream_dsssp.graph.graph import Graph, Place
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.unused import Unused

Axes = tuple[int, int, bool]

_LIKELY_PARTS = vocabulary("place places sites stations watch watches watched watchlist limits")


def with_places(graph: Graph, places: Sequence[Place]) -> Graph:
    """The graph with these places tied to its roads. Warnings about them are added to its summary."""
    if not places:
        return graph
    with needing_map_extra("tying places to roads"):
        from stream_dsssp.files.maps.landing import land
        from stream_dsssp.files.maps.tying import extended
    return extended(graph, *land(graph, places))


def tied(graph: Graph, places: Sequence[Place]) -> Graph:
    """As `with_places`, for a graph whose warnings have been logged already. It logs the new ones."""
    larger, log = with_places(graph, places), Unused()
    for warning in larger.summary.assumptions[len(graph.summary.assumptions) :]:
        log.warn(warning)
    return larger


def read_places(path: FilePath, options: TextOptions) -> tuple[list[Place], list[str]]:
    """The places, and the warnings about their file."""
    with open_sites(path, options, has_coordinates) as columns:
        axes = columns.take_axes()
        if axes is None:
            raise InputError("places need a header with the columns name, lat and lon")
        turnout = _take_turnout(columns)
        name = columns.take("name", "place", "site", "label", "id")
        name = columns.take_vertex() if name is None else name
        columns.name_the_rest("a place is a name, its coordinates and a turnout time")
        places = []
        for rows in columns.blocks():
            columns.check_widths(rows, len(columns.names))
            for row in rows:
                place = place_in(columns, row, row.cell(name), axes)
                places.append(
                    replace(place, turnout=_turnout_in(columns, row, *turnout)) if turnout else place
                )
        return places, [f"in {shown_path(path)}, {warning}" for warning in columns.all_warnings]


def _take_turnout(columns: Columns) -> tuple[int, float] | None:
    """The column of turnout times, and the seconds in its unit."""
    column = columns.take("turnout", "turnouttime", "delay")
    if column is None:
        return None
    unit = unit_in(columns.names[column], "time_s")
    if unit is None or unit.measures != "time":
        columns.warnings += columns.fields.unused(
            [column], "its name needs a unit of time, as in turnout_min"
        )
        return None
    return column, float(unit.size)


def _turnout_in(columns: Columns, row: Row, column: int, unit_seconds: float) -> float:
    number = columns.number(row, column)
    try:
        return checked_weight(checked_weight(number or 0, "a turnout time") * unit_seconds, "a turnout time")
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None


@contextmanager
def open_sites(
    path: FilePath, options: TextOptions, is_header: HeaderTest, known: Container[str] = ()
) -> Iterator[Columns]:
    """A table of sites. GeoJSON points become one, so that the same rules find their names and limits."""
    if isinstance(path, FrameTable):
        with path.columns(known) as columns:
            yield columns
        return
    with open_file(path, options, _LIKELY_PARTS) as opened:
        text = Text(opened, options.encoding)
        if not is_geojson(text):
            yield Columns.find(text, is_header, options, known, spaced_names=True)
            return
        table, options = io.BytesIO(_as_csv(text)), TextOptions(decimal="point")
        try:
            columns = Columns.find(
                Text(OpenedFile(path, table, None, (), options, None, False)), is_header, options, known
            )
            columns.fields = replace(columns.fields, kind="property")
            yield columns
        except InputError as error:
            raise InputError(
                re.sub(r"^line (\d+)", lambda n: f"feature {int(n[1]) - 1}", str(error))
            ) from None


def has_coordinates(names: Sequence[str]) -> bool:
    return len(names) > 2 and find_axes(names) is not None


def position_in(row: Row, axes: Axes) -> tuple[float, float]:
    """NaN for a cell that is not a number. A point or a comma in a coordinate is always the decimal mark."""
    x, y = (read_number(row.cell(axis))[0] for axis in axes[:2])
    return x, y


def place_in(columns: Columns, row: Row, name: str, axes: Axes) -> Place:
    x, y = position_in(row, axes)
    try:
        if not (abs(x) < 1e12 and abs(y) < 1e12):
            cells = " and ".join(quoted(row.cell(axis)) for axis in axes[:2])
            raise InputError(f"the coordinates of {quoted(name)} must be numbers, not {cells}")
        return Place(vertex_id(name), x, y, axes[2], shown_path(columns.table.text.opened.path))
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None


def _as_csv(text: Text) -> bytes:
    rows = []
    for number, feature in enumerate(read_features(text)[1], 1):
        try:
            kind, parts = parts_of(checked_geometry(feature.get("geometry")))
            if kind != "Point" or len(parts) > 1:
                raise InputError("a place must be one point")
        except InputError as error:
            raise InputError(f"feature {number}: {error}") from None
        given = {"id": feature.get("id")} | feature["properties"]
        cells = {key: " ".join(str(value).splitlines()) for key, value in given.items() if value is not None}
        # These two names outrank any coordinates among the properties.
        rows.append(
            {"longitude": "", "latitude": ""} | cells | {"longitude": parts[0][0], "latitude": parts[0][1]}
        )
    names = dict.fromkeys(key for row in rows for key in row)
    if len(names) < 3:
        raise InputError("there are no points with a 'name' here")
    table = io.StringIO()
    writer = csv.DictWriter(table, names, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue().encode(errors="replace")
