"""Seeded event streams for a graph. Every event is valid after those before it.

A stream that never restores an edge (traffic, closures, adversary) ends when all its edges are deleted.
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
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex
from stream_dsssp.graph.graph import Graph
from stream_dsssp.simulation.edge_pool import EdgePool

WORKLOADS = ("traffic", "creep", "closures", "adversary", "recovery", "dense", "mixed", "snapshots")
DELETION_SHARE = 0.05
SLOWDOWN = (1.05, 2.0)
CREEP = (1.01, 1.05)
ACCESS_CREEP = (1.0001, 1.001)
SNAPSHOT_SHARE, SNAPSHOT_CLOSURES, CONGESTION = 0.95, 0.002, (0.9, 1.6)
MOST_OPEN_TROUBLES = 1000
MOST_NEW_VERTICES = 100
DEFAULT_TARGETS = 100
MOST_TARGETED_SOURCES = 8  # of pairs; the adversary needs an engine for each


def generate(
    graph: Graph,
    name: str,
    *,
    count: int | None,
    seed: int,
    sources: Iterable[str] = (),
    watches: Iterable[WatchKey] = (),
) -> Iterator[Event]:
    """At most `count` events of the named workload; with None, as many as there are."""
    if name not in WORKLOADS:
        raise InputError(f"unknown workload {quoted(name)}; the workloads are {', '.join(WORKLOADS)}")
    sources, watches = tuple(sources), tuple(watches)
    if sources:
        sources = checked_sources(graph, sources)
    pairs = [key for key in watches if not isinstance(key, str)]
    every_source = [*sources, *(source for source, _ in pairs)]
    if name in ("adversary", "dense") and not every_source:
        raise InputError(f"the {name} workload needs a source; give --source, or pairs in a --watch-file")
    require_vertices(graph, (source_and_vertex(key)[1] for key in watches), "watched vertex")
    require_vertices(graph, every_source, "the pair's source")
    if not graph.edge_count:
        return iter(())
    pool = EdgePool(graph, Random(seed))
    streams = {
        "traffic": lambda: _traffic(pool),
        "creep": lambda: _creep(pool),
        "closures": lambda: _closures(pool),
        "adversary": lambda: _adversary(pool, sources, watches),
        "recovery": lambda: _recovery(pool),
        "dense": lambda: _dense(pool, _access_link(graph, every_source[0])),
        "mixed": lambda: _mixed(pool, {*every_source}, {*watches}, [source for source, _ in pairs]),
        "snapshots": lambda: _snapshots(pool),
    }
    return itertools.islice(streams[name](), count)


def _trouble(pool: EdgePool, edge: int) -> Event:
    return pool.delete(edge) if pool.random.random() < DELETION_SHARE else pool.increase(edge, *SLOWDOWN)


def _traffic(pool: EdgePool) -> Iterator[Event]:
    while pool:
        yield _trouble(pool, pool.pick())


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
    """Measures nearly every edge again. A large snapshot takes several records, which share its id."""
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


def _adversary(pool: EdgePool, sources: tuple[str, ...], watches: tuple[WatchKey, ...]) -> Iterator[Event]:
    """Traffic, always on the current route to a watch, and to other vertices once those are cut off."""
    random = pool.random
    pair_sources = list(dict.fromkeys(key[0] for key in watches if not isinstance(key, str)))
    engines: dict[str | None, Engine] = {None: Engine(pool.graph, sources)} if sources else {}
    for start in random.sample(pair_sources, min(MOST_TARGETED_SOURCES, len(pair_sources))):
        engines[start] = Engine(pool.graph, start)
    targets = [
        (engines[source], vertex)
        for source, vertex in map(source_and_vertex, watches)
        if source in engines and vertex not in engines[source].sources
    ]
    while targets or (targets := _reachable_targets(engines.values(), random)):
        place = random.randrange(len(targets))
        route = targets[place][0].route(targets[place][1])
        if route is None:
            targets[place] = targets[-1]
            targets.pop()
            continue
        hop = random.randrange(len(route) - 1)
        u, v = route[hop], route[hop + 1]
        event = _trouble(pool, pool.between(u, v))
        for engine in engines.values():
            if event.weight is None:
                engine.delete(u, v)
            else:
                engine.increase(u, v, event.weight)
        yield event


def _reachable_targets(engines: Iterable[Engine], random: Random) -> list[tuple[Engine, str]]:
    reachable = [
        (engine, vertex)
        for engine in engines
        for vertex, distance in engine.distances().items()
        if distance < math.inf and vertex not in engine.sources
    ]
    return random.sample(reachable, min(DEFAULT_TARGETS, len(reachable)))


def _most_troubles(size: int) -> int:
    """How many things may be wrong at once: a twentieth of the network, up to a maximum."""
    return max(1, min(MOST_OPEN_TROUBLES, size // 20))


def _recovery(pool: EdgePool) -> Iterator[Event]:
    troubled: deque[int] = deque()
    most = _most_troubles(len(pool))
    while True:
        troubled.append(pool.pick())
        yield _trouble(pool, troubled[-1])
        if len(troubled) > most or not pool:
            yield pool.restore(troubled.popleft())


def _mixed(
    pool: EdgePool, sources: set[str], watches: set[WatchKey], pair_sources: list[str]
) -> Iterator[Event]:
    """Every operation, each undone after a while, so that neither distances nor memory drift.

    Sources stay up, and the caller's watches stay on. If there are pairs, the watches that come and go are
    pairs too, since the network may have no source of its own.
    """
    graph, random = pool.graph, pool.random
    troubles = _recovery(pool)
    down: deque[str] = deque()
    watched: deque[WatchKey] = deque()
    most = _most_troubles(graph.vertex_count // 20)
    detours = _new_detours(pool)
    while True:
        draw = random.random()
        vertex = graph.ids.name(random.randrange(graph.vertex_count)) if draw >= 0.96 else ""
        if draw < 0.75 or not pool:
            yield next(troubles)
        elif draw < 0.94:
            # Relative to the loaded weight, so that repeats do not compound.
            yield pool.set(pool.pick(), 0.8, 1.25)
        elif draw < 0.96:
            yield next(detours)
        elif draw < 0.98:
            if len(down) >= most:
                yield Event("enable", vertex=down.popleft())
            elif vertex not in sources and vertex not in down:
                down.append(vertex)
                yield Event("disable", vertex=vertex)
        elif len(watched) >= most:
            yield _watch_event("unwatch", watched.popleft())
        else:
            key = (random.choice(pair_sources), vertex) if pair_sources else vertex
            if key not in watches and key not in watched:
                watched.append(key)
                yield _watch_event("watch", key)


def _watch_event(op: str, key: WatchKey) -> Event:
    source, vertex = source_and_vertex(key)
    return Event(op if source is None else f"{op}_pair", source=source, vertex=vertex)


def _new_detours(pool: EdgePool) -> Iterator[Event]:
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
