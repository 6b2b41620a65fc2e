"""`stream-dsssp reset`: drops a network's stored state."""

import sys
from typing import Any

import click
from click.core import ParameterSource

from stream_dsssp.cli.config.settings import network_parameters, settings_of
from stream_dsssp.cli.options.kafka import (
    channel_options,
    channels_from,
    cluster_from,
    cluster_options,
    run_against_broker,
)
from stream_dsssp.errors import InputError
from stream_dsssp.kafka.client.clients import contact
from stream_dsssp.kafka.recovery.reset import describe_state, reset
from stream_dsssp.kafka.settings import Channels

EXAMPLES = """\b
Examples:
  stream-dsssp reset
  stream-dsssp reset --config networks.toml --network north --from-end --yes
"""


@click.command(epilog=EXAMPLES)
@click.option(
    "--from-end",
    is_flag=True,
    allow_from_autoenv=False,
    help="Skip the events that are already in the topic, instead of applying them again.",
)
@click.option("--yes", is_flag=True, allow_from_autoenv=False, help="Do not ask for confirmation.")
@channel_options
@cluster_options
@click.pass_context
def command(ctx: click.Context, /, from_end: bool, yes: bool, **parameters: Any) -> None:
    """Drop a network's stored state, so that it starts again from its graph file.

    This shows what it will drop, and asks first. It deletes no events or alerts.
    Give the same --group, --network and topics as for `run`, or the same --config.
    """
    channels = _chosen_network(ctx)
    cluster = run_against_broker(contact(cluster_from(parameters)))
    state = run_against_broker(describe_state(cluster, channels))
    start = (
        "skip the events now in the topic"
        if from_end
        else "apply, and alert on, every event still in the topic"
    )
    if state is None:
        click.echo(f"Network {channels.name} of group {channels.group} has no stored state.", err=True)
    else:
        click.echo(f"Network {channels.name} will lose {state}.", err=True)
    click.echo(f"It will start from its graph file, send initial alerts, and {start}.", err=True)
    if not yes and not sys.stdin.isatty():
        raise InputError("nothing was dropped; add --yes to go ahead")
    if yes or click.confirm("Go ahead?", err=True):
        run_against_broker(reset(cluster, channels, from_end=from_end))
        click.echo(f"Network {channels.name} is reset.")


def _chosen_network(ctx: click.Context) -> Channels:
    networks = network_parameters(ctx)
    if not networks:
        return channels_from(ctx.params)
    names = [table.get("name", table.get("network", Channels.name)) for table in settings_of(ctx).networks]
    is_named = ctx.get_parameter_source("network") is not ParameterSource.DEFAULT
    if len(names) == 1 and not is_named:
        return channels_from(networks[0])
    if not is_named or ctx.params["network"] not in names:
        raise InputError(f"say which network to reset with --network: {', '.join(names)}")
    return channels_from(networks[names.index(ctx.params["network"])])
