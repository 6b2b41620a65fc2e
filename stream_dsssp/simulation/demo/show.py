"""Runs the real service, a producer and a subscriber in one process."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from itertools import islice
from typing import Any

import aiohttp
import click

from stream_dsssp.events.codec import decode
from stream_dsssp.events.event import STEPS_KEY, Event
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.recovery.reset import reset
from stream_dsssp.kafka.settings import Channels, Cluster, NetworkSettings
from stream_dsssp.kafka.topics.streams import EventSender, committed_records, event_sender
from stream_dsssp.kafka.workers.worker import Worker
from stream_dsssp.processing.options import Options
from stream_dsssp.processing.questions.risks import RiskOptions
from stream_dsssp.service.live import Phase
from stream_dsssp.simulation.demo.audit import check_risk, largest_error
from stream_dsssp.simulation.demo.backbone import PAIR_COUNT, Backbone, repairs
from stream_dsssp.simulation.demo.scenes import Scene, opening
from stream_dsssp.simulation.demo.story import alert_line, latency_lines, risk_line
from stream_dsssp.simulation.verify import alert_key
from stream_dsssp.web.metrics.totals import Totals
from stream_dsssp.web.server import serve

logger = logging.getLogger(__name__)

# The demo has its own group and name, so that it never touches the state of a real network.
CHANNELS = Channels(name="demo", group="stream-dsssp-demo")
EVENTS_PER_TICK, TICK_SECONDS = 5, 0.1
TIMEOUT_SECONDS = 60


class Show:
    def __init__(self, backbone: Backbone, cluster: Cluster, epsilon: float) -> None:
        self._backbone, self._cluster, self._epsilon = backbone, cluster, epsilon
        loaded = backbone.graph, backbone.watches
        settings = NetworkSettings(
            CHANNELS, lambda: loaded, (backbone.source,), Options(epsilon), risk_options=RiskOptions()
        )
        self._worker = Worker(cluster, [settings])
        self._live = self._worker.networks[CHANNELS.name]
        self._totals = Totals()
        self._live.listeners.append(self._totals.add)
        self._events: list[Event] = []
        self._latest: dict[WatchKey, dict[str, Any]] = {}
        self._alert_count = 0
        self._error = 0.0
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
        await self._check()
        for scene in opening(backbone):
            await self._play(scene, url)
        click.echo(f"\nFailures, slowdowns and repairs at random, for {seconds:g} s:")
        troubles = backbone.troubles()
        for _ in range(max(1, round(seconds / TICK_SECONDS))):
            await self._send(*islice(troubles, EVENTS_PER_TICK))
            await asyncio.sleep(TICK_SECONDS)
        await self._check()
        click.echo("\n" + "\n".join(latency_lines(self._totals)))
        click.echo(
            f"Checked against Dijkstra: all {len(backbone.sites)} sites and {PAIR_COUNT} pairs are within "
            f"{100 * self._epsilon:g}%,\nand on the right side of their limits. "
            f"The largest error is {self._error:.1%}."
        )
        if keep_running:
            await self._send(*repairs(self._events))
            logger.info("all links are back; click one at %s to fail it, or end the demo with Ctrl-C", url)
            await asyncio.Future()

    async def _play(self, scene: Scene, url: str) -> None:
        if scene.caption:
            click.echo(f"\n{scene.caption}")
        if scene.risk_of:
            await self._show_risk(url, scene.risk_of, "before")
        await self._send(scene.event)
        await self._check(scene.awaited)
        if scene.risk_of:
            await self._show_risk(url, scene.risk_of, "after")

    async def _show_risk(self, url: str, site: str, moment: str) -> None:
        """Asks the service as any client would. An answer may be older than the last commit at first."""
        async with self._sending, aiohttp.ClientSession() as session, asyncio.timeout(TIMEOUT_SECONDS):
            while True:
                async with session.get(f"{url}/v1/risks", params={"vertex": site}) as response:
                    answer = await response.json()
                if response.ok and not answer["age_seconds"]:
                    break
                await asyncio.sleep(0.05)
            (risk,) = (row for row in answer["watches"] if alert_key(row) == site)
            check_risk(self._backbone, self._events, risk)
        click.echo(risk_line(self._backbone, risk, moment))

    async def _check(self, awaited: str | None = None) -> None:
        async with self._sending:
            await _until(lambda: awaited is None or not self._latest[awaited]["breached"])
            await _until(self._is_drained)
            error = largest_error(self._backbone, self._events, self._latest.values(), self._epsilon)
            self._error = max(self._error, error)

    async def _send(self, *events: Event) -> None:
        async with self._sending:
            for event in events:
                self._events += map(event.member, range(event.member_count())) if event.members else [event]
            # Under one key, bundles and single events about the same links keep their order.
            await self._sender.send(events, STEPS_KEY)

    async def _subscribe(self, records: AsyncIterator[Any]) -> None:
        async for record in records:
            alert = decode(record.value)
            if alert.get("network") == CHANNELS.name:
                if not self._latest:
                    source = self._backbone.name(self._backbone.source)
                    click.echo(f"\nDistances from {source}, and between some pairs of sites:")
                self._latest[alert_key(alert)] = alert
                self._alert_count += 1
                click.echo(alert_line(self._backbone, alert))

    def _is_drained(self) -> bool:
        is_applied = self._totals.events.total() >= len(self._events)
        return is_applied and self._alert_count >= max(
            self._totals.alerts.total(), len(self._backbone.watches)
        )


async def _until(condition: Callable[[], bool]) -> None:
    for _ in range(TIMEOUT_SECONDS * 20):
        if condition():
            return
        await asyncio.sleep(0.05)
    raise TimeoutError
