"""The engine on one road network, beside NetworKit and SciPy."""

import random
import statistics
from pathlib import Path

from benchmarks.oracle import Oracle
from benchmarks.report import number, plot, ratios, row, spread, table
from benchmarks.trial import Trial
from stream_dsssp import Graph
from stream_dsssp.simulation.workloads import generate

EVENTS = {"traffic": 50_000, "creep": 50_000, "closures": 10_000, "adversary": 2_000, "recovery": 50_000}
EPSILON = 0.05


def reachable_sample(graph: Graph, source: str, count: int) -> list[str]:
    reachable = [
        vertex for vertex, distance in Oracle(graph, source).by_name().items() if distance < float("inf")
    ]
    return random.Random(0).sample(reachable, min(count, len(reachable)))


def trial_of(graph: Graph, source: str, workload: str, seed: int = 0, most: int | None = None) -> Trial:
    count = min(EVENTS[workload], most or EVENTS[workload])
    watches = reachable_sample(graph, source, 100) if workload == "adversary" else []
    return Trial(
        graph, source, generate(graph, workload, count=count, seed=seed, sources=[source], watches=watches)
    )


def against_peers(graph: Graph, source: str, repeats: int) -> None:
    """Each repeat has its own seed, so the spread covers the streams as well as the machine."""
    table(
        "Updates per second, one Python call each",
        *("Workload", "SciPy", "NetworKit", "Epsilon 0.05", "x NetworKit", "Exact", "x NetworKit"),
        "Slowest update / one SciPy solve",
    )
    for workload in EVENTS:
        runs = []
        for seed in range(repeats):
            trial = trial_of(graph, source, workload, seed)
            slowest = trial.slowest_update(EPSILON) / trial.dijkstra_seconds
            runs.append(
                (
                    1 / trial.dijkstra_seconds,
                    trial.networkit_rate(),
                    trial.rate(EPSILON),
                    trial.rate(0),
                    slowest,
                )
            )
        scipy, peer, ours, exact, slowest = zip(*runs, strict=True)
        medians = [number(statistics.median(rates)) for rates in (scipy, peer, ours, exact)]
        row(
            workload,
            *medians[:3],
            spread(ratios(ours, peer)),
            medians[3],
            spread(ratios(exact, peer)),
            spread(slowest),
        )


def variants(graph: Graph, source: str, repeats: int) -> None:
    trials = [trial_of(graph, source, "traffic", seed) for seed in range(repeats)]
    runs = [
        (trial.rate(EPSILON), trial.processed(EPSILON, {})[0], trial.rate(EPSILON, "always"))
        for trial in trials
    ]
    single, *others = zip(*runs, strict=True)
    table("Traffic at epsilon 0.05, other ways", "Way", "Per second", "x the engine")
    for way, rates in zip(("Through the processor", '`thresholds="always"`'), others, strict=True):
        row(way, number(statistics.median(rates)), spread(ratios(rates, single)))


def rate_against_epsilon(graph: Graph, source: str, repeats: int, plots: Path) -> None:
    epsilons = (0.001, 0.003, 0.01, 0.05, 0.2, 1.0)
    lines = {}
    for workload in ("traffic", "creep", "closures", "recovery"):
        trial = trial_of(graph, source, workload)
        rates = [statistics.median(trial.rate(epsilon) for _ in range(repeats)) for epsilon in epsilons]
        lines[workload] = (epsilons, rates)
    plot(plots / "rate-epsilon.png", [("Rate against tolerance", "epsilon", "updates per second", lines)], 1)
