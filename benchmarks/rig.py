"""A broker, and the contenders that run against it, each as a process of its own."""

import asyncio
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import aiohttp

from benchmarks.roads import reachable_sample
from deploy.kafka.broker import Broker, UnavailableError, free_port
from stream_dsssp import Graph
from stream_dsssp.kafka.settings import Cluster


class Rig:
    def __init__(self, bootstrap: str, path: Path, graph: Graph, source: str) -> None:
        self.bootstrap, self.cluster = bootstrap, Cluster(bootstrap)
        self.path, self.graph, self.source = path, graph, source
        self.watches = reachable_sample(graph, source, 100)

    @asynccontextmanager
    async def service(self, topic: str, *flags: str) -> AsyncIterator[str]:
        """Yields the address of its metrics as soon as it is ready."""
        address = f"127.0.0.1:{free_port()}"
        settings = {
            "bootstrap-servers": self.bootstrap,
            "group": topic,
            "input-topic": topic,
            "output-topic": f"{topic}-alerts",
            "listen": address,
            "source": self.source,
            "log-level": "warning",
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        options += [f"--watch={vertex}" for vertex in self.watches]
        with running("stream_dsssp", "run", str(self.path), *options, *flags):
            await reaches(f"http://{address}/metrics", "dsssp_ready", 1)
            yield f"http://{address}/metrics"


@contextmanager
def running(module: str, *arguments: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(
        [sys.executable, "-m", module, *arguments], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


async def reaches(url: str, series: str, total: int, pause: float = 0.25) -> dict[str, float]:
    """Waits until the series add up to `total`, and returns each metric's sum then."""
    async with asyncio.timeout(1200 * pause), aiohttp.ClientSession() as session:
        while True:
            await asyncio.sleep(pause)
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


def with_broker(folder: Path, measure: Callable[[str], None]) -> None:
    """`measure` gets the broker's address."""
    try:
        broker = Broker(folder)
    except UnavailableError as error:
        print(f"\nThe service was not measured: {error}")
        return
    try:
        broker.start()
        measure(broker.bootstrap)
    finally:
        broker.kill()


def on_kafka(path: Path | None, graph: Graph, source: str, measure: Callable[[Rig], None]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if path is None:
            path = Path(folder, "graph.csv")
            path.write_text("u,v,weight\n" + "".join(f"{u},{v},{weight}\n" for u, v, weight in graph.edges()))
        with_broker(Path(folder), lambda bootstrap: measure(Rig(bootstrap, path, graph, source)))
