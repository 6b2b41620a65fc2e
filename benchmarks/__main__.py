"""`make bench`. Prints Markdown tables, and fails if any answer is outside the promise."""

import argparse
import tempfile
from functools import cache, partial
from pathlib import Path

from benchmarks import dense, networks, roads, steps
from benchmarks.backlog import backlog
from benchmarks.earlier import against_release
from benchmarks.graphs import SOURCE, road_like
from benchmarks.latency import latency
from benchmarks.loading import loading, write_files
from benchmarks.maps import huge_map, maps
from benchmarks.report import machine
from benchmarks.rig import on_kafka
from benchmarks.risks import risks
from benchmarks.sources import many_sources
from benchmarks.throughput import cold_start, throughput
from stream_dsssp import Engine, Graph, InputError, read_graph

SUITES = (
    "roads",
    "service",
    "latency",
    "backlog",
    "steps",
    "epsilon",
    "networks",
    "long",
    "dense",
    "loading",
    "million",
    "maps",
    "cold",
    "sources",
    "risks",
    "turns",
    "huge",
    "release",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument(
        "--graph", type=Path, help="a road network; by default a generated one of 100,000 vertices"
    )
    parser.add_argument("--source", help="by default a well-connected vertex")
    parser.add_argument("--suites", nargs="+", choices=(*SUITES, "all"), default=SUITES[:2])
    parser.add_argument("--also", type=Path, nargs="+", default=[], help="more graphs to measure on")
    parser.add_argument("--release", type=Path, help="a built checkout of an earlier release")
    parser.add_argument(
        "--matrix", type=Path, nargs="+", default=[], help="a real dense graph at several times"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plots", type=Path, default=Path("build/plots"))
    options = parser.parse_args()
    repeats, plots = options.repeats, options.plots
    try:
        graph = read_graph(options.graph) if options.graph else road_like(100_000)
        source = options.source or (networks.best_connected_source(graph) if options.graph else SOURCE)
        Engine(graph, source)
    except InputError as error:
        parser.error(str(error))

    name = options.graph.name if options.graph else "Generated roads"
    print(
        f"{name}: {graph.vertex_count:,} vertices, {graph.edge_count:,} edges, source {source}. {machine()}."
    )
    print(f"Medians of {repeats} runs, with the lowest and highest in brackets.")

    @cache
    def others() -> dict[str, tuple[Graph, str]]:
        return {path.name: networks.as_plain_graph(path) for path in options.also}

    def beside_release() -> None:
        if options.release:
            matrix = {path.name: networks.as_plain_graph(path) for path in options.matrix[:1]}
            against_release(options.release.resolve(), graph, source, others() | matrix, repeats)
        else:
            print("\nNo earlier release was measured: give --release.")

    suites = {
        "roads": lambda: (
            roads.against_peers(graph, source, repeats),
            roads.variants(graph, source, repeats),
        ),
        "service": lambda: on_kafka(options.graph, graph, source, partial(throughput, repeats=repeats)),
        "latency": lambda: on_kafka(options.graph, graph, source, partial(latency, repeats=repeats)),
        "backlog": backlog,
        "steps": lambda: (
            steps.snapshots(graph, source, options.matrix, repeats),
            steps.limits(graph, source, repeats),
        ),
        "epsilon": lambda: roads.rate_against_epsilon(graph, source, repeats, plots),
        "networks": lambda: networks.other_networks(others(), repeats, plots),
        "long": lambda: networks.long_run(graph, source),
        "dense": lambda: (
            dense.against_networkit(next(iter(options.matrix), None), repeats),
            dense.growth(plots),
        ),
        "loading": lambda: loading(repeats),
        "million": lambda: on_a_million(repeats),
        "maps": lambda: maps(repeats),
        "cold": lambda: on_kafka(options.graph, graph, source, partial(cold_start, repeats=repeats)),
        "sources": lambda: many_sources(graph, source, repeats),
        "risks": lambda: risks({name: (graph, source)} | others(), repeats),
        "turns": lambda: networks.cost_of_turns(options.also, repeats),
        "huge": huge_map,
        "release": beside_release,
    }
    for suite in SUITES if "all" in options.suites else options.suites:
        suites[suite]()
    print("\nEvery answer checked was within the promise.")


def on_a_million(repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, _ = write_files(Path(folder), 1_000_000)
        graph = read_graph(path)
        on_kafka(path, graph, networks.best_connected_source(graph), partial(throughput, repeats=repeats))


if __name__ == "__main__":
    main()
