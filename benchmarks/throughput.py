"""Events per second on Apache Kafka: the service, the plain script and a loop that only decodes.

Each is started and warmed up on the first events. The backlog is then written in one transaction, so that
all of it appears at one moment, and the clock runs from there to the contender's last commit.
"""

import asyncio
import math
import statistics
import subprocess
import time
from collections.abc import Awaitable, Callable
from itertools import count
from typing import Any

from confluent_kafka import Producer

from benchmarks.oracle import Oracle, check_published
from benchmarks.report import number, ratios, row, spread, table
from benchmarks.rig import Rig, reaches, running
from stream_dsssp.events.codec import decode, encode
from stream_dsssp.events.event import Event, event_key
from stream_dsssp.events.packing import packed
from stream_dsssp.kafka.topics.streams import committed_records, event_sender
from stream_dsssp.simulation.workloads import generate

BACKLOG, WARM_UP_PARTS, WARM_UP_PART = 200_000, 10, 100
COLD_BACKLOG, COLD_ROWS = 400_000, 25_000
WARM_UP = WARM_UP_PARTS * WARM_UP_PART
# A scrape costs the service tens of milliseconds. The time of its last commit is read from the metrics.
SCRAPE_SECONDS = 2.0
# A name, whether the records are `set_many`, and the service's epsilon and flags.
SERVICES = (
    ("One event a record, answered one by one, epsilon 0.05", False, 0.05, ()),
    ("The same, with `--risks links`", False, 0.05, ("--risks=links",)),
    ("Answered one by one, exact", False, 0.0, ()),
    ("The same, exact, with `--settle 0`", False, 0.0, ("--settle=0",)),
    ("`set_many` records, exact", True, 0.0, ()),
)
Records = list[tuple[bytes, bytes]]
topics = (f"backlog-{index}" for index in count())


class Round:
    def __init__(self, rig: Rig, seed: int, size: int = BACKLOG) -> None:
        self.rig, self.megabytes = rig, 0.0
        events = list(generate(rig.graph, "traffic", count=WARM_UP + size, seed=seed))
        self.count = len(events) - WARM_UP
        oracle = Oracle(rig.graph, rig.source)
        oracle.apply(events)
        self.truth = oracle.by_name()
        rows = [Event("delete" if one.weight is None else "set", one.u, one.v, one.weight) for one in events]
        self.warm_up, self.singles = self._encoded(events[:WARM_UP]), self._encoded(events[WARM_UP:])
        self.tables = self._encoded(list(packed(rows[WARM_UP:], "msgpack")))
        self.rows = rows

    def _encoded(self, events: list[Event]) -> Records:
        return [(event_key(one, self.rig.graph.directed), encode(one.as_dict(), "msgpack")) for one in events]

    async def service(self, is_packed: bool, epsilon: float, flags: tuple[str, ...]) -> float:
        topic = next(topics)
        async with self.rig.service(topic, f"--epsilon={epsilon}", *flags) as metrics:

            async def committed(records: int, events: int) -> float:
                sums = await reaches(
                    metrics, "dsssp_events_total", events, SCRAPE_SECONDS if events > WARM_UP else 0.25
                )
                self.megabytes = max(self.megabytes, sums["process_resident_memory_bytes"] / 1e6)
                return sums["dsssp_last_commit_timestamp_seconds"]

            rate = await self._race(topic, is_packed, committed)
        await self._check(topic, epsilon)
        return rate

    async def script(self, is_packed: bool) -> float:
        topic, rig = next(topics), self.rig
        rate = await self._peer(
            topic, is_packed, "plain_script", rig.bootstrap, topic, str(rig.path), rig.source, *rig.watches
        )
        await self._check(topic, 0.0)
        return rate

    async def cold(self, contender: str, is_packed: bool) -> tuple[float, float]:
        """The backlog is there first. Gives the rate since the graph was loaded, and since the launch."""
        topic, rig = next(topics), self.rig
        parts = (self.rows[start : start + COLD_ROWS] for start in range(0, len(self.rows), COLD_ROWS))
        columns = (zip(*((one.u, one.v, one.weight) for one in part), strict=True) for part in parts)
        tables = [Event("set_many", *map(list, part)) for part in columns]
        records = self._encoded(tables) if is_packed else self.warm_up + self.singles
        async with event_sender(rig.cluster, topic), event_sender(rig.cluster, f"{topic}-alerts"):
            _write(_producer(rig, topic), topic, records)
        launched = time.time()
        if contender == "service":
            async with rig.service(topic, "--epsilon=0") as metrics:
                sums = await reaches(metrics, "dsssp_events_total", len(self.rows), SCRAPE_SECONDS)
                ended = sums["dsssp_last_commit_timestamp_seconds"]
            loaded = (await self._alerts(topic))[0]["timestamp"] / 1000  # made before any record is read
        else:
            arguments = rig.bootstrap, topic, str(rig.path), rig.source, *rig.watches
            with running("benchmarks.plain_script", *arguments) as process:
                loaded, ended = [await asyncio.to_thread(_reported, process, n) for n in (0, len(records))]
        await self._check(topic, 0.0)
        return len(self.rows) / (ended - loaded), len(self.rows) / (ended - launched)

    async def bare(self) -> float:
        topic = next(topics)
        return await self._peer(topic, False, "baselines", "decode", self.rig.bootstrap, topic)

    async def _peer(self, topic: str, is_packed: bool, module: str, *arguments: str) -> float:
        async with event_sender(self.rig.cluster, topic), event_sender(self.rig.cluster, f"{topic}-alerts"):
            with running(f"benchmarks.{module}", *arguments) as process:
                return await self._race(
                    topic, is_packed, lambda records, _: asyncio.to_thread(_reported, process, records)
                )

    async def _race(
        self, topic: str, is_packed: bool, committed: Callable[[int, int], Awaitable[float]]
    ) -> float:
        producer = _producer(self.rig, topic)
        for end in range(WARM_UP_PART, WARM_UP + 1, WARM_UP_PART):
            _write(producer, topic, self.warm_up[end - WARM_UP_PART : end])
            await committed(end, end)
        backlog = self.tables if is_packed else self.singles
        started = _write(producer, topic, backlog)
        return self.count / (await committed(WARM_UP + len(backlog), WARM_UP + self.count) - started)

    async def _alerts(self, topic: str) -> list[dict[str, Any]]:
        async with committed_records(
            self.rig.cluster, f"{topic}-alerts", from_beginning=True, follow=False
        ) as records:
            return [decode(record.value) async for record in records]

    async def _check(self, topic: str, epsilon: float) -> None:
        alerts = await self._alerts(topic)
        latest = {one["vertex"]: math.inf if one["distance"] is None else one["distance"] for one in alerts}
        check_published(((vertex, latest[vertex]) for vertex in self.rig.watches), self.truth, epsilon)


