"""Seeded graphs to measure on. The source of each is vertex "0"."""

import math

import numpy as np
from numpy.typing import NDArray

from stream_dsssp import Graph
from stream_dsssp.events.event import Event

SOURCE = "0"


def road_like(vertices: int, seed: int = 0) -> Graph:
    """A street grid with gaps, fast arterials and bends, so that most vertices have two neighbours."""
    rng = np.random.default_rng(seed)
    side = max(3, round(math.sqrt(vertices / 3.27)))
    junctions = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([junctions[:, :-1].ravel(), junctions.T[:, :-1].ravel()])
    heads = np.concatenate([junctions[:, 1:].ravel(), junctions.T[:, 1:].ravel()])
    is_arterial = np.tile(np.repeat(np.arange(side) % 8 == 0, side - 1), 2)
    kept = is_arterial | (rng.random(len(tails)) < 0.72)
    lengths = (rng.uniform(60, 180, len(tails)) * np.where(is_arterial, 0.6, 1.0))[kept]

    pieces = rng.geometric(0.4, len(lengths))
    last = np.cumsum(pieces) - 1
    bends = side * side + np.arange(pieces.sum()) - np.repeat(np.arange(len(pieces)), pieces)
    piece_tails, piece_heads = bends - 1, bends.copy()
    piece_tails[last - pieces + 1], piece_heads[last] = tails[kept], heads[kept]
    weights = np.repeat(lengths / pieces, pieces) * rng.uniform(0.5, 1.5, len(bends))

    # Real files number their vertices and list their edges in no helpful order.
    names = rng.permutation(int(bends.max()) + 1)
    centre = junctions[side // 16 * 8, side // 16 * 8]
    names[np.flatnonzero(names == 0)], names[centre] = names[centre], 0
    order = rng.permutation(len(weights))
    return Graph.from_arrays(names[piece_tails][order], names[piece_heads][order], weights[order].round(2))


def backbone() -> tuple[Graph, str]:
    """A real backbone of 594 sites, and its best-connected site."""
    import topohub

    links = topohub.get("caida/2024-08/7018")["edges"]
    graph = Graph.from_edges((link["source"], link["target"], link["dist"]) for link in links)
    return graph, busiest_vertex(graph)


def busiest_vertex(graph: Graph) -> str:
    return graph.ids.name(int(np.bincount(np.concatenate([graph.tails, graph.heads])).argmax()))


def cores(vertices: int, access: float, count: int = 1) -> Graph:
    """A chain of complete cores, with weights from 10 to 20, behind one long access link."""
    size = (vertices - 1) // count
    parts = [(np.array([0]), np.array([1]), np.array([access]))]
    for core in range(count):
        first = 1 + core * size
        parts.append(_complete(first, size))
        if core:
            ties = np.arange(size // 4)
            parts.append((first - 1 - ties, first + ties, np.full(len(ties), 20.0)))
    return Graph.from_arrays(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def shortcuts(vertices: int, access: float) -> tuple[Graph, list[Event]]:
    """A complete core behind a long link and a row of shortcuts, and the events that spoil those in turn.

    Each event sends the route round a bypass, which moves the whole core by more than the slack inside
    it. So a tree on the graph itself, exact or not, scans all m edges for each of the n / 4 events.
    """
    count = vertices // 4
    stops = np.arange(1, count + 1)
    bypasses = stops + vertices - 1 - count
    parts = [
        (np.array([0]), np.array([1]), np.array([access])),
        (stops, stops + 1, np.full(count, 0.001)),
        (stops, bypasses, np.full(count, 1.5)),
        (bypasses, stops + 1, np.full(count, 1.5)),
        _complete(count + 1, vertices - 1 - 2 * count),
    ]
    graph = Graph.from_arrays(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    ends = [(str(stop), str(stop + 1)) for stop in stops]
    return graph, [Event("increase", u, v, 5.0) if int(u) % 2 else Event("delete", u, v) for u, v in ends]


def falling_path(vertices: int, access: float) -> tuple[Graph, list[Event]]:
    """A complete core behind a long link and a path, whose edges fall or gain a bypass in turn."""
    count = vertices // 4
    stops = np.arange(1, count + 1)
    parts = [
        (np.array([0]), np.array([1]), np.array([access])),
        (stops, stops + 1, np.full(count, 3.0)),
        _complete(count + 1, vertices - 1 - count),
    ]
    events = []
    for stop in stops.tolist():
        u, v, bypass = str(stop), str(stop + 1), f"bypass {stop}"
        inserts = [Event("insert", u, bypass, 0.001), Event("insert", bypass, v, 0.001)]
        events += inserts if stop % 2 else [Event("set", u, v, 0.001)]
    return Graph.from_arrays(*(np.concatenate(column) for column in zip(*parts, strict=True))), events


def _complete(first: int, size: int) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    tails, heads = np.triu_indices(size, 1)
    return first + tails, first + heads, np.random.default_rng(first).uniform(10, 20, len(tails))
