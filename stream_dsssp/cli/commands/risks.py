"""`stream-dsssp risks`: which watches are one failure away from harm."""

import logging
import math
import sys
from collections.abc import Iterator
from typing import Any

import click

from stream_dsssp.cli.config.settings import use_named_network
from stream_dsssp.cli.event_source import strict_option
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.earlier_events import apply_events, events_option
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.options.risks import risk_options, take_risks
from stream_dsssp.cli.output import csv_line, json_line
from stream_dsssp.cli.progress import progress_line
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy, is_fine
from stream_dsssp.processing.questions.risks import RiskOptions, Risks

logger = logging.getLogger(__name__)

Row = dict[str, Any]
EXAMPLES = """\b
Examples:
  stream-dsssp risks roads.csv --source depot --watch clinic school
  stream-dsssp risks backbone.csv --watch-file pairs.csv --risks links --risks vertices --by failure
  stream-dsssp risks --config dsssp.toml --events changes.jsonl --format json
"""


@click.command(epilog=EXAMPLES)
@click.argument("graph", type=click.Path(), required=False, metavar="GRAPH")
@options.source_option(required=False)
@options.watch_options
@risk_options
@events_option
@click.option(
    "--by",
    type=click.Choice(("watch", "failure")),
    default="watch",
    show_default=True,
    allow_from_autoenv=False,
    help="Print a row for each watch, or for each failure with the most harmful first.",
)
@click.option(
    "--format",
    type=click.Choice(("csv", "json")),
    default="csv",
    show_default=True,
    allow_from_autoenv=False,
    help="The output format. In json, each failure is a list of events that what-if accepts.",
)
@options.reverse_option
@click.option(
    "--network", metavar="NAME", default="default", help="Which of a config file's [[networks]] to use."
)
@dialect_options
@strict_option
@graph_options
def command(**parameters: Any) -> None:
    """Print each watch's worst distance after a single failure, and which failure causes it.

    A watch is at risk if it is reachable and within its limit now, but not after some single failure.
    Every link is tried, unless --risks names other kinds of failure. The answers are exact.
    """
    use_named_network(parameters)
    chosen = take_risks(parameters, assumed=("links",)) or RiskOptions()
    copy = ExactCopy(_network_after_events(parameters))
    with progress_line(lambda done, total: f"Trying failures: {done:,} of {total:,} watches") as progress:
        risks = Risks(copy, chosen, progress)
        watches = risks.by_watch()
        rows = watches if parameters["by"] == "watch" else risks.by_failure()
    as_csv = _watches_as_csv if parameters["by"] == "watch" else _failures_as_csv
    sys.stdout.writelines(as_csv(rows, copy) if parameters["format"] == "csv" else map(json_line, rows))
    sys.stdout.flush()
    _log_summary(watches)


def _network_after_events(parameters: dict[str, Any]) -> Processor:
    if parameters["graph"] is None:
        raise click.UsageError("Missing argument 'GRAPH'.")
    dialect, sources = take_dialect(parameters), parameters["sources"]
    graph_file = GraphFile.take(parameters["graph"], parameters)
    graph, watches = options.Watches.take(parameters).load(graph_file.load(), **graph_file.text_settings)
    if watches:
        options.require_source(sources, watches)
    processor = Processor(graph, sources, epsilon=0, reverse=parameters["reverse"], settle=math.inf)
    processor.configure(watches)
    options.log_start(processor)
    apply_events(processor, graph_file, parameters["events"], dialect, parameters["strict"])
    if not processor.watches(0, 1):
        raise click.UsageError("Nothing is watched; give --watch, --watch-file or --watch-all.")
    return processor


def _log_summary(watches: list[Row]) -> None:
    at_risk = sum(row["at_risk"] for row in watches)
    harmed = sum(not is_fine(_distance(row["distance"]), row["limit"]) for row in watches)
    already = f", already cut off or over their limit: {harmed:,}" if harmed else ""
    logger.info("watches: %s, at risk: %s%s", f"{len(watches):,}", f"{at_risk:,}", already)


def _watches_as_csv(rows: list[Row], copy: ExactCopy) -> Iterator[str]:
    names = ["vertex", "source", "distance", "limit", "worst", "at_risk", "failure"]
    names += ["pair"] * any("pair" in row for row in rows)
    yield csv_line(names)
    for row in rows:
        cells: Row = {"pair": False} | row | {name: _distance(row[name]) for name in ("distance", "worst")}
        cells["failure"] = _failure_in_words(row["failure"], copy)
        yield csv_line(cells[name] for name in names)


def _failures_as_csv(rows: list[Row], copy: ExactCopy) -> Iterator[str]:
    counts = ["harmed", "cut_off", "moved", "added_distance"]
    yield csv_line(["failure", *counts, "watches"])
    for row in rows:
        named = [
            f"{watch['vertex']} from {watch['source']}" if "pair" in watch else watch["vertex"]
            for watch in row["watches"]
        ]
        if unnamed := row["harmed"] - len(named):
            named.append(f"and {unnamed:,} more")
        yield csv_line(
            [_failure_in_words(row["failure"], copy), *(row[name] for name in counts), "; ".join(named)]
        )


def _distance(value: float | None) -> float:
    return math.inf if value is None else value


def _failure_in_words(events: list[Row], copy: ExactCopy) -> str:
    """The first event says it all, as any second one is the same link in the other direction."""
    if not events:
        return ""
    event = events[0]
    if "vertex" in event:
        return f"vertex {event['vertex']}"
    if "u" not in event:
        return f"link {event['link']}"
    ends = f"{event['u']} - {event['v']}"
    words = f"link {event['link']} ({ends})" if "link" in event else f"link {ends}"
    street = copy.street(event["u"], event["v"])
    return f"{words} on {street}" if street else words
