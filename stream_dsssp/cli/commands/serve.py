"""`stream-dsssp serve`: the service without a broker."""

import asyncio
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.config.settings import network_parameters
from stream_dsssp.cli.event_source import require_events_file
from stream_dsssp.cli.options.dialect import dialect_options
from stream_dsssp.cli.options.event_arguments import as_they_come, events_in_file, file_name, is_pipe
from stream_dsssp.cli.options.graph import graph_options
from stream_dsssp.cli.options.measuring import log_start
from stream_dsssp.cli.options.network import NETWORK_PARAMETERS, GivenNetwork, network_options
from stream_dsssp.cli.options.serving import (
    http_options,
    listen_address,
    read_secret,
    stop_on_signal,
    tune_interpreter,
)
from stream_dsssp.cli.output import json_line
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.codec import encode
from stream_dsssp.events.event import Event
from stream_dsssp.events.fields import time_field
from stream_dsssp.files.memory import release_freed_memory
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.settings import DEFAULT_NETWORK, check_name
from stream_dsssp.processing.alerting.watching import check_watches
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.live import Phase
from stream_dsssp.service.shared_graphs import SharedGraphs
from stream_dsssp.service.standalone import Standalone
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.server import serve

logger = logging.getLogger(__name__)

TIME_TO_FINISH = 1.0  # seconds, after a signal
EXAMPLES = """\b
Examples:
  stream-dsssp serve roads.csv --source depot --watch clinic school
  stream-dsssp serve roads.csv closures.jsonl --source depot --watch-file sites.csv
  stream-dsssp send --url http://127.0.0.1:9464 delete depot bridge
"""


@click.command(epilog=EXAMPLES)
@click.argument("graph", type=click.Path(path_type=Path), required=False)
@click.argument("event_files", type=click.Path(allow_dash=True), nargs=-1, metavar="[EVENT_FILE...]")
@network_options
@click.option(
    "--network",
    metavar="NAME",
    default=DEFAULT_NETWORK,
    show_default=True,
    help="The network's name in alerts and metrics.",
)
@dialect_options
@http_options
@graph_options
@click.pass_context
def command(ctx: click.Context, /, event_files: tuple[str, ...], **parameters: Any) -> None:
    """Run the service without Kafka: serve the page, the API and metrics, and print alerts as JSON Lines.

    Each EVENT_FILE is applied at the start. A pipe, or - for standard input, is read as its events arrive.
    More events can come from the page, `send --url` or POST /v1/events. Nothing is stored, so changes are
    lost when the service stops.
    """
    host, port = listen_address(parameters["listen"])
    token = read_secret("DSSSP_TOKEN", parameters["token_file"])
    networks: dict[str, ServedNetwork] = {}
    graphs = SharedGraphs()
    for one in network_parameters(ctx, NETWORK_PARAMETERS) or [parameters]:
        given = GivenNetwork.of(one, graphs)
        check_name("the network name", given.name)
        if given.name in networks:
            raise InputError(f"several networks have the name {quoted(given.name)}; each needs its own")
        networks[given.name] = ServedNetwork(given, event_files)
    if event_files and len(networks) > 1:
        raise InputError("event files need a single network; for several, use send --url with --network")
    for path in event_files:
        require_events_file(path)
    tune_interpreter()
    asyncio.run(_serve(list(networks.values()), host, port, token))


