"""From produce to a read_committed subscriber, beside an echo that writes as many records."""

import asyncio
import statistics
import time
from collections.abc import AsyncIterator

import numpy as np

from benchmarks.report import number, ratios, row, spread, table
from benchmarks.rig import Rig, running
from stream_dsssp.events.codec import decode
from stream_dsssp.events.event import Event
from stream_dsssp.kafka.topics.streams import committed_records, event_sender
from stream_dsssp.simulation.workloads import generate

PACE, PACED_SECONDS, WARM_UP_SECONDS = 1000, 8, 2
# Far beyond any distance, so that these limits change nothing but bring an `initial` alert.
FAR = 1e15


def paced_events(rig: Rig, seed: int) -> list[Event]:
    """Traffic, with every tenth event sure to alert, so that there are enough samples for a p99."""
    traffic = generate(rig.graph, "traffic", count=None, seed=seed)
    events = []
    for index in range(PACE * PACED_SECONDS):
        watch = Event("watch", vertex=rig.watches[index // 10 % len(rig.watches)], limit=FAR + index)
        events.append(Event(**(next(traffic) if index % 10 else watch).as_dict(), id=index))
    return events


async def percentiles(rig: Rig, topic: str, events: list[Event]) -> list[float]:
    """p50 and p99 in milliseconds, over the events that cause output."""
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
        committed_records(rig.cluster, f"{topic}-alerts", from_beginning=False) as records,
        event_sender(rig.cluster, topic) as sender,
        asyncio.timeout(PACED_SECONDS + 60),
        asyncio.TaskGroup() as tasks,
    ):
        tasks.create_task(listen(records))
        started = time.perf_counter()
        for index, event in enumerate(events):
            await asyncio.sleep(max(0, started + index / PACE - time.perf_counter()))
            sent_at[index] = time.perf_counter()
            tasks.create_task(sender.send([event]))
    counted = [delay for index, delay in delays.items() if index >= PACE * WARM_UP_SECONDS]
    return (1000 * np.percentile(counted, [50, 99])).tolist()


async def _both(rig: Rig, seed: int) -> list[float]:
    events, topic, echoed = paced_events(rig, seed), f"paced-{seed}", f"echoed-{seed}"
    async with rig.service(topic):
        ours = await percentiles(rig, topic, events)
    async with event_sender(rig.cluster, echoed):
        with running("benchmarks.baselines", "echo", rig.bootstrap, echoed, f"{echoed}-alerts"):
            await asyncio.sleep(2)
            return ours + await percentiles(rig, echoed, events)


def latency(rig: Rig, repeats: int) -> None:
    _, *runs = [asyncio.run(_both(rig, seed)) for seed in range(repeats + 1)]  # the first warms the JVM
    columns = list(zip(*runs, strict=True))
    table(f"Latency at {PACE:,} events a second", "Milliseconds", "Service", "Echo", "Ratio")
    for name, ours, echo in zip(("p50", "p99"), columns[:2], columns[2:], strict=True):
        row(
            name, number(statistics.median(ours)), number(statistics.median(echo)), spread(ratios(ours, echo))
        )
