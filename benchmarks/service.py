"""The whole service on Apache Kafka, beside bare aiokafka programs on the same broker."""

import asyncio
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import aiohttp
import numpy as np

from benchmarks.loading import write_files
from benchmarks.networks import best_connected_source
from benchmarks.oracle import Oracle, check_published
from benchmarks.report import number, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample
from deploy.kafka.broker import Broker, UnavailableError, free_port
from stream_dsssp import Graph, read_graph
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.kafka.streams import committed_records, event_sender
from stream_dsssp.processing.codec import decode
from stream_dsssp.processing.events import Event
from stream_dsssp.simulation.workloads import generate

BACKLOG = 200_000
PACE, PACED_SECONDS, WARM_UP_SECONDS = 1000, 10, 2
BASELINES = (sys.executable, "-m", "benchmarks.baselines")


@contextmanager
def running(*command: str) -> Iterator[None]:
    with subprocess.Popen(command) as process:
        try:
            yield
        finally:
            process.terminate()


class Bench:
    def __init__(self, bootstrap: str, graph_flags: Sequence[str], graph: Graph, source: str) -> None:
        self.cluster, self.graph_flags, self.graph, self.source = (
            Cluster(bootstrap),
            graph_flags,
            graph,
            source,
        )
        self.watches = reachable_sample(graph, source, 100)

    @asynccontextmanager
    async def service(self, topic: str, *flags: str) -> AsyncIterator[str]:
        """Yields the address of its metrics as soon as it is ready."""
        address = f"127.0.0.1:{free_port()}"
        names = (
            f"--group={topic}",
            f"--input-topic={topic}",
            f"--output-topic={topic}-alerts",
            f"--listen={address}",
        )
        watches = [f"--watch={vertex}" for vertex in self.watches]
        place = (
            f"--bootstrap-servers={self.cluster.bootstrap_servers}",
            f"--source={self.source}",
            "--log-level=warning",
        )
        with running(
            sys.executable, "-m", "stream_dsssp", "run", *self.graph_flags, *place, *names, *watches, *flags
        ):
            await reaches(f"http://{address}/metrics", "dsssp_ready", 1)
            yield f"http://{address}/metrics"

    async def throughput(self, topic: str, seed: int) -> tuple[float, float, float]:
        """Our rate, the bare loop's, and our megabytes at the end."""
        events = list(generate(self.graph, "traffic", count=BACKLOG, seed=seed))
        async with event_sender(self.cluster, topic) as sender:
            await sender.send(events)
        bare = await asyncio.create_subprocess_exec(
            *BASELINES,
            "decode",
            self.cluster.bootstrap_servers,
            topic,
            str(len(events)),
            stdout=subprocess.PIPE,
        )
        bare_rate = float((await bare.communicate())[0])
        async with self.service(topic) as metrics:
            final = await reaches(metrics, "dsssp_events_total", len(events))
        alerts = [decode(record.value) async for record in self.everything(f"{topic}-alerts")]
        oracle = Oracle(self.graph, self.source)
        oracle.apply(events)
        latest = {
            alert["vertex"]: math.inf if alert["distance"] is None else alert["distance"] for alert in alerts
        }
        check_published(((vertex, latest[vertex]) for vertex in self.watches), oracle.by_name(), EPSILON)
        # The initial alerts are stamped before the first event is fetched.
        seconds = final["dsssp_last_commit_timestamp_seconds"] - alerts[0]["timestamp"] / 1000
        return len(events) / seconds, bare_rate, final["process_resident_memory_bytes"] / 1e6

    async def everything(self, topic: str) -> AsyncIterator:
        async with committed_records(self.cluster, topic, from_beginning=True, follow=False) as records:
            async for record in records:
                yield record

    def paced_events(self, seed: int) -> list[Event]:
        """Traffic, with every tenth event sure to alert, so that there are enough samples for a p99."""
        traffic = generate(self.graph, "traffic", count=None, seed=seed)
        events = []
        for index in range(PACE * PACED_SECONDS):
            event = (
                next(traffic)
                if index % 10
                else Event("watch", vertex=self.watches[index // 10 % len(self.watches)], limit=float(index))
            )
            events.append(Event(**event.as_dict(), id=index))
        return events

    async def p99(self, topic: str, events: list[Event]) -> float:
        """From produce to a read_committed subscriber, in milliseconds, over the events that cause output."""
        sent_at, delays = {}, {}

        async def listen(records: AsyncIterator) -> None:
            async for record in records:
                fields = decode(record.value)
                index = (fields.get("cause") or fields).get("id")
                if index is not None:
                    delays.setdefault(index, time.perf_counter() - sent_at[index])
                if index == len(events) - 10:
                    return

        async with (
            committed_records(self.cluster, f"{topic}-alerts", from_beginning=False) as records,
            event_sender(self.cluster, topic) as sender,
            asyncio.timeout(PACED_SECONDS + 60),
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(listen(records))
            started = time.perf_counter()
            for index, event in enumerate(events):
                await asyncio.sleep(max(0, started + index / PACE - time.perf_counter()))
                sent_at[index] = time.perf_counter()
                tasks.create_task(sender.send([event]))
        return 1000 * float(
            np.percentile([delay for index, delay in delays.items() if index >= PACE * WARM_UP_SECONDS], 99)
        )

    async def latency(self, topic: str, seed: int) -> tuple[float, float]:
        events = self.paced_events(seed)
        async with self.service(topic):
            ours = await self.p99(topic, events)
        echoed = f"{topic}-echo"
        async with event_sender(self.cluster, echoed):
            with running(*BASELINES, "echo", self.cluster.bootstrap_servers, echoed, f"{echoed}-alerts"):
                await asyncio.sleep(2)
                return ours, await self.p99(echoed, events)


async def reaches(url: str, series: str, total: int) -> dict[str, float]:
    """Waits until the series add up to `total`, and returns each metric's sum then."""
    async with asyncio.timeout(300), aiohttp.ClientSession() as session:
        while True:
            await asyncio.sleep(0.25)
            try:
                async with session.get(url) as response:
                    lines = (await response.text()).splitlines()
            except aiohttp.ClientError:
                continue
            sums: dict[str, float] = defaultdict(float)
            for line in lines:
                if not line.startswith("#"):
                    sums[line.split()[0].partition("{")[0]] += float(line.rpartition(" ")[2])
            if sums[series] >= total:
                return sums


def on_kafka(path: Path | None, graph: Graph, source: str, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        try:
            broker = Broker(Path(folder))
        except UnavailableError as error:
            print(f"\nThe service was not measured: {error}")
            return
        if path is None:
            path = Path(folder, "graph.csv")
            path.write_text("u,v,weight\n" + "".join(f"{u},{v},{weight}\n" for u, v, weight in graph.edges()))
        try:
            broker.start()
            bench = Bench(broker.bootstrap, [str(path)], graph, source)
            # The first round of each only warms the broker's JVM.
            seeds = range(repeats + 1)
            _, *rates = [asyncio.run(bench.throughput(f"backlog-{seed}", seed)) for seed in seeds]
            _, *delays = [asyncio.run(bench.latency(f"paced-{seed}", seed)) for seed in seeds]
        finally:
            broker.kill()
    title = f"The service on Apache Kafka: traffic, 100 watches, {graph.vertex_count:,} vertices"
    table(title, "Measure", "Service", "Bare aiokafka", "Ratio")
    for name, runs in (
        (f"Events per second, {BACKLOG:,} waiting", rates),
        (f"p99 in ms at {PACE:,} events/s", delays),
    ):
        ours, bare, *_ = zip(*runs, strict=True)
        row(
            name, number(statistics.median(ours)), number(statistics.median(bare)), spread(ratios(ours, bare))
        )
    row("Resident MB after the backlog", number(max(run[2] for run in rates)), "", "")


def on_a_million(repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, _ = write_files(Path(folder), 1_000_000)
        graph = read_graph(path)
        on_kafka(path, graph, best_connected_source(graph), repeats)
