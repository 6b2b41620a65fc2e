"""`stream-dsssp tail`: prints committed alerts."""

import logging
from typing import Any

import click

from stream_dsssp.cli.options.kafka import (
    cluster_from,
    cluster_options,
    output_topic_option,
    registry_from,
    registry_options,
    run_against_broker,
)
from stream_dsssp.cli.output import json_line
from stream_dsssp.events.codec import decode
from stream_dsssp.kafka.client.clients import contact
from stream_dsssp.kafka.http.registry import Registry
from stream_dsssp.kafka.settings import check_name
from stream_dsssp.kafka.topics.streams import committed_records

logger = logging.getLogger(__name__)

EXAMPLES = """\b
Examples:
  stream-dsssp tail
  stream-dsssp tail --from-end --count 1
  stream-dsssp tail --no-follow > alerts.jsonl
"""


@click.command(epilog=EXAMPLES)
@output_topic_option
@click.option(
    "--from-beginning/--from-end",
    default=True,
    allow_from_autoenv=False,
    help="Start with the alerts already there (the default), or only print new ones.",
)
@click.option(
    "--follow/--no-follow",
    default=True,
    allow_from_autoenv=False,
    help="Wait for more alerts (the default), or stop at the end.",
)
@click.option(
    "--count", type=click.IntRange(1), allow_from_autoenv=False, help="Stop after this many alerts."
)
@cluster_options
@registry_options
def command(**parameters: Any) -> None:
    """Print the alerts from Kafka as JSON Lines, and wait for more."""
    check_name("the topic", parameters["output_topic"])
    run_against_broker(_tail(parameters))


async def _tail(parameters: dict[str, Any]) -> None:
    registry = Registry(service) if (service := registry_from(parameters)) else None
    cluster, printed = await contact(cluster_from(parameters)), 0
    where = {"from_beginning": parameters["from_beginning"], "follow": parameters["follow"]}
    async with committed_records(cluster, parameters["output_topic"], **where) as records:
        async for record in records:
            if registry:
                await registry.learn(registry.lacks([record]))
            try:
                line = json_line(decode(record.value or b"", registry.schemas if registry else None))
            except (ValueError, TypeError) as error:
                logger.warning(
                    "partition %d, offset %d is not an alert: %s", record.partition, record.offset, error
                )
                continue
            click.echo(line, nl=False)
            printed += 1
            if printed == parameters["count"]:
                return
