"""`stream-dsssp send`: puts events on the input topic, correctly keyed."""

import logging
import os
import queue
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.graph_options import text_options
from stream_dsssp.cli.kafka_options import (
    cluster_from,
    cluster_options,
    input_topic_option,
    run_against_broker,
)
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.files.events import read_events
from stream_dsssp.kafka.clients import contact
from stream_dsssp.kafka.settings import check_name
from stream_dsssp.kafka.streams import event_sender
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.processing.codec import FORMATS, decode_event
from stream_dsssp.processing.events import OPERATIONS, Event, field_names, parse_event

logger = logging.getLogger(__name__)

MOST_AT_ONCE = 5000
EXAMPLES = """\b
Examples:
  stream-dsssp send delete depot bridge
  stream-dsssp send increase bridge clinic 12.5
  stream-dsssp send '{"op": "watch", "vertex": "school", "limit": 30}'
  stream-dsssp send closures.csv
  stream-dsssp simulate roads.csv | stream-dsssp send
"""


@click.command(epilog=EXAMPLES)
@click.argument("events", nargs=-1)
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
    help="Whether a key keeps the order of an edge's ends. All of a topic's producers must agree.",
)
@cluster_options
@text_options
def command(events: tuple[str, ...], **parameters: Any) -> None:
    """Put events on the input topic.

    EVENTS are files, JSON objects, or one event as words; without any, standard input is read. Nothing
    is sent if a file or argument holds a bad event. On standard input, sending stops at the first one.
    """
    check_name("the topic", parameters["input_topic"])
    text_settings = {name: parameters[name] for name in ("decimal", "encoding", "max_unpacked")}
    read = partial(_read, events or ("-",), **text_settings)
    is_stream = not events or any(
        one == "-" or (os.path.exists(one) and not os.path.isfile(one)) for one in events
    )
    if not is_stream:
        for _ in read():
            pass
    run_against_broker(_send(read(), parameters))


async def _send(events: Iterator[Event], parameters: dict[str, Any]) -> None:
    cluster, topic, sent = await contact(cluster_from(parameters)), parameters["input_topic"], 0
    groups = _as_they_come(events)
    async with event_sender(
        cluster, topic, directed=parameters["directed"], format=parameters["event_format"]
    ) as sender:
        try:
            while group := await off_loop(lambda: next(groups, [])):
                await sender.send(group)
                sent += len(group)
        finally:
            logger.info("sent %s event%s to %s", f"{sent:,}", "s" * (sent != 1), topic)


def _as_they_come(events: Iterator[Event]) -> Iterator[list[Event]]:
    """Large groups from a file, and single events without delay from a slow pipe."""
    waiting: queue.Queue[Event | Exception | None] = queue.Queue(2 * MOST_AT_ONCE)

    def read() -> None:
        try:
            for event in events:
                waiting.put(event)
            waiting.put(None)
        except Exception as error:
            waiting.put(error)

    threading.Thread(target=read, daemon=True).start()
    group: list[Event] = []
    while isinstance(item := waiting.get(), Event):
        group.append(item)
        if waiting.empty() or len(group) == MOST_AT_ONCE:
            yield group
            group = []
    if group:
        yield group
    if item is not None:
        raise item


def _read(arguments: tuple[str, ...], **text_settings: Any) -> Iterator[Event]:
    if arguments[0] in OPERATIONS:
        yield _from_words(*arguments)
        return
    for argument in arguments:
        if argument.lstrip().startswith("{"):
            try:
                yield decode_event(os.fsencode(argument))
            except UpdateError as error:
                raise InputError(f"{quoted(argument)}: {error.reason}: {error}") from None
            continue
        for line, event in read_events("-" if argument == "-" else Path(argument), **text_settings):
            if isinstance(event, UpdateError):
                place = "standard input" if argument == "-" else argument
                raise InputError(f"{place}, line {line}: {event.reason}: {event}")
            yield event


def _from_words(op: str, *words: str) -> Event:
    names = field_names(op)
    if len(words) > len(names):
        raise InputError(f"{op} takes {' '.join(names).upper()}, but got {len(words)} words")
    fields: dict[str, Any] = dict(zip(names, words, strict=False))
    for name in fields.keys() & {"weight", "limit"}:
        try:
            fields[name] = float(fields[name])
        except ValueError:
            raise InputError(f"{name} must be a number, not {quoted(fields[name])}") from None
    return parse_event({"op": op, **fields})
