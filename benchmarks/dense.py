"""Dense graphs: how total work grows with n, with and without the paper's threshold scales."""

import statistics
import time
from pathlib import Path

import numpy as np

from benchmarks.alone import serve_alone
from benchmarks.graphs import SOURCE, cores, falling_path, shortcuts
from benchmarks.report import number, plot, ratios, row, spread, table
from benchmarks.roads import EPSILON, reachable_sample, trial_of
from benchmarks.trial import Trial
from stream_dsssp import Engine, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.simulation.workloads import generate

SIZES = (250, 500, 1000, 2000)
ACCESS = 1e5
ENGINES = {"exact": (0.0, "never"), "base tree alone": (EPSILON, "never"), "full engine": (EPSILON, "auto")}


def _shortcuts(size: int) -> Trial:
    graph, events = shortcuts(size, ACCESS)
    return Trial(graph, SOURCE, events)


def _falls(size: int) -> Trial:
    graph, events = falling_path(size, ACCESS)
    return Trial(graph, SOURCE, events)


def _access_link(size: int, access: float = ACCESS, count: int | None = None, chained: int = 1) -> Trial:
    graph = cores(size, access, chained)
    return Trial(graph, SOURCE, generate(graph, "dense", count=count or size, seed=0, sources=[SOURCE]))


def _attacked_chain(size: int) -> Trial:
    """The adversary may raise the access link, the only way in, but not delete it."""
    graph, rng = cores(size, ACCESS, 4), np.random.default_rng(0)
    adversary, watches, events = Engine(graph, SOURCE, 0), reachable_sample(graph, SOURCE, 100), []
    for _ in range(2 * size):
        route = adversary.route(watches[rng.integers(len(watches))])
        if route is None or len(route) < 2:
            continue
        step = rng.integers(len(route) - 1)
        u, v = route[step : step + 2]
        if step and rng.random() < 0.2:
            events.append(Event("delete", u, v))
            adversary.delete(u, v)
        else:
            events.append(
                Event("increase", u, v, adversary.weight(u, v) * (rng.uniform(1.05, 2) if step else 1.001))
            )
            adversary.increase(u, v, events[-1].weight)
    return Trial(graph, SOURCE, events)


FAMILIES = {
    "shortcuts": _shortcuts,
    "access link": _access_link,
    "attacked chain": _attacked_chain,
    "falls": _falls,
}


def growth(plots: Path) -> None:
    """Totals include building the engine, as the paper's total update time does."""
    table(
        f"Growth from n = {SIZES[0]} to {SIZES[-1]:,}",
        *(
            "Family",
            "Engine",
            "Work exponent",
            "Time exponent",
            "Work at the largest n",
            "Seconds",
            "Peak MB",
        ),
    )
    work_panels, time_panels = [], []
    for family, make in FAMILIES.items():
        totals: dict[str, list[tuple[float, float]]] = {name: [] for name in ENGINES}
        for size in SIZES:
            trial = make(size)
            for name, (epsilon, thresholds) in ENGINES.items():
                started = time.perf_counter()
                engine = Engine(trial.graph, SOURCE, epsilon, thresholds=thresholds)
                seconds = time.perf_counter() - started + trial.run(engine)
                totals[name].append((engine.stats()["arcs_scanned"], seconds))
        megabytes = serve_alone(trial.graph, SOURCE, [], [trial.events]).peak_megabytes
        work_lines, time_lines = {}, {}
        for name, points in totals.items():
            work, seconds = zip(*points, strict=True)
            slopes = [f"{np.polyfit(np.log(SIZES), np.log(values), 1)[0]:.2f}" for values in (work, seconds)]
            work_lines[f"{name}, slope {slopes[0]}"] = (SIZES, work)
            time_lines[f"{name}, slope {slopes[1]}"] = (SIZES, seconds)
            row(
                family,
                name,
                *slopes,
                number(work[-1]),
                number(seconds[-1]),
                number(megabytes) * (name == "full engine"),
            )
        work_panels.append((family, "n", "counted work", work_lines))
        time_panels.append((family, "n", "seconds", time_lines))
    plot(plots / "dense.png", work_panels + time_panels, len(FAMILIES))


def against_networkit(matrix: Path | None, repeats: int) -> None:
    table(
        "Dense graphs, updates per second",
        "Stream",
        "NetworKit",
        "Full engine",
        "x NetworKit",
        "Base tree alone",
    )
    # Every access-link event costs NetworKit the same full pass, so its first 200 give its rate.
    streams = [
        ("n = 1,000, access link from 100,000", _access_link(1000, count=10_000), 200),
        ("n = 1,000, access link from 1,000", _access_link(1000, 1e3, 10_000), 200),
        ("n = 1,000 in four cores", _access_link(1000, count=10_000, chained=4), 200),
        ("n = 1,000, shortcuts", _shortcuts(1000), None),
    ]
    if matrix is not None:
        graph = read_graph(matrix)
        for workload in ("traffic", "adversary"):
            streams.append((f"{matrix.name}, {workload}", trial_of(graph, graph.ids.name(0), workload), None))
    for name, trial, first in streams:
        runs = [
            (trial.networkit_rate(first), trial.rate(EPSILON), trial.rate(EPSILON, "never"))
            for _ in range(repeats)
        ]
        peer, ours, alone = zip(*runs, strict=True)
        medians = [number(statistics.median(rates)) for rates in (peer, ours, alone)]
        row(name, medians[0], medians[1], spread(ratios(ours, peer)), medians[2])
