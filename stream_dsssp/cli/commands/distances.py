"""`stream-dsssp distances`"""

import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import click

from stream_dsssp.cli.event_source import FileSource, require_events_file, strict_option
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.output import csv_cell, json_line
from stream_dsssp.errors import InputError, escape_controls
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor

Rows = Iterator[tuple[str, float, str | None]]


@click.command(
    epilog="""\b
Examples:
  stream-dsssp distances roads.csv --source depot
  stream-dsssp distances roads.csv --source depot --events closures.jsonl --epsilon 0
  stream-dsssp distances city.osm.pbf --places stations.csv --source North South --format geojson
"""
)
@click.argument("graph", type=click.Path())
@options.source_option()
@click.option(
    "--events",
    type=click.Path(allow_dash=True),
    multiple=True,
    metavar="FILE",
    allow_from_autoenv=False,
    help="Events to apply first; - for stdin. Repeat it for several files, which apply in order.",
)
@options.epsilon_option
@options.reverse_option
@options.thresholds_option
@click.option(
    "--format",
    type=click.Choice(("csv", "geojson")),
    default="csv",
    show_default=True,
    allow_from_autoenv=False,
    help="GeoJSON has a point for each vertex.",
)
@click.option("--nearest-source", is_flag=True, help="Add the source that each distance is measured from.")
@dialect_options
@strict_option
@graph_options
def command(
    graph: str, events: tuple[str, ...], strict: bool, format: str, nearest_source: bool, **parameters: Any
) -> None:
    """Print CSV `vertex,distance` for every vertex of GRAPH; `inf` if it is unreachable."""
    for path in events:
        require_events_file(path)
    dialect = take_dialect(parameters)
    graph_file = GraphFile.take(graph, parameters)
    loaded = graph_file.load()
    if format == "geojson" and not loaded.geographic:
        raise InputError("GeoJSON needs a graph with longitudes and latitudes (see --vertex-file)")
    # Only the end is asked about, so the events need not be answered one by one.
    processor = Processor(loaded, settle=math.inf, **parameters)
    options.log_start(processor)
    feed = FileSource(processor, graph_file)
    for path in events:
        feed.read(path, dialect)
        if strict:
            feed.require_none_rejected()
    feed.log_planned()
    engine = processor.engine
    rows = (
        (vertex, distance, engine.nearest_source(vertex) if nearest_source else None)
        for vertex, distance in engine.distances().items()
    )
    lines = (
        _as_geojson(engine.graph, rows, nearest_source)
        if format == "geojson"
        else _as_csv(rows, nearest_source)
    )
    sys.stdout.writelines(lines)


def _as_csv(rows: Rows, with_source: bool) -> Iterator[str]:
    cell = (lambda text: csv_cell(escape_controls(text))) if sys.stdout.isatty() else csv_cell
    yield "vertex,distance,source\n" if with_source else "vertex,distance\n"
    for vertex, distance, source in rows:
        yield f"{cell(vertex)},{distance!r}{',' + cell(source or '') if with_source else ''}\n"


def _as_geojson(graph: Graph, rows: Rows, with_source: bool) -> Iterator[str]:
    assert graph.coordinates is not None
    credit = f'"attribution": {json.dumps(graph.credit)}, ' if graph.credit else ""
    yield f'{{"type": "FeatureCollection", {credit}"features": [\n'
    for index, (vertex, distance, source) in enumerate(rows):
        is_loaded = index < graph.vertex_count
        position = graph.coordinates[index].tolist() if is_loaded else [math.nan]
        properties = {"vertex": vertex, "distance": distance if distance < math.inf else None}
        properties |= {"unit": graph.unit} if graph.unit else {}
        properties |= {"name": graph.names[index]} if graph.names and is_loaded else {}
        properties |= {"source": source} if with_source else {}
        geometry = None if math.isnan(position[0]) else {"type": "Point", "coordinates": position}
        yield "," * bool(index) + json_line(
            {"type": "Feature", "geometry": geometry, "properties": properties}
        )
    yield "]}\n"
