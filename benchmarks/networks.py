"""Other networks and sizes, with the memory that each needs."""

import collections
import math
import statistics
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.alone import serve_alone
from benchmarks.graphs import SOURCE, backbone, road_like
from benchmarks.oracle import Oracle, check_published
from benchmarks.report import number, plot, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample, trial_of
from benchmarks.trial import calls, stopwatch
from stream_dsssp import Engine, Graph, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.simulation.workloads import generate

SIZES = (10_000, 100_000, 1_000_000)
SOAK_EVENTS, SOAK_PARTS = 5_000_000, 50


def best_connected_source(graph: Graph) -> str:
    """Of a few vertices, the one that reaches the most: in a directed graph some reach nothing."""
    candidates = [graph.ids.name(index) for index in np.linspace(0, graph.vertex_count - 1, 5, dtype=int)]
    return max(candidates, key=lambda vertex: np.isfinite(Oracle(graph, vertex).distances()).sum())


def as_plain_graph(path: Path) -> tuple[Graph, str]:
    """With a source. No peer knows of banned turns, so a map is measured without them."""
    graph = replace(read_graph(path), copies=None)
    return graph, best_connected_source(graph)


def other_networks(others: dict[str, tuple[Graph, str]], repeats: int, plots: Path) -> None:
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
    for name, (graph, source) in others.items():
        _measure(name, graph, source, repeats)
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


def cost_of_turns(paths: list[Path], repeats: int) -> None:
    """The answers with turns are checked by the tests, as SciPy cannot judge them."""
    table("Traffic with a map's restrictions, against without", "Map", "Epsilon 0.05", "Exact")
    for path in paths:
        if (graph := read_graph(path)).copies is None:
            continue
        plain = replace(graph, copies=None)
        source, shares = best_connected_source(plain), {EPSILON: [], 0: []}
        for seed in range(repeats):
            events = list(generate(plain, "traffic", count=50_000, seed=seed))
            for epsilon, measured in shares.items():
                seconds: list[float] = []
                for each in (plain, graph):
                    prepared = calls(Engine(each, source, epsilon), events)
                    with stopwatch(seconds):
                        for method, arguments in prepared:
                            method(*arguments)
                measured.append(seconds[0] / seconds[1])
        row(path.name, *map(spread, shares.values()))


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
