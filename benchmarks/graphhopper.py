"""Compares car routes with GraphHopper 10.2's on the same extracts. It needs a JDK, 17 or later.

    mvn dependency:copy -Dartifact=com.graphhopper:graphhopper-web:10.2 -DoutputDirectory=build
    python -m benchmarks.graphhopper build/graphhopper-web-10.2.jar EXTRACT...

The two assume different speeds, so what is legal is compared by the length of the shortest route.
"""

import argparse
import math
import random
import statistics
import subprocess
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.report import row, table
from stream_dsssp import Engine, Graph, read_graph

SOURCES, TRIPS_FROM_EACH = 10, 20
SAME_POINT = 3e-6  # degrees
SAME_LENGTH = 0.01
VERDICTS = (
    "Within 1%",
    "Shorter: turns round",
    "Shorter: other",
    "Longer: road left out",
    "Longer: barrier",
    "Longer: other",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jar")
    parser.add_argument("extracts", type=Path, nargs="+")
    options = parser.parse_args()
    graphs = [read_graph(path) for path in options.extracts]
    trips = list(map(random_trips, graphs))
    with tempfile.TemporaryDirectory() as folder:
        command = [
            "java",
            "-Xmx600m",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            options.jar,
            str(Path(__file__).with_name("GraphHopperRoutes.java")),
        ]
        for number, graph in enumerate(graphs):
            assert graph.coordinates is not None
            np.savetxt(
                f"{folder}/{number}", graph.coordinates[np.array(trips[number])].reshape(-1, 4), "%.7f"
            )
            command += [str(options.extracts[number]), f"{folder}/{number}"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        columns = (
            "Extract",
            "Trips",
            "Median time ratio",
            "Within 1%, ignoring turns and barriers",
            *VERDICTS,
        )
        table("Our routes beside GraphHopper's", *columns)
        for number, graph in enumerate(graphs):
            answers = Path(f"{folder}/{number}.out").read_text().splitlines()
            row(options.extracts[number].name, *compare(graph, trips[number], answers))


def random_trips(graph: Graph) -> list[tuple[int, int]]:
    rng, vertices = random.Random(0), range(graph.vertex_count)
    sources = rng.sample(vertices, SOURCES)
    return [
        (source, end) for source in sources for end in rng.sample(vertices, TRIPS_FROM_EACH) if end != source
    ]


def compare(graph: Graph, trips: list[tuple[int, int]], answers: list[str]) -> list[object]:
    """Only trips that GraphHopper makes between the very same points count."""
    assert graph.coordinates is not None
    assert graph.lengths is not None
    by_length = replace(graph, weights=graph.lengths)
    graphs = (graph, by_length, replace(by_length, turns=None, copies=None))
    tree, barriers = KDTree(graph.coordinates), set(graph.turns.impassable.tolist() if graph.turns else ())
    verdicts, ratios, agreed_without_turns, engines = Counter[str](), [], 0, {}
    for (source, end), answer in zip(trips, answers, strict=True):
        numbers = np.array(answer.split(), float)
        points = numbers[2:].reshape(-1, 2)
        if not len(points) or np.abs(points[[0, -1]] - graph.coordinates[[source, end]]).max() > SAME_POINT:
            continue
        if source not in engines:
            engines = {source: [Engine(one, graph.ids.name(source), 0) for one in graphs]}
        seconds, metres, without_turns = (engine.distance(graph.ids.name(end)) for engine in engines[source])
        ratios.append(seconds / numbers[0])
        agreed_without_turns += math.isclose(without_turns, numbers[1], rel_tol=SAME_LENGTH)
        if math.isclose(metres, numbers[1], rel_tol=SAME_LENGTH):
            verdict = 0
        elif metres < numbers[1]:
            route = engines[source][1].route(graph.ids.name(end)) or []
            verdict = 1 if any(u == v for u, v in zip(route, route[2:], strict=False)) else 2
        else:
            gaps, passed = tree.query(points[1:-1])
            verdict = 3 if (gaps > SAME_POINT).any() else 5 if barriers.isdisjoint(passed.tolist()) else 4
        verdicts[VERDICTS[verdict]] += 1
    ratio = f"{statistics.median(ratios):.2f}"
    return [len(ratios), ratio, agreed_without_turns, *(verdicts[verdict] for verdict in VERDICTS)]


if __name__ == "__main__":
    main()
