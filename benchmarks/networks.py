"""Other networks and sizes, with the memory that each needs."""

import collections
import math
import statistics
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.alone import serve_alone
from benchmarks.graphs import SOURCE, backbone, road_like
from benchmarks.oracle import Oracle, check_published
from benchmarks.report import number, plot, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample, trial_of
from stream_dsssp import Graph, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.simulation.workloads import generate

SIZES = (10_000, 100_000, 1_000_000)
SOAK_EVENTS, SOAK_PARTS = 5_000_000, 50


def best_connected_source(graph: Graph) -> str:
    """Of a few vertices, the one that reaches the most: in a directed graph some reach nothing."""
    candidates = [graph.ids.name(index) for index in np.linspace(0, graph.vertex_count - 1, 5, dtype=int)]
    return max(candidates, key=lambda vertex: np.isfinite(Oracle(graph, vertex).distances()).sum())


def other_networks(paths: list[Path], repeats: int, plots: Path) -> None:
    table(
        "Traffic on other networks",
        *(
            "Network",
            "Vertices",
            "Edges",
            "NetworKit",
            "Epsilon 0.05",
            "x NetworKit",
            "Exact",
            "x NetworKit",
            "Peak MB",
        ),
    )
    for path in paths:
        graph = read_graph(path)
        _measure(path.name, graph, best_connected_source(graph), repeats)
    _measure("backbone", *backbone(), repeats)
    rates = [_measure("generated", road_like(size), SOURCE, repeats) for size in SIZES]
    names = ("NetworKit", "epsilon 0.05", "exact")
    lines = {name: (SIZES, column) for name, column in zip(names, zip(*rates, strict=True), strict=True)}
    plot(
        plots / "rate-size.png", [("Traffic on generated roads", "vertices", "updates per second", lines)], 1
    )


def _measure(name: str, graph: Graph, source: str, repeats: int) -> list[float]:
    runs = []
    for seed in range(repeats):
        # No more events than edges, or deletions would leave a small network in pieces.
        trial = trial_of(graph, source, "traffic", seed, most=graph.edge_count)
        runs.append((trial.networkit_rate(), trial.rate(EPSILON), trial.rate(0)))
    peer, ours, exact = zip(*runs, strict=True)
    medians = [statistics.median(rates) for rates in (peer, ours, exact)]
    megabytes = serve_alone(graph, source, [], [trial.events]).peak_megabytes
    row(
        name,
        f"{graph.vertex_count:,}",
        f"{graph.edge_count:,}",
        number(medians[0]),
        number(medians[1]),
        spread(ratios(ours, peer)),
        number(medians[2]),
        spread(ratios(exact, peer)),
        number(megabytes),
    )
    return medians


def long_run(graph: Graph, source: str) -> None:
    oracle, watches = Oracle(graph, source), reachable_sample(graph, source, 100)
    events = generate(graph, "mixed", count=SOAK_EVENTS, seed=0, sources=[source], watches=watches)

    def parts() -> Iterator[list[Event]]:
        while part := list(islice(events, SOAK_EVENTS // SOAK_PARTS)):
            oracle.apply(part)
            yield part

    run = serve_alone(graph, source, watches, parts())
    check_published(run.published, collections.defaultdict(lambda: math.inf, oracle.by_name()), EPSILON)
    table(
        f"{SOAK_EVENTS:,} mixed events through the processor", "Fifth", "Records per second", "MB at its end"
    )
    fifth = SOAK_PARTS // 5
    for index in range(5):
        row(
            index + 1,
            spread(run.rates[index * fifth :][:fifth]),
            number(run.megabytes[(index + 1) * fifth - 1]),
        )
