"""A plain model of a changing network, with its own Dijkstra, and seeded graphs and events to drive it."""

import heapq
import math
import random
from itertools import combinations, count, pairwise

from stream_dsssp import Graph
from stream_dsssp.events.event import Event

TOLERANCE = 1e-9

WEIGHTS = {
    "spread": lambda rng: rng.uniform(1, 100),
    "ties": lambda rng: float(rng.randint(1, 3)),
    "zeros": lambda rng: rng.choice([0.0, 0.0, 1.0, 2.5]),
    "extreme": lambda rng: rng.choice([0.0, 1e-12, 1e-3, 1.0, 1e9, 1e18, 1e290]),
}


def dijkstra(arcs, sources):
    leaving = {}
    for tail, head, weight in arcs:
        leaving.setdefault(tail, []).append((head, weight))
    distances = {}
    queue = sorted((0.0, source) for source in sources)
    while queue:
        distance, vertex = heapq.heappop(queue)
        if vertex not in distances:
            distances[vertex] = distance
            for head, weight in leaving.get(vertex, ()):
                if head not in distances and weight < math.inf:
                    heapq.heappush(queue, (distance + weight, head))
    return distances


def at_most(smaller, larger):
    return smaller <= larger * (1 + TOLERANCE)


class Model:
    def __init__(self, edges, sources, directed=False, reverse=False):
        self.reverse = reverse
        self.graph = Graph.from_edges(edges, directed=directed)
        self.directed = directed
        self.sources = list(sources)
        self.weights = {self.key(u, v): weight for u, v, weight in edges}
        self.originals = dict(self.weights)
        self.vertices = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
        self.disabled = set()

    def key(self, u, v):
        return (u, v) if self.directed or u < v else (v, u)

    def apply(self, op, *fields):
        if op == "disable":
            self.disabled.add(fields[0])
        elif op == "enable":
            self.disabled.discard(fields[0])
        else:
            key = self.key(*fields[:2])
            if key not in self.weights:
                self.originals[key] = fields[2]
                self.vertices += [end for end in key if end not in self.vertices]
            reset = math.inf if op == "delete" else self.originals[key]
            self.weights[key] = fields[2] if len(fields) == 3 else reset

    def arcs(self):
        for (u, v), weight in self.weights.items():
            if u not in self.disabled and v not in self.disabled:
                yield u, v, weight
                if not self.directed:
                    yield v, u, weight

    def distances(self):
        found = dijkstra(self.arcs(), set(self.sources) - self.disabled)
        return {vertex: found.get(vertex, math.inf) for vertex in self.vertices}

    def watched(self, keys):
        """The distance of each plain watch or pair, whose ends need not exist."""
        arcs = [(v, u, weight) if self.reverse else (u, v, weight) for u, v, weight in self.arcs()]
        ends = {
            key: ((key[0],), key[1]) if isinstance(key, tuple) else ((*self.sources,), key) for key in keys
        }
        usable = set(self.vertices) - self.disabled
        found = {starts: dijkstra(arcs, usable.intersection(starts)) for starts in {*dict(ends.values())}}
        return {key: found[starts].get(vertex, math.inf) for key, (starts, vertex) in ends.items()}

    def distance(self, key):
        return self.watched([key])[key]

    def route_length(self, route):
        assert route[0] in self.sources
        return self.length(route)

    def length(self, route):
        assert not self.disabled & set(route)
        return sum(self.weights[self.key(u, v)] for u, v in pairwise(route))

    def live_edges(self):
        return [key for key, weight in self.weights.items() if weight < math.inf]

    def rise(self, rng, edge, deletions=0.15):
        if rng.random() < deletions:
            return ("delete", *edge)
        weight = self.weights[self.key(*edge)] or rng.choice([0.0, 1e-6, 1.0])
        return ("increase", *edge, min(weight * rng.choice([1.001, 1.03, 1.2, 2, 50]), 1e300))

    def any_update(self, rng, draw):
        edge = rng.choice(list(self.weights))
        roll = rng.random()
        if roll < 0.4 and self.weights[edge] < math.inf:
            return self.rise(rng, edge, deletions=0.3)
        if roll < 0.6:
            return ("set", *edge, draw(rng))
        if roll < 0.75:
            return ("restore", *edge)
        if roll < 0.85:
            fresh = [f"new{len(self.vertices)}.{end}" for end in range(8)]
            return ("insert", *rng.sample(self.vertices + fresh, 2), draw(rng))
        if roll < 0.92 or not self.disabled:
            return ("disable", rng.choice(self.vertices))
        return ("enable", rng.choice(sorted(self.disabled)))


def as_event(update):
    op, *fields = update
    return Event(op, vertex=fields[0]) if op in ("disable", "enable") else Event(op, *fields)


def check_engine(engine, model, routes=True):
    for vertex, truth in model.distances().items():
        lower, upper = engine.bounds(vertex)
        distance = engine.distance(vertex)
        if truth == math.inf:
            assert (lower, upper, distance, engine.route(vertex)) == (math.inf, math.inf, math.inf, None)
            continue
        assert at_most(lower, truth), vertex
        assert at_most(truth, distance), vertex
        assert distance <= upper
        assert at_most(upper, (1 + engine.epsilon) * truth), vertex
        if routes:
            route = engine.route(vertex)
            assert (route[0], route[-1]) == (engine.nearest_source(vertex), vertex)
            assert at_most(model.route_length(route), distance)


def sparse_edges(rng, size, draw, directed=False):
    """A long thin tree with some chords, so that routes are deep and have detours."""
    pairs = {(rng.randrange(max(0, vertex - 4), vertex), vertex) for vertex in range(1, size)}
    pairs |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(size // 2)}
    if directed:
        pairs |= {(v, u) for u, v in sorted(pairs) if rng.random() < 0.6}
    return [(str(u), str(v), draw(rng)) for u, v in sorted(pairs)]


def street_edges(rng, draw, directed=False, junctions=8):
    """Mostly what can be folded: chains, dead ends, side loops, parallel streets and a ring of its own."""
    names, pairs = count(junctions), []

    def street(start, end, length):
        stops = [start, *(next(names) for _ in range(length)), *([] if end is None else [end])]
        ways = rng.choice([(1,), (-1,), (1, -1), (1, -1), (1, -1)]) if directed else (1,)
        pairs.extend(pair[::way] for pair in pairwise(stops) for way in ways)
        return stops

    for start in range(junctions):
        stops = street(start, (start + 1) % junctions, rng.choice([1, 2, 9]))
        street(start, rng.randrange(junctions), rng.choice([2, 3]))
        street(rng.choice(stops), None, rng.choice([0, 1, 3]))
        if rng.random() < 0.5:
            street(rng.choice(stops), rng.choice(stops), 2)
    ring = next(names)
    street(ring, ring, 4)
    return [(str(u), str(v), draw(rng)) for u, v in pairs]


def clustered_edges(rng, clusters=3, size=12, access=1e5, draw=lambda rng: rng.uniform(1, 4)):
    """Dense clusters, loosely tied to each other, far from the source "s"."""
    edges = [("s", "0.0", access), ("s", f"{clusters - 1}.1", 1.7 * access)]
    for cluster in range(clusters):
        edges += [(f"{cluster}.{u}", f"{cluster}.{v}", draw(rng)) for u, v in combinations(range(size), 2)]
        if cluster:
            edges += [(f"{cluster - 1}.{end}", f"{cluster}.{end}", draw(rng)) for end in range(2)]
    return edges


def seeded(*parts):
    return random.Random(repr(parts))
