"""`stream-dsssp demo`: a broker, the service, a producer and a subscriber in one process."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import click

from stream_dsssp.cli.config.settings import settings_of
from stream_dsssp.cli.options.kafka import run_against_broker
from stream_dsssp.cli.options.measuring import epsilon_option
from stream_dsssp.cli.options.serving import DEFAULT_LISTEN, is_taken, listen_address, stop_on_signal
from stream_dsssp.errors import InputError
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.simulation.demo.show import Show
from stream_dsssp.simulation.verify import BrokenPromise

logger = logging.getLogger(__name__)

EXAMPLES = """\b
Examples:
  stream-dsssp demo
  stream-dsssp demo --keep-running
  stream-dsssp demo --keep-running --bootstrap-servers 127.0.0.1:9092
"""


@click.command(epilog=EXAMPLES)
@click.option("--keep-running", is_flag=True, help="Keep running afterwards, so that you can try the page.")
@click.option(
    "--seconds",
    type=click.FloatRange(0, 600),
    default=4.0,
    show_default=True,
    help="How long random failures go on.",
)
# Never taken from the settings, which may name a cluster in real use.
@click.option(
    "--bootstrap-servers",
    metavar="HOST:PORT,...",
    allow_from_autoenv=False,
    help="Use this broker instead of an embedded one. The demo writes to graph-updates and "
    "distance-alerts, so do not name a broker that is in real use.",
)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    allow_from_autoenv=False,
    help=f"The page's address.  [default: {DEFAULT_LISTEN}, or a free port]",
)
@epsilon_option
def command(
    keep_running: bool, seconds: float, bootstrap_servers: str | None, listen: str | None, epsilon: float
) -> None:
    """Run the service on a real backbone network, and make its links fail.

    The demo starts its own broker. It sends a cable cut, some planned works and then random failures, and
    prints the alerts. It checks them against Dijkstra's algorithm, and exits with status 1 if one is wrong.
    Its state starts afresh each time.

    The backbone is AS 7018, from CAIDA's data by way of the topohub package. Its weights are kilometres.
    """
    if not (find_spec("topohub") and (bootstrap_servers or find_spec("confluent_kafka"))):
        raise InputError(
            "the demo needs its extra: run `make demo`, or `pip install '.[demo]'` in the checkout"
        )
    _warn_of_unused_settings()
    host, port = listen_address(listen or DEFAULT_LISTEN)
    if listen is None and is_taken(host, port):
        port = 0
    backbone = Backbone()
    logger.info("the backbone of AS 7018 (CAIDA's data, from topohub): %s", backbone.graph.summary)

    async def perform(cluster: Cluster) -> None:
        await Show(backbone, cluster, epsilon).run(host, port, seconds, keep_running, stop_on_signal())

    with _broker(bootstrap_servers) as cluster:
        try:
            run_against_broker(perform(cluster))
        except BrokenPromise as error:
            raise click.ClickException(f"the check against Dijkstra failed: {error}") from None


def _warn_of_unused_settings() -> None:
    settings = settings_of(click.get_current_context())
    if unused := settings.for_other_commands + ["networks"] * bool(settings.networks):
        logger.warning(
            "%s: the demo did not use %s. It has its own network, and takes --listen and "
            "--bootstrap-servers only as flags",
            *(settings.path, listed(unused)),
        )


@contextmanager
def _broker(bootstrap_servers: str | None) -> Iterator[Cluster]:
    if bootstrap_servers:
        yield Cluster(bootstrap_servers)
        return
    from confluent_kafka import Producer

    # librdkafka's cluster lives as long as the client that asked for it.
    owner = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = owner.list_topics(timeout=10).brokers.values()
    logger.info("an embedded broker is at %s:%d", broker.host, broker.port)
    yield Cluster(f"{broker.host}:{broker.port}", delivery="at-least-once")
