"""Runs the real service, a producer and a subscriber in one process."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from itertools import islice
from typing import Any

import click

from stream_dsssp.kafka import clients
from stream_dsssp.kafka.live import Phase
from stream_dsssp.kafka.reset import reset
from stream_dsssp.kafka.settings import Channels, Cluster, NetworkSettings
from stream_dsssp.kafka.streams import EventSender, committed_records, event_sender
from stream_dsssp.kafka.worker import Worker
from stream_dsssp.processing.codec import decode
from stream_dsssp.processing.events import Event
from stream_dsssp.simulation.demo.audit import largest_error
from stream_dsssp.simulation.demo.backbone import Backbone, repairs
from stream_dsssp.simulation.demo.story import alert_line, latency_lines
from stream_dsssp.web.server import serve
from stream_dsssp.web.totals import Totals

logger = logging.getLogger(__name__)

# Its own group and name, so that it never touches the state of a real network.
CHANNELS = Channels(name="demo", group="stream-dsssp-demo")
EVENTS_PER_TICK, TICK_SECONDS = 5, 0.1
PATIENCE_SECONDS = 60


class Show:
    def __init__(self, backbone: Backbone, cluster: Cluster, epsilon: float) -> None:
        self._backbone, self._cluster, self._epsilon = backbone, cluster, epsilon
        loaded = backbone.graph, dict.fromkeys(backbone.watches)
        self._worker = Worker(
            cluster, [NetworkSettings(CHANNELS, lambda: loaded, (backbone.source,), epsilon)]
        )
        self._live = self._worker.networks[CHANNELS.name]
        self._totals = Totals()
        self._live.listeners.append(self._totals.add)
        self._events: list[Event] = []
        self._alerts: list[dict[str, Any]] = []
        self._sending = asyncio.Lock()
        self._sender: EventSender

    async def run(
        self, host: str, port: int, seconds: float, keep_running: bool, stop: asyncio.Event
    ) -> None:
        async with serve(self._worker.networks, host, port, send_event=self._send) as url:
            cluster = await clients.contact(self._cluster)
            await reset(cluster, CHANNELS, from_end=True)
            async with (
                event_sender(cluster, CHANNELS.input_topic) as self._sender,
                committed_records(cluster, CHANNELS.output_topic, from_beginning=False) as records,
            ):
                service = asyncio.create_task(self._worker.run(stop))
                parts = [self._subscribe(records), self._perform(url, seconds, keep_running)]
                tasks = [asyncio.create_task(part) for part in parts]
                done, _ = await asyncio.wait([service, *tasks], return_when=asyncio.FIRST_COMPLETED)
                stop.set()
                for task in tasks:
                    task.cancel()
                await asyncio.wait([service, *tasks])
                for task in (service, *done):
                    task.result()

    async def _perform(self, url: str, seconds: float, keep_running: bool) -> None:
        backbone = self._backbone
        logger.info("the live page is at %s", url)
        await _until(lambda: self._live.phase is Phase.RUNNING)
        incidents = backbone.incidents()
        for _ in range(max(1, round(seconds / TICK_SECONDS))):
            await self._send(*islice(incidents, EVENTS_PER_TICK))
            await asyncio.sleep(TICK_SECONDS)
        async with self._sending:
            await _until(self._is_drained)
            error = largest_error(backbone, self._events, self._alerts, self._epsilon)
        click.echo("\n" + "\n".join(latency_lines(self._totals)))
        click.echo(
            f"Checked against Dijkstra: all {len(backbone.watches)} sites are within "
            f"{100 * self._epsilon:g}% (the largest error is {error:.1%})."
        )
        if keep_running:
            await self._send(*repairs(self._events))
            logger.info("all links are back; click one at %s to fail it, or end the demo with Ctrl-C", url)
            await asyncio.Future()

    async def _send(self, *events: Event) -> None:
        async with self._sending:
            self._events += events
            await self._sender.send(events)

    async def _subscribe(self, records: AsyncIterator[Any]) -> None:
        async for record in records:
            alert = decode(record.value)
            if alert.get("network") == CHANNELS.name:
                if not self._alerts:
                    click.echo(f"\nDistance from {self._backbone.name(self._backbone.source)}:")
                self._alerts.append(alert)
                click.echo(alert_line(self._backbone, alert))

    def _is_drained(self) -> bool:
        is_applied = self._totals.events.total() >= len(self._events)
        return is_applied and len(self._alerts) >= self._totals.alerts.total()


async def _until(condition: Callable[[], bool]) -> None:
    for _ in range(PATIENCE_SECONDS * 20):
        if condition():
            return
        await asyncio.sleep(0.05)
    raise TimeoutError
