"""Snapshots, limits, and how much the alerts say."""

import math
import statistics
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.oracle import Oracle, check_engine
from benchmarks.report import number, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample, trial_of
from stream_dsssp import Engine, Graph, read_graph
from stream_dsssp.events.event import Event


def snapshots(graph: Graph, source: str, slices: list[Path], repeats: int) -> None:
    table("`Engine.set_many` of every edge, in SciPy solves", "Snapshots", "Ids", "Exact", "Epsilon 0.05")
    rng, edges = np.random.default_rng(0), list(graph.edges())
    measured = [[(u, v, w * rng.uniform(0.9, 1.6)) for u, v, w in edges] for _ in range(2 * repeats)]
    _measure("Generated", graph, source, measured)
    if len(slices) > 1:
        # A pair that one slice did not measure is closed in it.
        weights = [{(u, v): w for u, v, w in read_graph(path).edges()} for path in slices]
        pairs = list(dict.fromkeys(pair for one in weights for pair in one))
        whole = Graph.from_edges([(*pair, 1.0) for pair in pairs], directed=read_graph(slices[0]).directed)
        measured = [[(*pair, one.get(pair, math.inf)) for pair in pairs] for one in weights] * repeats
        _measure(f"{slices[0].name} and {len(slices) - 1} more", whole, pairs[0][0], measured)


def _measure(name: str, graph: Graph, source: str, measured: list[list[tuple[str, str, float]]]) -> None:
    oracle, truths = Oracle(graph, source), []
    for rows in measured:
        oracle.apply(Event("set", *one) for one in rows)
        truths.append(oracle.distances())
    for ids in ("integer arrays", "lists of text"):
        if ids == "integer arrays" and not all(vertex.isdecimal() for vertex in graph.ids):
            continue
        columns = [list(map(list, zip(*rows, strict=True))) for rows in measured]
        if ids == "integer arrays":
            columns = [
                [np.array(us, np.int64), np.array(vs, np.int64), np.array(ws)] for us, vs, ws in columns
            ]
        cells = []
        for epsilon in (0, EPSILON):
            engine, solves = Engine(graph, source, epsilon), []
            for snapshot, truth in zip(columns, truths, strict=True):
                started = time.perf_counter()
                engine.set_many(*snapshot)
                solves.append((time.perf_counter() - started) / oracle.dijkstra_seconds())
                check_engine(engine, truth)
            cells.append(spread(solves))
        row(name, ids, *cells)


def limits(graph: Graph, source: str, repeats: int) -> None:
    watches, truth = reachable_sample(graph, source, 1000), Oracle(graph, source).by_name()
    factors = np.random.default_rng(0).uniform(1, 1.3, len(watches))
    near = {vertex: truth[vertex] * factor for vertex, factor in zip(watches, factors.tolist(), strict=True)}
    cases = {"none": dict.fromkeys(watches), "up to 30% off": near, "far off": dict.fromkeys(watches, 1e15)}
    trials = [trial_of(graph, source, "traffic", seed) for seed in range(repeats)]
    table(
        f"The processor under traffic, with {len(watches):,} watches",
        *("Limits", "Epsilon 0.05", "Exact", "Ratio", "Alerts", "Under 1%", "Most for one event"),
    )
    for name, chosen in cases.items():
        runs = [(*trial.processed(EPSILON, chosen), trial.processed(0, chosen)[0]) for trial in trials]
        ours, alerts, exact = zip(*runs, strict=True)
        changed = [alert for run in alerts for alert in run if alert.kind == "changed"]
        small = sum(abs(alert.distance / alert.previous - 1) < 0.01 for alert in changed)
        burst = max(max(Counter(alert.cause["offset"] for alert in run).values()) for run in alerts)
        rates = [number(statistics.median(rates)) for rates in (ours, exact)]
        row(
            name,
            *rates,
            spread(ratios(ours, exact)),
            number(len(changed) / repeats),
            f"{small / len(changed):.1%}",
            burst,
        )
