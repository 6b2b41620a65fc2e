"""Seeded event streams for a graph. Every event is valid after those before it.

A stream that only takes away (traffic, closures, adversary) ends when nothing is left to take.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from random import Random

import numpy as np

from stream_dsssp.engine.checks import checked_sources, require_vertices
from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.event import Event
from stream_dsssp.events.packing import packed
from stream_dsssp.graph.graph import Graph
from stream_dsssp.simulation.edge_pool import EdgePool

WORKLOADS = ("traffic", "creep", "closures", "adversary", "recovery", "dense", "mixed", "snapshots")
DELETION_SHARE = 0.05
SLOWDOWN = (1.05, 2.0)
CREEP = (1.01, 1.05)
ACCESS_CREEP = (1.0001, 1.001)
SNAPSHOT_SHARE, SNAPSHOT_CLOSURES, CONGESTION = 0.95, 0.002, (0.9, 1.6)
MOST_OPEN_INCIDENTS = 1000
MOST_NEW_VERTICES = 100
DEFAULT_TARGETS = 100


def generate(
    graph: Graph,
    name: str,
    *,
    count: int | None,
    seed: int,
    sources: Iterable[str] = (),
    watches: Iterable[str] = (),
) -> Iterator[Event]:
    """At most `count` events of the named workload; with None, as many as there are."""
    if name not in WORKLOADS:
        raise InputError(f"unknown workload {quoted(name)}; the workloads are {', '.join(WORKLOADS)}")
    sources, watches = tuple(sources), tuple(watches)
    if sources:
        sources = checked_sources(graph, sources)
    elif name in ("adversary", "dense"):
        raise InputError(f"the {name} workload needs a source; give --source")
    require_vertices(graph, watches, "watched vertex")
    if not graph.edge_count:
        return iter(())
    pool = EdgePool(graph, Random(seed))
    streams = {
        "traffic": lambda: _traffic(pool),
        "creep": lambda: _creep(pool),
        "closures": lambda: _closures(pool),
        "adversary": lambda: _adversary(pool, Engine(graph, sources), watches),
        "recovery": lambda: _recovery(pool),
        "dense": lambda: _dense(pool, _access_link(graph, sources[0])),
        "mixed": lambda: _mixed(pool, {*sources}, {*watches}),
        "snapshots": lambda: _snapshots(pool),
    }
    return itertools.islice(streams[name](), count)


def _incident(pool: EdgePool, edge: int) -> Event:
    return pool.delete(edge) if pool.random.random() < DELETION_SHARE else pool.increase(edge, *SLOWDOWN)


def _traffic(pool: EdgePool) -> Iterator[Event]:
    while pool:
        yield _incident(pool, pool.pick())


def _creep(pool: EdgePool) -> Iterator[Event]:
    while True:
        yield pool.increase(pool.pick(), *CREEP)


def _closures(pool: EdgePool) -> Iterator[Event]:
    while pool:
        yield pool.delete(pool.pick())


def _dense(pool: EdgePool, access_link: int) -> Iterator[Event]:
    while True:
        yield pool.increase(access_link, *ACCESS_CREEP)


def _snapshots(pool: EdgePool) -> Iterator[Event]:
    """Nearly every edge is measured again, in as many records as that takes. They share the snapshot's id."""
    for number in itertools.count(1):
        draws = ((edge, pool.random.random()) for edge in range(pool.graph.edge_count))
        rows = [
            Event("set", *pool.ends(edge), pool.measurement(edge, *CONGESTION), id=f"snapshot-{number}")
            if draw >= SNAPSHOT_CLOSURES
            else Event("delete", *pool.ends(edge), id=f"snapshot-{number}")
            for edge, draw in draws
            if draw < SNAPSHOT_SHARE
        ]
        yield from packed(rows, "json")


def _access_link(graph: Graph, source: str) -> int:
    index = graph.ids.find(source)
    edges = np.flatnonzero((graph.tails == index) | ((graph.heads == index) & (not graph.directed)))
    if not len(edges):
        raise InputError(f"the dense workload needs an edge out of the source, and {quoted(source)} has none")
    return int(edges[graph.weights[edges].argmin()])


def _adversary(pool: EdgePool, engine: Engine, watches: Iterable[str]) -> Iterator[Event]:
    """Traffic, always on the engine's current route to a watch; to other vertices once those are cut off."""
    random, sources = pool.random, {*engine.sources}
    targets = [vertex for vertex in watches if vertex not in sources]
    while True:
        if not targets:
            reachable = [v for v, far in engine.distances().items() if far < math.inf and v not in sources]
            if not reachable:
                return
            targets = random.sample(reachable, min(DEFAULT_TARGETS, len(reachable)))
        place = random.randrange(len(targets))
        route = engine.route(targets[place])
        if route is None:
            targets[place] = targets[-1]
            targets.pop()
            continue
        step = random.randrange(len(route) - 1)
        u, v = route[step], route[step + 1]
        event = _incident(pool, pool.between(u, v))
        if event.weight is None:
            engine.delete(u, v)
        else:
            engine.increase(u, v, event.weight)
        yield event


def _open_incidents(size: int) -> int:
    """How many things may be wrong at once: a twentieth of the network, within reason."""
    return max(1, min(MOST_OPEN_INCIDENTS, size // 20))


def _recovery(pool: EdgePool) -> Iterator[Event]:
    troubled: deque[int] = deque()
    most = _open_incidents(len(pool))
    while True:
        troubled.append(pool.pick())
        yield _incident(pool, troubled[-1])
        if len(troubled) > most or not pool:
            yield pool.restore(troubled.popleft())


def _mixed(pool: EdgePool, sources: set[str], watches: set[str]) -> Iterator[Event]:
    """Every operation, each undone after a while, so that neither distances nor memory drift.

    Sources stay up, and the caller's watches stay on.
    """
    graph, random = pool.graph, pool.random
    incidents = _recovery(pool)
    down: deque[str] = deque()
    watched: deque[str] = deque()
    most = _open_incidents(graph.vertex_count // 20)
    spurs = _spurs(pool)
    while True:
        draw = random.random()
        vertex = graph.ids.name(random.randrange(graph.vertex_count)) if draw >= 0.96 else ""
        if draw < 0.75 or not pool:
            yield next(incidents)
        elif draw < 0.94:
            # Relative to the loaded weight, so that repeats do not compound.
            yield pool.set(pool.pick(), 0.8, 1.25)
        elif draw < 0.96:
            yield next(spurs)
        elif draw < 0.98:
            if len(down) >= most:
                yield Event("enable", vertex=down.popleft())
            elif vertex not in sources and vertex not in down:
                down.append(vertex)
                yield Event("disable", vertex=vertex)
        elif len(watched) >= most:
            yield Event("unwatch", vertex=watched.popleft())
        elif vertex not in watches and vertex not in watched:
            watched.append(vertex)
            yield Event("watch", vertex=vertex)


def _spurs(pool: EdgePool) -> Iterator[Event]:
    """Inserts and deletes, over and over, a fixed set of detours through new vertices."""
    graph, random = pool.graph, pool.random
    links = []
    for number in range(min(MOST_NEW_VERTICES, graph.edge_count)):
        vertex = f"new-{number}"
        while vertex in graph:
            vertex += "'"
        edge = random.randrange(graph.edge_count)
        u, v = pool.ends(edge)
        weight = float(graph.weights[edge]) * random.uniform(0.4, 0.8)
        links += [(u, vertex, weight), (vertex, v, weight)]
    while True:
        yield from (Event("insert", *link) for link in links)
        yield from (Event("delete", u, v) for u, v, _ in links)
