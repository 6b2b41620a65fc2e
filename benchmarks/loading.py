"""From a file to the first answer, beside pandas and SciPy. Every run has a fresh process."""

import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import memory_megabytes, number, ratios, row, spread, table
from stream_dsssp import Engine, read_graph

SIZES = (100_000, 1_000_000)
CHECKED = range(1, 50_000, 97)

Result = tuple[float, float, list[float]]  # seconds, peak megabytes, and some distances


def write_files(folder: Path, vertices: int) -> list[Path]:
    """A grid with 1.4 edges a vertex, numbered and listed at random."""
    rng, side = np.random.default_rng(0), round(vertices**0.5)
    grid = 1 + rng.permutation(side * side).reshape(side, side)
    across = np.column_stack([grid[:, :-1].ravel(), grid[:, 1:].ravel()])
    down = np.column_stack([grid[:-1].ravel(), grid[1:].ravel()])
    ends = rng.permutation(np.concatenate([across, down[rng.random(len(down)) < 0.4]]))
    edges = np.column_stack([ends, rng.integers(1, 5000, len(ends))])
    table_path, dimacs_path = folder / "graph.csv", folder / "graph.gr"
    np.savetxt(table_path, edges, "%d,%d,%d", header="source,target,weight", comments="")
    arcs = np.hstack([edges, edges[:, [1, 0, 2]]]).reshape(-1, 3)
    np.savetxt(dimacs_path, arcs, "a %d %d %d", header=f"p sp {side * side} {len(arcs)}", comments="")
    return [dimacs_path, table_path]


def ours(path: Path) -> Result:
    started = time.perf_counter()
    engine = Engine(read_graph(path), 1)
    return time.perf_counter() - started, memory_megabytes(), [engine.distance(vertex) for vertex in CHECKED]


def theirs(path: Path) -> Result:
    import pandas
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    started, is_dimacs = time.perf_counter(), path.suffix == ".gr"
    layout = {"sep": " ", "skiprows": 1, "header": None, "usecols": [1, 2, 3]} if is_dimacs else {}
    tails, heads, weights = (column.to_numpy() for _, column in pandas.read_csv(path, **layout).items())
    size = max(tails.max(), heads.max()) + 1
    distances = dijkstra(
        csr_array((weights, (tails, heads)), shape=(size, size)), directed=is_dimacs, indices=1
    )
    return time.perf_counter() - started, memory_megabytes(), distances[CHECKED].tolist()


def fresh(load: Callable[[Any], Result], given: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(load, given).result()


def loading(repeats: int) -> None:
    table("Loading", "File", "Vertices", "Seconds", "pandas + SciPy", "Ratio", "Peak MB")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            for path in write_files(Path(folder), size):
                runs = [(*fresh(ours, path), *fresh(theirs, path)) for _ in range(repeats)]
                seconds, megabytes, answers, peer_seconds, _, truths = zip(*runs, strict=True)
                if answers != truths:
                    raise SystemExit(f"WRONG: the distances from {path.name} differ from SciPy's")
                medians = [number(statistics.median(values)) for values in (seconds, peer_seconds)]
                kind = "DIMACS" if path.suffix == ".gr" else "CSV"
                row(
                    kind, f"{size:,}", *medians, spread(ratios(seconds, peer_seconds)), number(max(megabytes))
                )
