"""Seeded networks with parallel links, and events of every kind for them, good and bad."""

import dataclasses

import numpy as np

from stream_dsssp import Graph
from stream_dsssp.graph.links import Links
from tests.support.model import sparse_edges


def with_links(rows, directed=False):
    """A graph from `(u, v, weight, link id)` rows."""
    graph = Graph.from_edges([row[:3] for row in rows], directed=directed)
    number = {(u, v): edge for edge, (u, v, _) in enumerate(graph.edges())}
    edges = [number[u, v] if (u, v) in number else number[v, u] for u, v, *_ in rows]
    weights = np.array([row[2] for row in rows], float)
    return dataclasses.replace(graph, links=Links([row[3] for row in rows], np.array(edges), weights))


class Story:
    """Weights are whole numbers, so that distances often land exactly on a limit."""

    def __init__(
        self, rng, has_links, directed=False, size=25, beat=1000, incident_ids=6, most_rows=250, pairs=0
    ):
        """Incidents begin and end within a few `beat` milliseconds of `now`. With 0 they have no times.

        With `pairs`, that many are watched from the start, and events watch and unwatch more.
        """
        self.rng, self.has_links, self.now, self.beat = rng, has_links, 1.8e12, beat
        self.incident_ids, self.most_rows = incident_ids, most_rows
        edges = sparse_edges(rng, size, lambda rng: float(rng.randint(1, 30)), directed)
        self.rows = [(u, v, weight, f"L{index}") for index, (u, v, weight) in enumerate(edges)]
        if has_links:
            twins = rng.sample(edges, size // 2)
            self.rows += [
                (u, v, w + rng.randint(0, 9), rng.choice(["spare", f"S{u}-{v}", None])) for u, v, w in twins
            ]
        self.graph = (
            with_links(self.rows, directed) if has_links else Graph.from_edges(edges, directed=directed)
        )
        self.vertices = list(self.graph.ids)
        self.watches = {
            vertex: rng.choice([None, float(rng.randint(10, 70))]) for vertex in self.vertices[::2]
        }
        self.pairs = [(rng.choice(self.vertices[:4]), rng.choice(self.vertices)) for _ in range(pairs)]
        self.watches |= {pair: rng.choice([None, float(rng.randint(10, 70))]) for pair in self.pairs}

    def record(self):
        rng, roll = self.rng, self.rng.random()
        if roll < 0.1:
            members = [self.event() for _ in range(rng.randint(0, 6))] + [{}, [], 7][
                : rng.choice([0, 0, 0, 3])
            ]
            return rng.choice([members, {"op": "bundle", "id": "duct", "events": members}])
        if roll < 0.2:
            rows = rng.choices(self.rows, k=rng.choice([1, 4, 40]))
            weights = [rng.choice([None, -1, *range(1, 30), 2.5]) for _ in rows]
            columns = {name: [row[at] for row in rows] for name, at in (("u", 0), ("v", 1), ("link", 3))}
            names = rng.choice([("u", "v"), ("u", "v", "link"), ("link",)])
            return {"op": "set_many", "weight": weights} | {name: columns[name] for name in names}
        return {"op": "prune"} if roll < 0.21 else self.event()

    def event(self):
        rng, roll = self.rng, self.rng.random()
        weight, vertex = float(rng.randint(1, 40)), rng.choice([*self.vertices, "new 1", "new 2"])
        if roll < 0.5:
            op = rng.choice(["delete", "increase", "set", "set", "restore", "restore"])
            return {"op": op, "weight": weight} | self.subject()
        if roll < 0.58:
            row = vertex, rng.choice(self.vertices), weight, rng.choice([None, "spare", f"N{len(self.rows)}"])
            if len(self.rows) < self.most_rows:
                self.rows.append(row)
            else:
                row = rng.choice(self.rows)
            return dict(zip(("u", "v", "weight", "link"), row, strict=True)) | {"op": "insert"}
        if roll < 0.68:
            return {"op": rng.choice(["disable", *["enable"] * 6]), "vertex": vertex}
        if roll < 0.71 and self.pairs:
            return self.pair_event(vertex, weight)
        if roll < 0.73:
            return {
                "op": rng.choice(["watch", "watch", "unwatch"]),
                "vertex": vertex,
                "limit": rng.choice([None, weight]),
            }
        return self.incident() if roll < 0.88 else {"op": "clear", "id": rng.randrange(self.incident_ids)}

    def pair_event(self, vertex, limit):
        """Sources come and go, and one of them is in the graph only while an insert has put it there."""
        rng = self.rng
        rare = [
            (source, end) for source in ("new 1", self.vertices[-1]) for end in (source, self.vertices[1])
        ]
        source, vertex = rng.choice(rng.choice([self.pairs, rare, [(self.vertices[2], vertex)]]))
        op = rng.choice(["watch_pair", "watch_pair", "unwatch_pair"])
        return {"op": op, "source": source, "vertex": vertex, "limit": rng.choice([None, limit])}

    def subject(self):
        u, v, _, link = self.rng.choice(self.rows)
        return self.rng.choice(
            [{"u": u, "v": v}, {"u": v, "v": u}, {"u": u, "v": v, "link": link}, {"link": link}]
        )

    def incident(self):
        rng = self.rng
        fields = {
            "op": "incident",
            "id": rng.randrange(self.incident_ids),
            "factor": rng.choice([None, None, 1, 1.5, 3]),
        }
        u, v, _, link = rng.choice(self.rows)
        by_link = [{"links": [link or "none"]}, {"edges": [[u, v, link or "none"]]}] * self.has_links
        fields |= rng.choice([{"edges": [[u, v], rng.choice(self.rows)[:2]]}, {"vertices": [v]}, *by_link])
        start = self.now + self.beat * rng.randint(-5, 10)
        times = {"start": start, "end": start + self.beat * rng.randint(0, 15)}
        return fields | {name: int(time) for name, time in times.items() if self.beat and rng.random() < 0.6}
