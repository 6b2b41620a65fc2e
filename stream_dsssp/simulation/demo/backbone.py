"""The demo's network, its watches, and its random failures and slowdowns."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from random import Random

import numpy as np

from stream_dsssp.engine.engine import Engine
from stream_dsssp.events.event import Event
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.files.graphs import read_graph_as
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.graph.graph import Graph

TOPOLOGY = "caida/2024-08/7018"
CREDIT = "AS 7018: CAIDA's data, from topohub"
SITE_COUNT, PAIR_COUNT = 12, 3
OPEN_TROUBLES = 40
# More than the default tolerance applied twice, so that a failure on a site's route always brings an alert.
LEAST_DETOUR = 1.11
# A watch's limit is about this many times its usual distance.
HEADROOM = 1.3


class Backbone:
    def __init__(self) -> None:
        import topohub

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "backbone.json")
            path.write_text(json.dumps(topohub.get(TOPOLOGY)))
            graph = read_graph_as(path, ReadOptions(weight="dist"))
        self.graph: Graph = replace(graph, unit="km", credit=CREDIT)
        degrees = np.bincount(np.concatenate([self.graph.tails, self.graph.heads]))
        names = self.graph.names or ()
        # The busiest sites, among those with a name of their own.
        self.source, *sites = (
            self.graph.ids.name(index)
            for index in np.argsort(-degrees, kind="stable")
            if names[index] and names.count(names[index]) == 1
        )
        engine = Engine(self.graph, self.source, 0)
        detours = ((site, _least_detour(engine, site)) for site in sites)
        chosen = dict(islice((pair for pair in detours if pair[1] > LEAST_DETOUR), SITE_COUNT))
        self.sites = list(chosen)
        usual: dict[WatchKey, float] = {site: engine.distance(site) for site in chosen}
        for start, end in islice(zip(self.sites[::2], self.sites[1::2], strict=True), PAIR_COUNT):
            usual[start, end] = Engine(self.graph, start, 0).distance(end)
        self.watches = {key: round(HEADROOM * distance, -1) for key, distance in usual.items()}
        self.fragile_sites = sorted(chosen, key=chosen.__getitem__, reverse=True)

    def name(self, vertex: str) -> str:
        index = self.graph.ids.find(vertex)
        return (self.graph.names[index] if self.graph.names and index >= 0 else None) or f"site {vertex}"

    def watch_name(self, key: WatchKey) -> str:
        return self.name(key) if isinstance(key, str) else f"{self.name(key[0])} to {self.name(key[1])}"

    def link_name(self, u: str, v: str) -> str:
        return f"{self.name(u)} - {self.name(v)}"

    def troubles(self) -> Iterator[Event]:
        """Failures and slowdowns, each repaired after a while. One in twenty hits a watched route."""
        random, engine = Random(7), Engine(self.graph, self.source)
        links = [(u, v) for u, v, _ in self.graph.edges()]
        troubled: list[tuple[str, str]] = []
        while True:
            route = engine.route(random.choice(self.sites)) if random.random() < 1 / 20 else None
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
            if len(troubled) > OPEN_TROUBLES:
                engine.restore(*troubled[0])
                yield Event("restore", *troubled.pop(0))


def repairs(events: Iterable[Event]) -> list[Event]:
    """The events that restore every link that these events left failed or slowed."""
    last_ops = {(event.u, event.v): event.op for event in events if event.u is not None}
    return [Event("restore", u, v) for (u, v), op in last_ops.items() if op != "restore"]


def _least_detour(engine: Engine, site: str) -> float:
    """How many times farther the site is, at least, when a link of its route fails."""
    detours = []
    for link in pairwise(engine.route(site) or ()):
        engine.delete(*link)
        detours.append(engine.distance(site))
        engine.restore(*link)
    return min(detours) / engine.distance(site)
