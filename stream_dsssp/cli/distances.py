"""`stream-dsssp distances`"""

import math
import sys
from typing import Any

import click

from stream_dsssp.cli import options
from stream_dsssp.cli.event_feed import EventFeed, require_events_file, strict_option
from stream_dsssp.cli.graph_options import GraphFile, graph_options
from stream_dsssp.cli.output import csv_cell
from stream_dsssp.errors import escape_controls
from stream_dsssp.processing.processor import Processor


@click.command(
    epilog="""\b
Examples:
  stream-dsssp distances roads.csv --source depot
  stream-dsssp distances roads.csv --source depot --events closures.jsonl --epsilon 0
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
@strict_option
@graph_options
def command(graph: str, events: tuple[str, ...], strict: bool, **parameters: Any) -> None:
    """Print CSV `vertex,distance` for every vertex of GRAPH; `inf` if it is unreachable."""
    for path in events:
        require_events_file(path)
    graph_file = GraphFile.take(graph, parameters)
    # Only the end is asked about, so the events need not be answered one by one.
    processor = Processor(graph_file.load(), settle=math.inf, **parameters)
    options.log_start(processor)
    feed = EventFeed(processor, graph_file)
    for path in events:
        feed.read(path)
        if strict:
            feed.require_none_rejected()
    distances = processor.engine.distances()
    names = map(escape_controls, distances) if sys.stdout.isatty() else distances
    sys.stdout.write("vertex,distance\n")
    sys.stdout.writelines(
        f"{csv_cell(name)},{distance!r}\n" for name, distance in zip(names, distances.values(), strict=True)
    )
