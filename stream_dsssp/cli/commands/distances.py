"""`stream-dsssp distances`"""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.event_source import strict_option
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.earlier_events import apply_events, events_option
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.output import csv_line, json_line
from stream_dsssp.errors import InputError
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor

Rows = Iterator[tuple[str, float, str | None]]


@click.command(
    epilog="""\b
Examples:
  stream-dsssp distances roads.csv --source depot
  stream-dsssp distances roads.csv --source depot --events closures.jsonl --epsilon 0
  stream-dsssp distances backbone.csv --watch-file pairs.csv
  stream-dsssp distances city.osm.pbf --places stations.csv --source North South --format geojson
"""
)
@click.argument("graph", type=click.Path())
@options.source_option(required=False)
# This is no setting, so that a service's config file does not narrow the table to its watches.
@click.option(
    "--watch-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    multiple=True,
    allow_from_autoenv=False,
    help="Print only this file's watches. A pair is measured from its own source.",
)
@events_option
@options.epsilon_option
@options.reverse_option
@options.thresholds_option
@click.option(
    "--format",
    type=click.Choice(("csv", "geojson")),
    default="csv",
    show_default=True,
    allow_from_autoenv=False,
    help="The output format. GeoJSON has a point for each vertex.",
)
@click.option("--nearest-source", is_flag=True, help="Also print each vertex's nearest source.")
@dialect_options
@strict_option
@graph_options
def command(
    graph: str,
    watch_file: tuple[Path, ...],
    events: tuple[str, ...],
    strict: bool,
    format: str,
    nearest_source: bool,
    **parameters: Any,
) -> None:
    """Print the distance of every vertex in GRAPH from the nearest source, as CSV.

    A vertex that cannot be reached has the distance inf.
    """
    if not watch_file:
        options.require_source(parameters["sources"], ())
    dialect = take_dialect(parameters)
    graph_file = GraphFile.take(graph, parameters)
    loaded, watches = options.Watches(files=watch_file).load(graph_file.load(), **graph_file.text_settings)
    options.require_source(parameters["sources"], watches)
    if format == "geojson" and not loaded.geographic:
        raise InputError("GeoJSON needs a graph with longitudes and latitudes (see --vertex-file)")
    processor = Processor(loaded, settle=math.inf, **parameters)
    processor.configure(watches)
    processor.start()
    options.log_start(processor)
    apply_events(processor, graph_file, events, dialect, strict)
    if watch_file:
        keys = [key for key, _, _ in processor.watches()]
        with_source = nearest_source or not all(isinstance(key, str) for key in keys)
        rows = _watched(processor, keys)
    else:
        with_source, rows = nearest_source, _every_vertex(processor, nearest_source)
    lines = _as_geojson(loaded, rows, with_source) if format == "geojson" else _as_csv(rows, with_source)
    sys.stdout.writelines(lines)


def _every_vertex(processor: Processor, with_source: bool) -> Rows:
    engine = processor.engine
    for vertex, distance in engine.distances().items():
        yield vertex, distance, engine.nearest_source(vertex) if with_source else None


def _watched(processor: Processor, keys: list[WatchKey]) -> Rows:
    for key in keys:
        source, vertex = source_and_vertex(key)
        if vertex in processor.engine:
            answer = processor.answer(key)
            yield vertex, answer.distance, source or answer.source
        else:  # an event may watch a vertex that the graph does not have yet
            yield vertex, math.inf, source


def _as_csv(rows: Rows, with_source: bool) -> Iterator[str]:
    width = 3 if with_source else 2
    yield csv_line(("vertex", "distance", "source")[:width])
    yield from (csv_line(row[:width]) for row in rows)


def _as_geojson(graph: Graph, rows: Rows, with_source: bool) -> Iterator[str]:
    assert graph.coordinates is not None
    credit = f'"attribution": {json.dumps(graph.credit)}, ' if graph.credit else ""
    yield f'{{"type": "FeatureCollection", {credit}"features": [\n'
    for number, (vertex, distance, source) in enumerate(rows):
        index = graph.ids.find(vertex)
        is_loaded = index >= 0
        position = graph.coordinates[index].tolist() if is_loaded else [math.nan]
        properties = {"vertex": vertex, "distance": distance if distance < math.inf else None}
        properties |= {"unit": graph.unit} if graph.unit else {}
        properties |= {"name": graph.names[index]} if graph.names and is_loaded else {}
        properties |= {"source": source} if with_source else {}
        geometry = None if math.isnan(position[0]) else {"type": "Point", "coordinates": position}
        yield "," * bool(number) + json_line(
            {"type": "Feature", "geometry": geometry, "properties": properties}
        )
    yield "]}\n"
