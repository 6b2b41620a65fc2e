"""This code beside a built checkout of an earlier release, taking turns on the same jobs."""

import io
import os
import pickle
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.graphs import SOURCE, backbone, busiest_vertex, cores, road_like
from benchmarks.report import number, ratios, row, spread, table
from benchmarks.roads import EPSILON, EVENTS, reachable_sample
from stream_dsssp import Graph
from stream_dsssp.events.codec import encode
from stream_dsssp.simulation.workloads import generate

HERE = Path(__file__).resolve().parent
Job = tuple[str, Graph, tuple[Any, ...]]


def against_release(
    release: Path, graph: Graph, source: str, others: dict[str, tuple[Graph, str]], repeats: int
) -> None:
    def compare(
        name: str, count: int, ours: Job, theirs: Job | None = None, epsilon: float = EPSILON
    ) -> None:
        runs = [_in_turns((HERE.parent, ours), (release, theirs or ours)) for _ in range(repeats)]
        (_, answers), (_, their_answers) = runs[0]
        if not np.allclose(answers, their_answers, rtol=(1 + epsilon) ** 2 - 1 + 1e-9, atol=0):
            raise SystemExit(f"WRONG: the two releases disagree on {name}")
        now, before = ([count / run[side][0] for run in runs] for side in range(2))
        row(name, *(number(statistics.median(rates)) for rates in (before, now)), spread(ratios(now, before)))

    def on_engine(name: str, on: Graph, start: str, calls: list[Any], epsilons: Any = (EPSILON, 0)) -> None:
        for epsilon in epsilons:
            job = "engine_calls", on, (start, epsilon, calls)
            compare(
                f"{name}, {f'epsilon {epsilon}' if epsilon else 'exact'}", len(calls), job, epsilon=epsilon
            )

    table("Beside the earlier release, per second", "Job", "Earlier", "Now", "Ratio")
    for workload in ("traffic", "closures"):
        on_engine(workload.capitalize(), graph, source, _calls(graph, source, workload, EVENTS[workload]))
    on_engine("Inserts", graph, source, _inserts(graph, 20_000))
    for name, (other, start) in ({"The backbone": backbone()} | others).items():
        on_engine(f"{name}, recovery", other, start, _calls(other, start, "recovery", 150_000))
    dense = cores(1000, 1e5)
    on_engine("A dense core's access link", dense, SOURCE, _calls(dense, SOURCE, "dense", 10_000), [EPSILON])
    large = road_like(1_000_000)
    compare("Starting on a million vertices", 1, ("engine_start", large, (busiest_vertex(large),)))

    events = generate(graph, "traffic", count=20_000, seed=0)
    values = [encode(event.as_dict(), "msgpack") for event in events]
    compare("Every vertex watched", len(values), ("networks", graph, ([(source, list(graph.ids))], values)))
    places = reachable_sample(graph, source, 150)
    sources, watches = places[:50], [places[50 + 2 * index :][:2] for index in range(50)]
    pairs = [(start, vertex) for start, ends in zip(sources, watches, strict=True) for vertex in ends]
    compare(
        "50 sources, against 50 networks",
        len(values),
        ("networks", graph, ([((), pairs)], values)),
        ("networks", graph, (list(zip(sources, watches, strict=True)), values)),
    )


def _calls(graph: Graph, source: str, workload: str, count: int) -> list[Any]:
    events = generate(graph, workload, count=count, seed=0, sources=[source])
    return [(one.op, (one.u, one.v) if one.weight is None else (one.u, one.v, one.weight)) for one in events]


def _inserts(graph: Graph, count: int) -> list[Any]:
    """Each edge chosen gets a way round it through a new vertex, which is shorter half of the time."""
    chance = random.Random(0)
    return [
        ("insert", (end, f"new-{index}", weight * chance.uniform(0.3, 0.7)))
        for index, (u, v, weight) in enumerate(chance.sample(list(graph.edges()), count // 2))
        for end in (u, v)
    ]


def _in_turns(*contenders: tuple[Path, Job]) -> list[tuple[float, list[float]]]:
    """Each one's seconds and answers. They alternate in short parts, so both meet the same noise."""
    with ExitStack() as stack:
        turns = [stack.enter_context(_started(*contender)) for contender in contenders]
        results: list[list[Any]] = [[] for _ in turns]
        while not (results[0] and isinstance(results[0][-1], list)):
            for take_turn, so_far in zip(turns, results, strict=True):
                so_far.append(take_turn())
    return [(sum(seconds), answers) for _preparation, *seconds, answers in results]


@contextmanager
def _started(checkout: Path, job: Job) -> Iterator[Callable[[], Any]]:
    name, graph, arguments = job
    ids = np.array(list(graph.ids))
    ids = ids.astype(np.int64) if all(vertex.isdecimal() for vertex in graph.ids) else ids
    columns = ids[graph.tails], ids[graph.heads], graph.weights, graph.directed
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump((name, columns, arguments), file)
        file.flush()
        command = [sys.executable, str(HERE / "contender.py"), file.name]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        with subprocess.Popen(
            command, 0, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as one:
            output = io.BufferedReader(one.stdout)

            def take_turn() -> Any:
                one.stdin.write(b".")
                return pickle.load(output)

            yield take_turn
