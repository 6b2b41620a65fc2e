"""`stream-dsssp run`: the service."""

import asyncio
import logging
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.config.settings import network_parameters
from stream_dsssp.cli.options.dialect import dialect_options
from stream_dsssp.cli.options.graph import graph_options
from stream_dsssp.cli.options.kafka import (
    CHANNEL_PARAMETERS,
    SECONDS,
    channel_options,
    channels_from,
    cluster_from,
    cluster_options,
    registry_from,
    registry_options,
)
from stream_dsssp.cli.options.network import NETWORK_PARAMETERS, GivenNetwork, network_options
from stream_dsssp.cli.options.serving import (
    http_options,
    listen_address,
    read_secret,
    stop_on_signal,
    tune_interpreter,
)
from stream_dsssp.errors import InputError
from stream_dsssp.events.codec import FORMATS
from stream_dsssp.files.identity import GraphFiles
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.workers.worker import Worker
from stream_dsssp.service.shared_graphs import SharedGraphs
from stream_dsssp.web.server import serve

logger = logging.getLogger(__name__)

AS_GIVEN = ("output_format", "checkpoint_interval", "on_graph_change")
PER_NETWORK = (*NETWORK_PARAMETERS, *CHANNEL_PARAMETERS, *AS_GIVEN)
EXAMPLES = """\b
Examples:
  stream-dsssp run roads.csv --source depot --watch clinic school
  stream-dsssp run roads.gr.gz --source 1 --watch-file sites.csv --bootstrap-servers kafka:9092
  stream-dsssp run --config networks.toml
"""


@click.command(epilog=EXAMPLES)
@click.argument("graph", type=click.Path(path_type=Path), required=False)
@network_options
@click.option(
    "--output-format",
    type=click.Choice((*FORMATS, "avro")),
    default="msgpack",
    show_default=True,
    help="How alerts are encoded. avro needs --schema-registry.",
)
@dialect_options
@http_options
@channel_options
@click.option(
    "--checkpoint-interval",
    type=SECONDS,
    metavar="SECONDS",
    default=NetworkSettings.checkpoint_interval,
    show_default=True,
    help="How often to store a checkpoint while events arrive.",
)
@click.option(
    "--on-graph-change",
    type=click.Choice(("stop", "carry")),
    default="stop",
    show_default=True,
    help="What to do if the graph has changed since the state was stored: stop, or carry the "
    "stored changes, incidents and watches over to the new graph.",
)
@click.option(
    "--session-timeout",
    type=click.FloatRange(1, 300),
    metavar="SECONDS",
    default=Cluster.session_timeout,
    show_default=True,
    help="How long a worker may be silent before other workers take over its networks.",
)
@cluster_options
@registry_options
@graph_options
@click.pass_context
def command(ctx: click.Context, /, **parameters: Any) -> None:
    """Run the service: read events from Kafka, and publish alerts as distances change.

    It runs GRAPH, or the [[networks]] of a --config file. State is stored in Kafka, so a restart loses
    nothing. If you start several workers, they share the networks and take over from each other.
    """
    host, port = listen_address(parameters["listen"])
    token = read_secret("DSSSP_TOKEN", parameters["token_file"])
    graphs = SharedGraphs()
    networks = [_network(one, graphs) for one in network_parameters(ctx, PER_NETWORK) or [parameters]]
    tune_interpreter()
    asyncio.run(_serve(Worker(cluster_from(parameters), networks), host, port, token))


async def _serve(worker: Worker, host: str, port: int, token: str | None) -> None:
    stop = stop_on_signal()
    async with serve(worker.networks, host, port, token=token) as url:
        await worker.run(
            stop, on_contact=lambda: logger.info("the page, metrics and health are at %s", url), url=url
        )


def _network(parameters: dict[str, Any], graphs: SharedGraphs) -> NetworkSettings:
    channels, given = channels_from(parameters), GivenNetwork.of(parameters, graphs)
    if parameters["output_format"] == "avro" and not parameters["schema_registry"]:
        raise InputError("--output-format avro needs --schema-registry")
    return NetworkSettings(
        channels,
        given.load,
        given.sources,
        given.options,
        files=GraphFiles(given.graph_file.path, given.graph_file, given.watches.files),
        dialect=given.dialect,
        registry=registry_from(parameters),
        watch_metrics=given.watch_metrics,
        risk_options=given.risk_options,
        **{name: parameters[name] for name in AS_GIVEN},
    )
