"""Translates an undirected graph's changes for a directed one, in which an edge may be two arcs."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.events.event import Event
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.conditions.saved import Fields, SavedConditions


class TwoWay:
    """A change holds for both directions. On a one-way road, the change to the missing arc stays dormant."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def saved(self, saved: SavedConditions) -> SavedConditions:
        edges = [
            row._replace(u=u, v=v)
            for row in saved.edges
            for u, v in self._ways(row.u, row.v, None, row.inserted)
        ]
        incidents = [
            fields
            | {name: [*map(list, _both_ways(fields[name]))] for name in ("edges", "pinned") if name in fields}
            for fields in saved.incidents
        ]
        links, dormant = self._rows(saved.links), self._rows(saved.dormant)
        return replace(saved, edges=edges, links=links, dormant=dormant, incidents=incidents)

    def events(self, event: Event) -> list[Event]:
        if event.incident is not None:
            incident = replace(event.incident, edges=_both_ways(event.incident.edges))
            return [Event(event.op, id=event.id, incident=incident)]
        if event.u is None:
            return [event]
        return [
            Event(event.op, u, v, event.weight, link=event.link, speed=event.speed)
            for u, v in self._ways(event.u, event.v, event.link, event.op == "insert")
        ]

    def _rows(self, rows: Iterable[Fields]) -> list[Fields]:
        restated = []
        for row in rows:
            if "u" not in row:
                restated.append(row)
                continue
            ways = self._ways(row["u"], row["v"], row.get("link"), row["op"] == "insert")
            restated += [row | {"u": u, "v": v} for u, v in ways]
        return restated

    def _ways(self, u: str, v: str, link: str | None, is_insert: bool) -> list[tuple[str, str]]:
        """If the file already has the road, an insert only sets its weight, and must not make it two-way."""
        both = [(u, v), (v, u)]
        return (is_insert and [way for way in both if self._is_in_file(*way, link)]) or both

    def _is_in_file(self, u: str, v: str, link: str | None) -> bool:
        graph, (keys, edges) = self._graph, self._sorted_arcs
        key = graph.ids.find(u) << 32 | graph.ids.find(v)
        position = int(keys.searchsorted(key))
        if position == len(keys) or keys[position] != key:
            return False
        return link is None or graph.links is None or link in dict(graph.links.on_edge(int(edges[position])))

    @cached_property
    def _sorted_arcs(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        keys = self._graph.tails.astype(np.int64) << 32 | self._graph.heads
        edges = np.argsort(keys)
        return keys[edges], edges


def _both_ways(edges: Iterable[Any]) -> tuple[tuple[str, ...], ...]:
    return tuple(dict.fromkeys(way for u, v, *link in edges for way in ((u, v, *link), (v, u, *link))))
