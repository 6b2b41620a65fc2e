"""A seeded network with parallel links, pairs and incidents: a processor, and a plain model of the same."""

import copy
import math

import pandas as pd

from stream_dsssp import Graph
from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.processor import Processor
from tests.support.model import dijkstra, street_edges

NOW, HOUR = 1_800_000_000_000, 3_600_000
# Whether it is directed, reversed, and has link ids.
KINDS = [(False, False, False), (False, False, True), (True, False, True), (True, True, False)]


def key_of(row):
    return (row["source"], row["vertex"]) if row.get("pair") else row["vertex"]


def number_of(distance):
    return math.inf if distance is None else distance


class LinkedNetwork:
    def __init__(self, rng, draw, directed, reverse, has_ids):
        self.rng, self.directed, self.reverse, self.has_ids = rng, directed, reverse, has_ids
        edges = street_edges(rng, draw, directed, 5)
        rows = [(u, v, "-".join(sorted((u, v))), weight) for u, v, weight in edges]
        if has_ids:
            rows += [(u, v, f"spare {link} {u}", draw(rng)) for u, v, link, _ in rng.sample(rows, 20)]
        frame = pd.DataFrame(rows, columns=["u", "v", "link", "weight"])
        frame = frame if has_ids else frame.drop(columns="link")
        graph = Graph.from_frame(frame, directed=directed, link_column="link" if has_ids else None)
        self.usual = {row[:3]: row[3] for row in rows}
        self.weights, self.disabled, self.incidents = dict(self.usual), set(), {}
        self.vertices, self.sources = list(graph.ids), ["0", rng.choice(list(graph.ids)[1:])]
        pairs = [(source, vertex) for source in ("2", "7") for vertex in rng.sample(self.vertices, 5)]
        self.limits = dict.fromkeys([*rng.sample(self.vertices, 10), "0", *pairs])
        for key, distance in self.distances().items():
            self.limits[key] = rng.choice([None, min(distance * rng.choice([0.9, 1.37, 3.1]), 1e300)])
        self.processor = Processor(graph, self.sources, reverse=reverse, clock=NOW)
        self.processor.configure(self.limits)
        self.processor.start()

    def send(self, **fields):
        self.processor.process(parse_event(fields))

    def add_trouble(self, count):
        for number in range(count):
            row, roll = self.rng.choice(list(self.weights)), self.rng.random()
            named = {"u": row[0], "v": row[1]} | ({"link": row[2]} if self.has_ids else {})
            if roll < 0.25:
                self.weights[row] = math.inf
                self.send(op="delete", **named)
            elif roll < 0.6:
                self.weights[row] = 3 * self.usual[row] + 1
                self.send(op="set", weight=self.weights[row], **named)
            elif roll < 0.65:
                self.disabled.add(row[0])
                self.send(op="disable", vertex=row[0])
            else:
                self.add_incident(f"fault {number}", NOW - HOUR, self.rng.choice([None, NOW + 5 * HOUR]))

    def plan_works(self, count):
        """Returns the coming moments at which any incident begins or ends."""
        for number in range(count):
            start = NOW + self.rng.randint(1, 8) * HOUR
            self.add_incident(
                f"works {number}", start, self.rng.choice([None, start + HOUR, start + 3 * HOUR])
            )
        times = {moment for *_, start, end in self.incidents.values() for moment in (start, end)}
        return sorted(moment for moment in times if moment and moment > NOW)

    def add_incident(self, name, start, end):
        ends, factor = self.rng.choice(list(self.weights))[:2], self.rng.choice([None, 4.0])
        self.incidents[name] = ends, factor or math.inf, start, end
        self.send(op="incident", id=name, edges=[list(ends)], factor=factor, start=start, end=end)

    def active_at(self, time):
        return {
            name for name, (*_, start, end) in self.incidents.items() if start <= time < (end or math.inf)
        }

    def distances(self, time=NOW, without_vertex=None, without_link=None):
        down, arcs = self.disabled | {without_vertex}, []
        active = [self.incidents[name] for name in self.active_at(time)]
        for (u, v, link), weight in self.weights.items():
            factor = max([factor for ends, factor, *_ in active if ends == (u, v)], default=1.0)
            if link != without_link and factor < math.inf and not down & {u, v}:
                ways = [(u, v), (v, u)] if not self.directed else [(v, u) if self.reverse else (u, v)]
                arcs += [(*way, weight * factor) for way in ways]
        sources = {key[0] for key in self.limits if isinstance(key, tuple)}
        found = {source: dijkstra(arcs, {source} - down) for source in sources}
        plain = dijkstra(arcs, set(self.sources) - down)
        return {
            key: found[key[0]].get(key[1], math.inf) if isinstance(key, tuple) else plain.get(key, math.inf)
            for key in self.limits
        }

    def is_fine(self, key, distances):
        limit = self.limits[key]
        return distances[key] < math.inf and (limit is None or distances[key] <= limit * (1 + 1e-13))

    def failures(self, kinds):
        """Each as a vertex and a link, of which one is None."""
        links = {link for _, _, link in self.weights} if "links" in kinds else ()
        return [(None, link) for link in links] + [(vertex, None) for vertex in self.vertices]

    def may_fail(self, vertex, key, kinds):
        if vertex is None or vertex in (key if isinstance(key, tuple) else [key]):
            return vertex is None
        if vertex in self.sources and (isinstance(key, str) or "sources" in kinds):
            return "sources" in kinds
        return "vertices" in kinds

    def with_only(self, causes):
        return self._keeping(causes, True)

    def with_all_but(self, causes):
        return self._keeping(causes, False)

    def _keeping(self, causes, if_named):
        twin = copy.copy(self)
        faults = [cause for cause in causes if cause["kind"] != "incident"]
        rows = {
            (c["u"], c["v"], c.get("link", "-".join(sorted((c["u"], c["v"]))))) for c in faults if "u" in c
        }
        vertices, ids = {cause.get("vertex") for cause in faults}, {cause.get("id") for cause in causes}
        twin.weights = {
            row: w if (row in rows) == if_named else self.usual[row] for row, w in self.weights.items()
        }
        twin.disabled = {vertex for vertex in self.disabled if (vertex in vertices) == if_named}
        twin.incidents = {name: it for name, it in self.incidents.items() if (name in ids) == if_named}
        return twin
