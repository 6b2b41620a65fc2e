"""`stream-dsssp run`: the service."""

import asyncio
import gc
import logging
import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.config.settings import network_parameters
from stream_dsssp.cli.options.dialect import DIALECT_PARAMETERS, dialect_options, take_dialect
from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.cli.options.kafka import (
    CHANNEL_PARAMETERS,
    SECONDS,
    channel_options,
    channels_from,
    cluster_from,
    cluster_options,
    read_secret,
    registry_from,
    registry_options,
)
from stream_dsssp.cli.options.measuring import (
    Watches,
    alert_on_option,
    epsilon_option,
    reverse_option,
    routes_option,
    settle_option,
    source_option,
    thresholds_option,
    watch_options,
)
from stream_dsssp.cli.options.serving import DEFAULT_LISTEN, listen_address, stop_on_signal
from stream_dsssp.errors import InputError
from stream_dsssp.events.codec import FORMATS
from stream_dsssp.files.identity import GraphFiles
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.workers.worker import Worker
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.processing.options import OPTION_NAMES, Options
from stream_dsssp.web.server import serve

logger = logging.getLogger(__name__)

# More than a fetch makes, so that the collector does not trace records that are about to go anyway.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
# A commit wakes the event loop many times, and each time it waits this long for a batch being made.
THREAD_TURN_SECONDS = 0.0002
AS_GIVEN = ("sources", "output_format", "checkpoint_interval", "on_graph_change", "watch_metrics")
PER_NETWORK = (
    *("graph", "watch", "watch_file", "watch_all", *AS_GIVEN, *CHANNEL_PARAMETERS, *DIALECT_PARAMETERS),
    *OPTION_NAMES,
    *(field.name for field in fields(ReadOptions)),
)
EXAMPLES = """\b
Examples:
  stream-dsssp run roads.csv --source depot --watch clinic school
  stream-dsssp run roads.gr.gz --source 1 --watch-file sites.csv --bootstrap-servers kafka:9092
  stream-dsssp run --config networks.toml
"""


@click.command(epilog=EXAMPLES)
@click.argument("graph", type=click.Path(path_type=Path), required=False)
@source_option(required=False)
@watch_options
@epsilon_option
@reverse_option
@settle_option
@alert_on_option
@routes_option
@thresholds_option
@click.option(
    "--output-format",
    type=click.Choice((*FORMATS, "avro")),
    default="msgpack",
    show_default=True,
    help="How alerts are encoded. avro needs --schema-registry.",
)
@dialect_options
@click.option(
    "--watch-metrics/--no-watch-metrics",
    default=False,
    help=f"Give up to {MAX_WATCH_METRICS:,} watches their own series, which names them on the open /metrics.",
)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=DEFAULT_LISTEN,
    show_default=True,
    help="For the page, the API, metrics and health.",
)
@click.option(
    "--token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Holds the bearer token that HTTP clients need. Or set DSSSP_TOKEN.",
)
@channel_options
@click.option(
    "--checkpoint-interval",
    type=SECONDS,
    metavar="SECONDS",
    default=NetworkSettings.checkpoint_interval,
    show_default=True,
    help="How often state is stored, while events come.",
)
@click.option(
    "--on-graph-change",
    type=click.Choice(("stop", "carry")),
    default="stop",
    show_default=True,
    help="With 'carry', stored changes, incidents and watches go over to a graph file that has changed.",
)
@click.option(
    "--session-timeout",
    type=click.FloatRange(1, 300),
    metavar="SECONDS",
    default=Cluster.session_timeout,
    show_default=True,
    help="How long a silent worker keeps its networks.",
)
@cluster_options
@registry_options
@graph_options
@click.pass_context
def command(ctx: click.Context, /, **parameters: Any) -> None:
    """Run the service: read events from Kafka, and publish alerts as distances change.

    Serves GRAPH, or the [[networks]] of a --config file. Workers share the networks.
    """
    host, port = listen_address(parameters["listen"])
    token = read_secret("DSSSP_TOKEN", parameters["token_file"])
    networks = [_network(dict(one)) for one in network_parameters(ctx, PER_NETWORK) or [parameters]]
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(THREAD_TURN_SECONDS)
    asyncio.run(_serve(Worker(cluster_from(parameters), networks), host, port, token))


async def _serve(worker: Worker, host: str, port: int, token: str | None) -> None:
    stop = stop_on_signal()
    async with serve(worker.networks, host, port, token=token) as url:
        await worker.run(
            stop, on_contact=lambda: logger.info("the page, metrics and health are at %s", url), url=url
        )


def _network(parameters: dict[str, Any]) -> NetworkSettings:
    channels = channels_from(parameters)
    for name, needed in (("graph", "a GRAPH file"), ("sources", "a --source")):
        if not parameters[name]:
            raise InputError(f"network {channels.name} needs {needed} (see 'stream-dsssp run --help')")
    if parameters["output_format"] == "avro" and not parameters["schema_registry"]:
        raise InputError("--output-format avro needs --schema-registry")
    graph_file, watches = GraphFile.take(parameters["graph"], parameters), Watches.take(parameters)

    def load(**options: Any) -> tuple[Graph, dict[str, float | None]]:
        return watches.load(replace(graph_file, **options).load(), **graph_file.text_settings)

    return NetworkSettings(
        channels,
        load,
        options=Options.among(parameters),
        files=GraphFiles(graph_file.path, graph_file, watches.files),
        dialect=take_dialect(parameters),
        registry=registry_from(parameters),
        **{name: parameters[name] for name in AS_GIVEN},
    )