class ServedNetwork:
    """Loads a network, runs it, and sends it the event files."""

    def __init__(self, given: GivenNetwork, event_files: Sequence[str]) -> None:
        self._given = given
        self._event_files = event_files
        self._standalone = Standalone(given.name, _print, watch_metrics=given.watch_metrics)
        self.live = self._standalone.live
        self.live.risk_options = given.risk_options

    async def run(self, stop: asyncio.Event) -> None:
        self.live.enter(Phase.STARTING, "loading the graph")
        processor = await off_loop(self._load)
        log_start(processor)
        await self._standalone.run(processor, stop, partial(self._send_files, processor.engine.graph))

    def _load(self) -> Processor:
        given = self._given
        graph, watches = given.load()
        processor = Processor(graph, given.sources, given.options, network=given.name)
        check_watches(graph, given.sources, watches)
        processor.configure(watches)
        release_freed_memory()
        return processor

    async def _send_files(self, graph: Graph, open_to_queries: Callable[[], None]) -> None:
        """Queries wait for the files, so that none sees half of one. They do not wait for a pipe."""
        self.live.enter(Phase.STARTING, "applying the event files")
        for path in self._event_files:
            if not is_pipe(path):
                await self._send_file(path, graph)
                continue
            open_to_queries()
            try:
                await self._send_file(path, graph)
            except InputError as error:
                # Stopping would lose the changes that clients have sent since the start.
                logger.error("%s; the rest of that input is not read", error)
        open_to_queries()

    async def _send_file(self, path: str, graph: Graph) -> None:
        name, count, rejected = file_name(path), 0, 0
        groups = as_they_come(self._records_in(path, graph))
        while group := await off_loop(lambda: next(groups, [])):
            sound = [(line, record) for line, record in group if not isinstance(record, UpdateError)]
            receipt = await self._standalone.broker.send([record for _, record in sound], is_one_step=False)
            errors = [(line, error) for line, error in group if isinstance(error, UpdateError)]
            errors += [(sound[index][0], error) for index, error in receipt.rejections]
            for line, error in sorted(errors, key=itemgetter(0)):
                logger.warning("%s, line %d: rejected as %s: %s", name, line, error.reason, error)
            count, rejected = count + len(group), rejected + len(errors)
        logger.info("%s: events: %d, rejected: %d", name, count, rejected)

    def _records_in(self, path: str, graph: Graph) -> Iterator[tuple[int, tuple[bytes, int] | UpdateError]]:
        """Each line's number, with its encoded event and timestamp, or with what is wrong with it."""
        reading = self._given.graph_file.text_settings | {"graph": graph}
        for line, event in events_in_file(path, self._given.dialect, "msgpack", **reading):
            if isinstance(event, UpdateError):
                yield line, event
                continue
            # A member that the dialect could not translate has no encoding, and is rejected alone.
            for index, member in enumerate(event.members or ()):
                if isinstance(member, UpdateError):
                    yield line, UpdateError(member.reason, f"member {index}: {member}")
            if event.members:
                event.members = [one for one in event.members if not isinstance(one, UpdateError)]
            yield line, (_encoded(event), _timestamp(event))


async def _serve(networks: list[ServedNetwork], host: str, port: int, token: str | None) -> None:
    stop = stop_on_signal()
    async with serve({one.live.name: one.live for one in networks}, host, port, token=token) as url:
        logger.info("nothing is stored, so changes are lost when this stops; /v1/changes exports them")
        logger.info("the page, metrics and health are at %s", url)
        running = [asyncio.create_task(one.run(stop)) for one in networks]
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([*running, stopping], return_when=asyncio.FIRST_COMPLETED)
        stop.set()
        finished, _ = await asyncio.wait(running, timeout=TIME_TO_FINISH)
        for task in finished:
            task.result()


def _encoded(event: Event) -> bytes:
    try:
        return encode(event.as_dict(), "msgpack")
    except (OverflowError, ValueError):
        # JSON also holds huge numbers and broken text, so the processor can name the member that has them.
        return json.dumps(event.as_dict(), default=str).encode()


def _timestamp(event: Event) -> int:
    if event.time is not None:
        with suppress(UpdateError):
            return round(time_field(event.time))
    return round(1000 * time.time())


async def _print(alerts: Sequence[Alert]) -> None:
    """Writes on a thread, so that a slow reader holds up the stream but not the health checks."""

    def write() -> None:
        sys.stdout.writelines(json_line(alert.as_dict()) for alert in alerts)
        sys.stdout.flush()

    async with _printing:
        await off_loop(write)


_printing = asyncio.Lock()  # keeps the lines of different networks apart
