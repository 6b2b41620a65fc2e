"""`stream-dsssp send`: puts events on the input topic with the right keys, or posts them to `serve`."""

import asyncio
import logging
import os
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from itertools import groupby, islice
from operator import attrgetter
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from stream_dsssp.cli.client import Client
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.event_arguments import as_they_come, given_events, is_pipe
from stream_dsssp.cli.options.graph import text_options
from stream_dsssp.cli.options.kafka import (
    cluster_from,
    cluster_options,
    input_topic_option,
    run_against_broker,
)
from stream_dsssp.cli.options.serving import read_secret
from stream_dsssp.cli.output import json_line
from stream_dsssp.errors import InputError
from stream_dsssp.events.codec import FORMATS, encode
from stream_dsssp.events.event import Event
from stream_dsssp.events.packing import packed
from stream_dsssp.files.events import is_table_of_weights
from stream_dsssp.files.options import TextOptions
from stream_dsssp.graph.summary import counted
from stream_dsssp.kafka.client.clients import contact
from stream_dsssp.kafka.settings import check_name
from stream_dsssp.kafka.topics.streams import event_sender
from stream_dsssp.service.threads import off_loop

logger = logging.getLogger(__name__)

MAX_TO_PACK = 500_000
EXAMPLES = """\b
Examples:
  stream-dsssp send delete depot bridge
  stream-dsssp send increase bridge clinic 12.5
  stream-dsssp send '{"op": "watch", "vertex": "school", "limit": 30}'
  stream-dsssp send closures.csv
  stream-dsssp send work-zones.geojson
  stream-dsssp send --pack duct-cut.jsonl
  stream-dsssp send clear works-17
  stream-dsssp send --url http://127.0.0.1:9464 delete depot bridge
  stream-dsssp simulate roads.csv | stream-dsssp send
"""


@click.command(epilog=EXAMPLES)
@click.argument("events", nargs=-1)
@click.option(
    "--url",
    metavar="URL",
    allow_from_autoenv=False,  # what-if has a `url` setting, which must not divert events from Kafka
    help="Send to `stream-dsssp serve` at this URL instead of Kafka, and print the resulting alerts.",
)
@click.option(
    "--network", metavar="NAME", help="With --url: which network to send to, if the service has several."
)
@click.option(
    "--token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="With --url: a file with the service's token. Or set DSSSP_TOKEN.",
)
@input_topic_option
@click.option(
    "--event-format",
    type=click.Choice(FORMATS),
    default="msgpack",
    show_default=True,
    help="How events are encoded.",
)
@click.option(
    "--directed/--undirected",
    default=False,
    help="Whether the graph is directed, which decides each record's key. All producers to a topic"
    " must agree.  [default: undirected]",
)
@click.option(
    "--pack/--no-pack",
    default=None,
    allow_from_autoenv=False,
    help="Put many events in one record, so that they apply as one step. By default, only a table "
    "without an op column is packed.",
)
@dialect_options
@click.option(
    "--speeds/--weights",
    default=None,
    allow_from_autoenv=False,
    help="Whether the numbers in a table without a header are speeds in km/h (as in OSRM's files) "
    "or weights.",
)
@click.option(
    "--feed",
    metavar="NAME",
    allow_from_autoenv=False,
    help="The feed that a GeoJSON file of incidents belongs to. The file replaces only that feed's"
    " earlier incidents.",
)
@cluster_options
@text_options
def command(events: tuple[str, ...], **parameters: Any) -> None:
    """Send EVENTS to Kafka, or with --url to `stream-dsssp serve`.

    EVENTS are files, JSON objects, or one event in words, such as: delete depot bridge. If any of them holds
    a malformed event, nothing is sent. Without EVENTS, standard input is sent, up to its first malformed
    event.
    """
    check_name("the topic", parameters["input_topic"])
    text_settings = {field.name: parameters[field.name] for field in fields(TextOptions)}
    reading = text_settings | {name: parameters[name] for name in ("speeds", "feed")}
    read = partial(
        given_events, events or ("-",), take_dialect(parameters), parameters["event_format"], **reading
    )
    is_stream = not events or any(map(is_pipe, events))
    source_of = click.get_current_context().get_parameter_source
    for name in ("network", "token_file"):
        if parameters["url"] is None and source_of(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --url; on Kafka, give --input-topic.")
    if not is_stream:
        logging.disable(logging.WARNING)  # the second reading gives the warnings
        try:
            for _ in read():
                pass
        finally:
            logging.disable(logging.NOTSET)
    pack = parameters["pack"]
    if pack is None:
        pack = not is_stream and all(
            os.path.isfile(one) and is_table_of_weights(one, **text_settings) for one in events
        )
    if parameters["url"] is None:
        run_against_broker(_send(read(), pack, parameters))
    else:
        asyncio.run(_post(read(), pack, parameters))


async def _post(events: Iterator[Event], pack: bool, parameters: dict[str, Any]) -> None:
    """Each request holds what one Kafka record would, so the steps are the same as on Kafka."""
    url, token = parameters["url"], read_secret("DSSSP_TOKEN", parameters["token_file"])
    groups = _by_time(events) if pack else as_they_come(events)
    sent = rejected = 0
    async with Client(url, parameters["network"], token) as client:
        try:
            while group := await off_loop(lambda: next(groups, [])):
                for record in packed(group, "msgpack") if pack else group:
                    body = encode({"events": [record.as_dict()]}, "msgpack")
                    answer = await client.post("/v1/events", body, "alerts", "rejected")
                    click.echo("".join(map(json_line, answer["alerts"])), nl=False)
                    for one in answer["rejected"]:
                        logger.warning(
                            "event %d was rejected as %s: %s", sent + 1, one["reason"], one["message"]
                        )
                        rejected += len(one.get("members") or [one])
                    sent += max(1, record.member_count())
        finally:
            logger.info("sent %s to %s", counted(sent, "event"), url)
    if rejected:
        raise InputError(f"the service rejected {counted(rejected, 'event')}, and applied any others")


async def _send(events: Iterator[Event], pack: bool, parameters: dict[str, Any]) -> None:
    cluster, topic, sent = await contact(cluster_from(parameters)), parameters["input_topic"], 0
    groups, records = _by_time(events) if pack else as_they_come(events), 0
    async with event_sender(
        cluster, topic, directed=parameters["directed"], format=parameters["event_format"]
    ) as sender:
        try:
            while group := await off_loop(lambda: next(groups, [])):
                if pack:
                    records += await sender.send_packed(group)
                else:
                    await sender.send(group)
                sent += len(group)
        finally:
            logger.info("sent %s to %s", counted(sent, "event"), topic)
    if records > 1:
        logger.info(
            "the events took %s records, which apply as separate steps unless the service has --settle",
            f"{records:,}",
        )


def _by_time(events: Iterator[Event]) -> Iterator[list[Event]]:
    for _, simultaneous in groupby(events, attrgetter("time")):
        while group := list(islice(simultaneous, MAX_TO_PACK)):
            yield group