def _producer(rig: Rig, topic: str) -> Producer:
    settings = {"bootstrap.servers": rig.bootstrap, "transactional.id": f"{topic}-writer", "log_level": 3}
    producer = Producer(settings | {"queue.buffering.max.messages": 0})
    producer.init_transactions()
    return producer


def _write(producer: Producer, topic: str, records: Records) -> float:
    """Returns when the commit began, before which nobody can have read them."""
    producer.begin_transaction()
    for key, value in records:
        producer.produce(topic, value, key)
    producer.flush()
    started = time.time()
    producer.commit_transaction()
    return started


def _reported(process: subprocess.Popen[str], records: int) -> float:
    for line in process.stdout:
        if int(line.split()[0]) >= records:
            return float(line.split()[1])
    raise SystemExit("a peer ended early")


async def _all_rates(trial: Round) -> list[float]:
    peers = [await trial.bare(), await trial.script(False), await trial.script(True)]
    return peers + [await trial.service(*service[1:]) for service in SERVICES]


def throughput(rig: Rig, repeats: int) -> None:
    rounds = [Round(rig, seed) for seed in range(repeats + 1)]
    _, *runs = [asyncio.run(_all_rates(trial)) for trial in rounds]  # the first warms the broker's JVM
    bare, script, packed_script, *ours = zip(*runs, strict=True)
    title = f"{rounds[0].count:,} events on Kafka: 100 watches, {rig.graph.vertex_count:,} vertices"
    table(title, "Contender", "Events per second", "x the plain script", "x the bare loop")
    names = ("The bare loop", "The plain script", "The plain script, given `set_many` records")
    for name, rates in zip(
        (*names, *(one[0] for one in SERVICES)), (bare, script, packed_script, *ours), strict=True
    ):
        row(
            name, number(statistics.median(rates)), spread(ratios(rates, script)), spread(ratios(rates, bare))
        )
    print(
        f"\nThe service held at most {number(max(trial.megabytes for trial in rounds))} MB after a backlog."
    )


def cold_start(rig: Rig, repeats: int) -> None:
    contenders = {
        "The plain script, given single events": ("script", False),
        "The plain script, given the same records": ("script", True),
        "The service, exact": ("service", True),
    }
    trial = Round(rig, 0, COLD_BACKLOG - WARM_UP)
    _, *runs = [[asyncio.run(trial.cold(*one)) for one in contenders.values()] for _ in range(repeats + 1)]
    title = f"Started on {len(trial.rows):,} updates in records of {COLD_ROWS:,}"
    table(title, "Contender", "Per second, once loaded", "x the script", "From the launch", "x the script")
    columns = [list(zip(*pairs, strict=True)) for pairs in zip(*runs, strict=True)]
    for name, clocks in zip(contenders, columns, strict=True):
        cells = []
        for rates, scripts in zip(clocks, columns[0], strict=True):
            cells += number(statistics.median(rates)), spread(ratios(rates, scripts))
        row(name, *cells)
