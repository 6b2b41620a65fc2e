"""`stream-dsssp replay`"""

import logging
import sys
from typing import Any

import click
from click.core import ParameterSource

from stream_dsssp.cli.config.settings import settings_of, use_named_network
from stream_dsssp.cli.event_source import FileSource, require_events_file, strict_option
from stream_dsssp.cli.logs import ERASE_LINE
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.output import json_line
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.kafka.settings import check_name
from stream_dsssp.processing.options import Options
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.verify import BrokenPromise, Verifier

logger = logging.getLogger(__name__)


@click.command(
    epilog="""\b
Examples:
  stream-dsssp replay roads.csv closures.jsonl --source depot --watch clinic school
  stream-dsssp simulate roads.csv | stream-dsssp replay roads.csv - --source depot --watch-all --verify
"""
)
@click.argument("graph", type=click.Path(), required=False, metavar="GRAPH")
@click.argument("events", type=click.Path(allow_dash=True), required=False, metavar="EVENTS")
@options.source_option(required=False)
@options.watch_options
@options.epsilon_option
@options.reverse_option
@options.settle_option
@options.alert_on_option
@options.routes_option
@options.thresholds_option
@click.option(
    "--network",
    metavar="NAME",
    default="default",
    help="The network's name in alerts. It also chooses among a config file's [[networks]].",
)
@dialect_options
@strict_option
@click.option(
    "--verify",
    is_flag=True,
    help="Check every alert against Dijkstra's algorithm, and exit with status 1 if one is wrong.",
)
@graph_options
def command(**parameters: Any) -> None:
    """Apply EVENTS to GRAPH, and print the alerts as JSON Lines.

    EVENTS is a file of JSON Lines, CSV or msgpack, or - for standard input. A rejected event is reported on
    stderr, and the others still apply.
    """
    use_named_network(parameters)
    graph, events = _files(parameters["graph"], parameters["events"])
    check_name("the network", parameters["network"])
    dialect = take_dialect(parameters)
    graph_file = GraphFile.take(graph, parameters)
    loaded, watches = options.Watches.take(parameters).load(graph_file.load(), **graph_file.text_settings)
    if watches:  # otherwise the events may bring pairs, which need no source
        options.require_source(parameters["sources"], watches)
    processor = Processor(
        loaded, parameters["sources"], Options.among(parameters), network=parameters["network"]
    )
    processor.configure(watches)
    options.log_start(processor)
    engine = processor.engine
    promise = {name: parameters[name] for name in ("routes", "alert_on", "reverse")}
    verifier = (
        Verifier(loaded, engine.sources, engine.epsilon, watches, **promise) if parameters["verify"] else None
    )
    source, alert_count = _replay(processor, graph_file, events, dialect, verifier)
    source.log_planned()
    logger.info("events: %d, rejected: %d, alerts: %d", source.count, source.rejected, alert_count)
    if not alert_count:
        source_flag = "" if engine.sources else "--source and "
        logger.warning("nothing was watched; give %s--watch, --watch-file or --watch-all", source_flag)
    elif verifier:
        logger.info(
            "verified against Dijkstra; the largest error was %.2f%%", 100 * (verifier.worst_ratio - 1)
        )
    if parameters["strict"]:
        source.require_none_rejected()


def _files(graph: str | None, events: str | None) -> tuple[str, str]:
    """If the settings name the graph, a single argument is the events file."""
    ctx = click.get_current_context()
    if graph is None:
        raise click.UsageError("Missing argument 'GRAPH'.")
    if events is None:
        configured = settings_of(ctx).configured.get("graph")
        if configured is None or ctx.get_parameter_source("graph") is not ParameterSource.COMMANDLINE:
            raise click.UsageError("Missing argument 'EVENTS': a file, or - for stdin.")
        graph, events = configured.value, graph
    require_events_file(events)
    return graph, events


def _replay(
    processor: Processor,
    graph_file: GraphFile,
    events: str,
    dialect: Dialect | None,
    verifier: Verifier | None,
) -> tuple[FileSource, int]:
    printed = _print(processor.start())
    alert_count = len(printed)

    def on_step(alerts: list[Alert]) -> None:
        nonlocal alert_count
        alert_count += len(alerts)
        fields = _print(alerts) if alerts else []
        if verifier:
            verifier.check(fields, processor.incidents.clock)

    source = FileSource(processor, graph_file, on_step, verifier.take if verifier else None)
    try:
        if verifier:
            verifier.start(printed)
        source.read(events, dialect)
        if verifier:
            verifier.finish(processor.incidents.clock)
    except BrokenPromise as error:
        raise click.ClickException(f"{source.location}: the check against Dijkstra failed: {error}") from None
    return source, alert_count


def _print(alerts: list[Alert]) -> list[dict[str, Any]]:
    """Flushes, so that the reader of a pipe gets each alert as soon as it is made."""
    fields = [alert.as_dict() for alert in alerts]
    if sys.stdout.isatty() and sys.stderr.isatty():
        print(ERASE_LINE, end="", file=sys.stderr, flush=True)
    sys.stdout.writelines(map(json_line, fields))
    sys.stdout.flush()
    return fields
