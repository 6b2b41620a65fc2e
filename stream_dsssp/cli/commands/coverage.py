"""`stream-dsssp coverage`"""

import logging
import math
import sys
from typing import Any

import click

from stream_dsssp.cli.event_source import strict_option
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.earlier_events import apply_events, events_option
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.output import json_line
from stream_dsssp.graph.geo.coverage import checked_within, coverage, require_map
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.reach import reach

logger = logging.getLogger(__name__)


@click.command(
    epilog="""\b
Examples:
  stream-dsssp coverage city.osm.pbf --places stations.csv --source North South --within 180 300 > now.geojson
  stream-dsssp coverage city.osm.pbf --places stations.csv --source North South --within 300 --by-source
  stream-dsssp coverage city.osm.pbf --source 25291537 --within 300 --events closures.jsonl
"""
)
@click.argument("graph", type=click.Path())
@options.source_option()
@click.option(
    "--within",
    metavar="DISTANCE...",
    multiple=True,
    required=True,
    help="Draw an area for each of these distances, in the weights' unit (seconds on an "
    "OpenStreetMap extract).",
)
@click.option("--by-source", is_flag=True, help="Split each area by nearest source.")
@events_option
@options.reverse_option
@dialect_options
@strict_option
@graph_options
def command(
    graph: str,
    sources: tuple[str, ...],
    within: tuple[str, ...],
    by_source: bool,
    events: tuple[str, ...],
    reverse: bool,
    strict: bool,
    **parameters: Any,
) -> None:
    """Print the area within each distance of the sources, as GeoJSON.

    GRAPH needs longitudes and latitudes. To leave a station out, give --events a file that disables it.
    """
    distances = checked_within(within)
    dialect = take_dialect(parameters)
    graph_file = GraphFile.take(graph, parameters)
    loaded = graph_file.load()
    require_map(loaded)
    processor = Processor(loaded, sources, epsilon=0, reverse=reverse, settle=math.inf)
    options.log_start(processor)
    apply_events(processor, graph_file, events, dialect, strict)
    areas = coverage(loaded, reach(ExactCopy(processor)), distances, reverse=reverse, by_source=by_source)
    if count := areas["edges_without_coordinates"]:
        logger.warning("%s edges have an end without coordinates, and are in no area", f"{count:,}")
    if not any(feature["geometry"]["coordinates"] for feature in areas["features"]):
        logger.warning("no road is within %g of a source, so there is no area", distances[-1])
    sys.stdout.write(json_line(areas))
