"""The demo's network, its watched sites, and the incidents that befall it."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from random import Random

import numpy as np

from stream_dsssp.engine.engine import Engine
from stream_dsssp.files.graphs import read_graph
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.events import Event

TOPOLOGY = "caida/2024-08/7018"
WATCH_COUNT = 12
OPEN_INCIDENTS = 40
# Past the default tolerance twice over, so that failing a watched route always alerts.
LEAST_DETOUR = 1.11


class Backbone:
    def __init__(self) -> None:
        import topohub

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "backbone.json")
            path.write_text(json.dumps(topohub.get(TOPOLOGY)))
            self.graph: Graph = read_graph(path, weight="dist")
        degrees = np.bincount(np.concatenate([self.graph.tails, self.graph.heads]))
        names = self.graph.names or ()
        # The busiest sites, among those with a name of their own.
        self.source, *sites = (
            self.graph.ids.name(index)
            for index in np.argsort(-degrees, kind="stable")
            if names[index] and names.count(names[index]) == 1
        )
        engine = Engine(self.graph, self.source, 0)
        self.watches = list(islice((site for site in sites if _feels_failures(engine, site)), WATCH_COUNT))

    def name(self, vertex: str) -> str:
        index = self.graph.ids.find(vertex)
        return (self.graph.names[index] if self.graph.names and index >= 0 else None) or f"site {vertex}"

    def incidents(self) -> Iterator[Event]:
        """Failures and slowdowns, each repaired after a while. One in twenty hits a watched route."""
        random, engine = Random(7), Engine(self.graph, self.source)
        links = [(u, v) for u, v, _ in self.graph.edges()]
        troubled: list[tuple[str, str]] = []
        while True:
            route = engine.route(random.choice(self.watches)) if random.random() < 1 / 20 else None
            u, v = random.choice(list(pairwise(route)) if route else links)
            if (u, v) in troubled or (v, u) in troubled:
                continue
            troubled.append((u, v))
            if random.random() < 0.4:
                engine.delete(u, v)
                yield Event("delete", u, v)
            else:
                weight = round(engine.weight(u, v) * random.uniform(1.2, 2.5), 1)
                engine.increase(u, v, weight)
                yield Event("increase", u, v, weight)
            if len(troubled) > OPEN_INCIDENTS:
                engine.restore(*troubled[0])
                yield Event("restore", *troubled.pop(0))


def repairs(events: Iterable[Event]) -> list[Event]:
    """What restores every link that these events left failed or slowed."""
    last_ops = {(event.u, event.v): event.op for event in events}
    return [Event("restore", u, v) for (u, v), op in last_ops.items() if op != "restore"]


def _feels_failures(engine: Engine, site: str) -> bool:
    detours = []
    for link in pairwise(engine.route(site) or ()):
        engine.delete(*link)
        detours.append(engine.distance(site))
        engine.restore(*link)
    return min(detours) > LEAST_DETOUR * engine.distance(site)
