"""`stream-dsssp simulate`"""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

import click

from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.output import json_line
from stream_dsssp.events.codec import FORMATS, encode
from stream_dsssp.events.event import Event
from stream_dsssp.simulation.workloads import WORKLOADS, generate

logger = logging.getLogger(__name__)


@click.command(
    epilog="""\b
Workloads:
  traffic    Weights rise by 5% to 100%, and one event in 20 deletes an edge.
  creep      Weights rise by 1% to 5%.
  closures   Edges are deleted.
  adversary  Like traffic, but always on the route to a watch.
  recovery   Like traffic, but each edge is restored later.
  dense      The lightest edge at the source keeps getting heavier.
  mixed      Every kind of event occurs, and repairs balance the damage.
  snapshots  Each event gives nearly every edge a new weight; try --count 10.

The adversary and dense workloads need --source, or a --watch-file of pairs.

\b
Examples:
  stream-dsssp simulate roads.csv --workload closures --count 100 > closures.jsonl
  stream-dsssp simulate roads.csv --workload mixed --endless --rate 50 | stream-dsssp send -
"""
)
@click.argument("graph", type=click.Path())
@click.option(
    "--workload",
    type=click.Choice(WORKLOADS),
    default="traffic",
    show_default=True,
    help="The kind of events; see below.",
)
@click.option(
    "--count",
    type=click.IntRange(0, sys.maxsize),
    default=1000,
    show_default=True,
    metavar="N",
    allow_from_autoenv=False,
    help="How many events to write.",
)
@click.option("--endless", is_flag=True, allow_from_autoenv=False, help="Ignore --count, and keep going.")
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same events.")
@click.option("--rate", type=float, metavar="N", help="Events per second. By default, as many as possible.")
@click.option(
    "--format",
    "event_format",
    type=click.Choice(FORMATS),
    default="json",
    show_default=True,
    allow_from_autoenv=False,
    help="JSON Lines, or msgpack maps one after another.",
)
@options.source_option(required=False)
@options.watch_options
@graph_options
def command(
    graph: str,
    workload: str,
    count: int,
    endless: bool,
    rate: float | None,
    event_format: str,
    **parameters: Any,
) -> None:
    """Print random events that are valid for GRAPH, for trying or testing the service."""
    if rate is not None and not rate >= 0.001:
        raise click.BadParameter("it must be at least 0.001.", param_hint="--rate")
    if event_format == "msgpack" and sys.stdout.isatty():
        raise click.UsageError("msgpack is binary; redirect it to a file or a pipe.")
    graph_file = GraphFile.take(graph, parameters)
    loaded, watches = options.Watches.take(parameters).load(graph_file.load(), **graph_file.text_settings)
    events = generate(loaded, workload, count=None if endless else count, watches=watches, **parameters)
    written = 0
    for event in events if rate is None else _paced(events, rate):
        fields = event.as_dict()
        sys.stdout.buffer.write(
            json_line(fields).encode() if event_format == "json" else encode(fields, "msgpack")
        )
        written += 1
    if endless or written < count:
        logger.warning(
            "stopped after %d events: the %s workload has no edge left to change", written, workload
        )


def _paced(events: Iterable[Event], rate: float) -> Iterator[Event]:
    started = time.monotonic()
    for number, event in enumerate(events):
        time.sleep(max(0.0, started + number / rate - time.monotonic()))
        yield event
        sys.stdout.flush()
