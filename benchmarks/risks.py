"""One failure away, beside the plain way: a SciPy solve for each edge on the watches' routes."""

import math
import statistics
import time
from itertools import combinations, pairwise
from typing import Any

from benchmarks.graphs import backbone
from benchmarks.oracle import Oracle
from benchmarks.report import number, row, spread, table
from benchmarks.roads import reachable_sample
from stream_dsssp import Graph
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.watch_keys import source_and_vertex
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.risks import RiskOptions, Risks

CHECKED_WATCHES = 4


def risks(networks: dict[str, tuple[Graph, str]], repeats: int) -> None:
    columns = ("Network", "Watches", "Seconds", "In SciPy solves", "Solves the plain way", "At risk")
    table("Every single link failure, from taking the copy to the last row", *columns)
    for name, (graph, source) in networks.items():
        for count in (100, 1000):
            _measure(name, graph, source, reachable_sample(graph, source, count), repeats)
    graph, source = backbone()
    _measure(
        "The backbone, a full mesh",
        graph,
        source,
        [*combinations(reachable_sample(graph, source, 50), 2)],
        repeats,
    )


def _measure(name: str, graph: Graph, source: str, watches: list[Any], repeats: int) -> None:
    processor = Processor(graph, source)
    processor.configure(dict.fromkeys(watches))
    processor.start()
    oracle, seconds, solves = Oracle(graph, source), [], []
    for _ in range(repeats):
        started = time.perf_counter()
        rows = Risks(ExactCopy(processor), RiskOptions()).by_watch()
        seconds.append(time.perf_counter() - started)
        solves.append(seconds[-1] / oracle.dijkstra_seconds())
    for found in rows[:: len(rows) // CHECKED_WATCHES]:
        _check(graph, found)
    routes = ((source_and_vertex(key)[0], processor.answer(key, True).route) for key in watches)
    plain = len({(start, step) for start, route in routes for step in pairwise(route)})
    at_risk = sum(found["at_risk"] for found in rows)
    row(
        name, number(len(watches)), number(statistics.median(seconds)), spread(solves), number(plain), at_risk
    )


def _check(graph: Graph, found: dict[str, Any]) -> None:
    oracle = Oracle(graph, found["source"])
    oracle.apply(map(parse_event, found["failure"]))
    if not math.isclose(
        oracle.by_name()[found["vertex"]], math.inf if found["worst"] is None else found["worst"]
    ):
        raise SystemExit(f"WRONG: the failure named for {found['vertex']} does not give its worst distance")
