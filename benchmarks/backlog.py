"""A worker's memory and health while its networks work through a compressed backlog.

The worker is started on an empty topic, which gives its idle memory, and is stopped. It then starts on
the backlog, is killed when half of that is done, and recovers, so that the peak covers a recovery too.
"""

import asyncio
import math
import random
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen

import aiohttp
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.graphs import SOURCE, road_like
from benchmarks.oracle import Oracle, check_published
from benchmarks.report import memory_megabytes, number, row, table
from benchmarks.rig import reaches, running, with_broker
from benchmarks.roads import EPSILON, reachable_sample
from deploy.kafka.broker import free_port
from stream_dsssp.events.codec import decode, encode
from stream_dsssp.events.event import Event, event_key
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.kafka.topics.streams import committed_records

EVENTS, PARTITIONS, VERTICES, WATCHES = 1_000_000, 12, 400, 5
MOST_MEGABYTES_ABOVE_IDLE, SLOWEST_HEALTH = 200, 1.0
END_WORKER_AT_MEGABYTES = 2000


@dataclass
class Worst:
    megabytes: float = 0.0
    health_seconds: float = 0.0


class Trial:
    def __init__(self, bootstrap: str, folder: Path) -> None:
        self.bootstrap, self.folder = bootstrap, folder
        graph = road_like(VERTICES)
        rows = "".join(f"{u},{v},{weight}\n" for u, v, weight in graph.edges())
        (folder / "graph.csv").write_text(f"u,v,weight\n{rows}")
        self.watches = reachable_sample(graph, SOURCE, WATCHES)
        chance, edges = random.Random(0), list(graph.edges())
        events = [
            Event("set", u, v, round(weight * chance.uniform(1, 1.2), 1))
            for u, v, weight in chance.choices(edges, k=EVENTS)
        ]
        oracle = Oracle(graph, SOURCE)
        oracle.apply(events)
        self.truth = oracle.by_name()
        self.records = [(event_key(one, graph.directed), encode(one.as_dict(), "msgpack")) for one in events]

    async def measure(self, networks: int) -> tuple[float, Worst, float]:
        """The idle memory, the worst under the backlog, and the events per second of its first half."""
        topic, idle, worst = f"backlog-of-{networks}", Worst(), Worst()
        pause = 0.25 * networks  # a scrape costs the worker more with each network
        admin = AdminClient({"bootstrap.servers": self.bootstrap})
        admin.create_topics([NewTopic(topic, PARTITIONS)])[topic].result(30)
        async with self._worker(topic, networks, idle) as (_, metrics):
            await reaches(metrics, "dsssp_ready", networks, pause)
        self._write(topic)
        async with self._worker(topic, networks, worst) as (process, metrics):
            first = await reaches(metrics, "dsssp_ready", 1, pause)
            began_at = time.time()
            sums = await reaches(metrics, "dsssp_events_total", networks * EVENTS // 2, pause)
            rate = (sums["dsssp_events_total"] - first["dsssp_events_total"]) / (time.time() - began_at)
            worst.megabytes = max(worst.megabytes, memory_megabytes(process=process.pid))
            process.kill()
        async with self._worker(topic, networks, worst) as (_, metrics):
            while (await reaches(metrics, "dsssp_ready", networks, pause))["dsssp_consumer_lag_records"]:
                pass
        await self._check(topic, networks)
        return idle.megabytes, worst, rate

    def _write(self, topic: str) -> None:
        settings = {"compression.type": "gzip", "linger.ms": 1000, "queue.buffering.max.messages": 0}
        producer = Producer({"bootstrap.servers": self.bootstrap, "enable.idempotence": True} | settings)
        for key, value in self.records:
            producer.produce(topic, value, key)
        producer.flush()

    @asynccontextmanager
    async def _worker(self, topic: str, networks: int, worst: Worst) -> AsyncIterator[tuple[Popen[str], str]]:
        config, address = self.folder / "networks.toml", f"127.0.0.1:{free_port()}"
        tables = "".join(f'[[networks]]\nname = "n{index}"\n' for index in range(networks))
        config.write_text(f'graph = "graph.csv"\nsource = "{SOURCE}"\nwatch = {list(self.watches)}\n{tables}')
        flags = [f"--config={config}", f"--bootstrap-servers={self.bootstrap}", f"--listen={address}"]
        flags += [f"--group={topic}", f"--input-topic={topic}", f"--output-topic={topic}-alerts"]
        with running("stream_dsssp", "run", *flags, "--session-timeout=6", "--log-level=warning") as process:
            watching = asyncio.create_task(_watch(process, f"http://{address}/healthz", worst))
            try:
                yield process, f"http://{address}/metrics"
            finally:
                watching.cancel()

    async def _check(self, topic: str, networks: int) -> None:
        latest = {}
        cluster, alerts = Cluster(self.bootstrap), f"{topic}-alerts"
        async with committed_records(cluster, alerts, from_beginning=True, follow=False) as records:
            async for record in records:
                alert = decode(record.value)
                distance = math.inf if alert["distance"] is None else alert["distance"]
                latest[alert["network"], alert["vertex"]] = distance
        for index in range(networks):
            check_published(((one, latest[f"n{index}", one]) for one in self.watches), self.truth, EPSILON)


async def _watch(process: Popen[str], url: str, worst: Worst) -> None:
    async def health() -> None:
        async with aiohttp.ClientSession() as session:
            while True:
                await asyncio.sleep(0.05)
                asked_at = time.monotonic()
                try:
                    async with session.get(url):
                        worst.health_seconds = max(worst.health_seconds, time.monotonic() - asked_at)
                except aiohttp.ClientError:
                    pass  # it is not listening yet

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(health())
        while process.poll() is None:
            worst.megabytes = max(worst.megabytes, memory_megabytes(process=process.pid))
            if worst.megabytes > END_WORKER_AT_MEGABYTES:
                process.kill()
                raise SystemExit(f"the worker took over {END_WORKER_AT_MEGABYTES:,} MB, and was ended")
            await asyncio.sleep(0.05)


def backlog() -> None:
    def measure(bootstrap: str) -> None:
        trial = Trial(bootstrap, Path(folder))
        title = f"A gzip backlog of {EVENTS:,} events in {PARTITIONS} partitions, read by every network"
        table(title, "Networks", "Idle MB", "Peak MB above idle", "Slowest /healthz, s", "Events per second")
        for networks in (1, 20):
            idle, worst, rate = asyncio.run(trial.measure(networks))
            row(networks, *map(number, (idle, worst.megabytes - idle, worst.health_seconds, rate)))
            if worst.megabytes - idle > MOST_MEGABYTES_ABOVE_IDLE or worst.health_seconds > SLOWEST_HEALTH:
                raise SystemExit(
                    f"a worker must stay within {MOST_MEGABYTES_ABOVE_IDLE} MB of idle, "
                    f"and answer within {SLOWEST_HEALTH:g} s"
                )

    with tempfile.TemporaryDirectory() as folder:
        with_broker(Path(folder), measure)
