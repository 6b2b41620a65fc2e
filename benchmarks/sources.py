"""Many sources on one live graph: what each costs in memory, and a snapshot on one thread and on all."""

import math
import time

import numpy as np

from benchmarks.loading import Result, fresh
from benchmarks.oracle import Oracle, check_published
from benchmarks.report import memory_megabytes, number, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample
from stream_dsssp import Graph
from stream_dsssp.engine import core
from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.workloads import generate


def many_sources(graph: Graph, source: str, repeats: int) -> None:
    places = reachable_sample(graph, source, 400)
    pairs = list(zip(places[:200], places[200:], strict=True))
    few, many = (fresh(_memory_with, (graph, pairs[:count]))[1] for count in (1, len(pairs)))
    print(f"\nEach further source takes {number((many - few) / (len(pairs) - 1))} MB.")

    us, vs, weights = map(list, zip(*graph.edges(), strict=True))
    rng, all_threads = np.random.default_rng(0), core.THREADS
    snapshots = [(weights * rng.uniform(0.9, 1.6, len(us))).tolist() for _ in range(3 * repeats)]
    processors, seconds = [_started(graph, pairs[:24]) for _ in range(2)], ([], [])
    for snapshot in snapshots:
        event, alerts = parse_event({"op": "set_many", "u": us, "v": vs, "weight": snapshot}), []
        for processor, threads, taken in zip(processors, (1, all_threads), seconds, strict=True):
            core.THREADS, started = threads, time.perf_counter()
            alerts.append([(alert.key, alert.distance) for alert in processor.process(event)])
            taken.append(time.perf_counter() - started)
        if alerts[0] != alerts[1]:
            raise SystemExit("WRONG: the answers depend on the number of threads")
    for (start, vertex), _, last in processors[1].watches(0, 2):
        oracle = Oracle(graph, start)
        oracle.apply(Event("set", *one) for one in zip(us, vs, snapshots[-1], strict=True))
        check_published([(vertex, last)], oracle.by_name(), EPSILON)
    table("A snapshot with 24 sources, in seconds", "One thread", f"{all_threads} threads", "Ratio")
    row(*map(spread, seconds), spread(ratios(*seconds)))


def _started(graph: Graph, pairs: list[tuple[str, str]]) -> Processor:
    processor = Processor(graph, ())
    processor.configure(dict.fromkeys(pairs))
    processor.start()
    return processor


def _memory_with(setup: tuple[Graph, list[tuple[str, str]]]) -> Result:
    processor = _started(*setup)
    for event in generate(setup[0], "traffic", count=1000, seed=0):
        processor.process(event)
    return math.nan, memory_megabytes("VmRSS"), []
