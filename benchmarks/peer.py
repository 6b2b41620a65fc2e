"""NetworKit's DynDijkstra, the speed peer.

After some falls its update never returns, so it runs in a child process. A child that stalls is ended, and
a fresh one goes on from the next event. Neither the stalled update nor the fresh start counts against it.
"""

import gc
import math
import mmap
import multiprocessing
import time
from collections.abc import Callable, Sequence
from typing import Any

from stream_dsssp import Graph

Step = tuple[int, int, float, float]  # two ends, the old weight and the new one

# An update has stalled once it has taken this many SciPy solves, and at least a second.
STALL_SOLVES = 40
NEXT_STEP, SECONDS = 0, 1


def networkit_rate(graph: Graph, source: str, steps: Sequence[Step], dijkstra_seconds: float) -> float:
    import networkit

    theirs = networkit.Graph(graph.vertex_count, weighted=True, directed=graph.directed)
    for edge in zip(graph.tails.tolist(), graph.heads.tolist(), graph.weights.tolist(), strict=True):
        theirs.addEdge(*edge)
    prepared = [_prepared(theirs, *step) for step in steps if step[2] != step[3]]

    def run(start: int, progress: Any) -> None:
        gc.disable()
        search = networkit.distance.DynDijkstra(theirs, graph.ids.find(source))
        search.run()
        progress[NEXT_STEP], started = start, time.perf_counter()
        for done, (change, arguments, event) in enumerate(prepared[start:], start + 1):
            change(*arguments)
            search.update(event)
            progress[NEXT_STEP], progress[SECONDS] = done, time.perf_counter() - started

    start, seconds = 0, 0.0
    while start < len(prepared):
        reached, taken = _until_stalled(run, start, max(1.0, STALL_SOLVES * dijkstra_seconds))
        for change, arguments, _ in prepared[start : reached + 1]:
            change(*arguments)
        start, seconds = reached + 1, seconds + taken
    return len(steps) / seconds


def _prepared(theirs: Any, tail: int, head: int, old: float, new: float) -> tuple[Any, tuple[Any, ...], Any]:
    from networkit.dynamics import GraphEvent, GraphEventType

    if new == math.inf:
        return theirs.removeEdge, (tail, head), GraphEvent(GraphEventType.EDGE_REMOVAL, tail, head, old)
    if old == math.inf:
        return theirs.addEdge, (tail, head, new), GraphEvent(GraphEventType.EDGE_ADDITION, tail, head, new)
    return theirs.setWeight, (tail, head, new), GraphEvent(GraphEventType.EDGE_WEIGHT_UPDATE, tail, head, new)


def _until_stalled(run: Callable[[int, Any], None], start: int, patience: float) -> tuple[int, float]:
    """The first step that the child did not finish, and the seconds that those before it took."""
    progress = memoryview(mmap.mmap(-1, 16)).cast("d")
    progress[NEXT_STEP] = seen = -1
    child = multiprocessing.get_context("fork").Process(target=run, args=(start, progress), daemon=True)
    child.start()
    while child.exitcode is None and (seen < 0 or seen != progress[NEXT_STEP]):
        seen = progress[NEXT_STEP]
        child.join(patience)
    if child.exitcode:
        raise SystemExit(f"NetworKit failed with status {child.exitcode}")
    child.kill()
    child.join()
    return int(progress[NEXT_STEP]), progress[SECONDS]
