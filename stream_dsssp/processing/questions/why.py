"""Explains why a vertex is farther than it is in the graph file.

A *fault* is a failure, slowdown or incident. All faults are undone on the copy, while improvements stay. The
faults on the usual route are the first causes. Applying them gives a detour, whose faults are the next
causes. This repeats until the route is as long as the present one. Each detour costs a step on the copy for
its edges, and one for each disabled vertex.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.watch_keys import WatchKey, key_fields, source_and_vertex
from stream_dsssp.limits import MAX_CAUSES
from stream_dsssp.processing.questions.exact_copy import ExactCopy, finite, is_longer

INF = math.inf
Cause = dict[str, Any]


def why(copy: ExactCopy, key: WatchKey) -> dict[str, Any]:
    """Each cause has `detour`: 0 on the usual route, 1 on the first detour, and so on."""
    source, _ = source_and_vertex(key)
    if source is not None and source not in copy.engine:
        raise UpdateError("unknown_vertex", f"the graph has no vertex {quoted(source)}")
    distance, _ = copy.distance_and_route(key)
    faults = _Faults(copy)
    faults.return_to_file()
    usual, route = copy.distance_and_route(key)
    faults.apply_improvements()
    length = usual
    if usual == INF:  # only inserts lead there
        length, route = copy.distance_and_route(key)
    causes: dict[str, Cause] = {}
    detour = 0
    while is_longer(distance, length) and len(causes) <= MAX_CAUSES:
        found = faults.apply_those_on(route)
        for cause in found:
            causes.setdefault(str(cause.get("id", cause)), cause | {"detour": detour})
        if not found and detour:
            break
        length, route = copy.distance_and_route(key)
        detour += 1
    answer = key_fields(key) | {"distance": finite(distance), "usual": finite(usual)}
    return answer | {"causes": [*causes.values()][:MAX_CAUSES], "more_causes": len(causes) > MAX_CAUSES}


def _position(cause: Cause, order: dict[str, int]) -> int:
    """Orders causes along a route. A vertex gets twice its index, and an edge the sum of its ends'."""
    ends = [cause["vertex"]] * 2 if "vertex" in cause else [cause["u"], cause["v"]]
    indexes = [order[end] for end in ends if end in order]
    return min(indexes, default=0) + max(indexes, default=0)


class _Faults:
    def __init__(self, copy: ExactCopy) -> None:
        self._copy, self._engine, self._effective = copy, copy.engine, copy.conditions.effective
        self._ids = {incident.key: incident.id for incident in copy.conditions.incidents.schedule}
        changes = self._engine.changes()
        self._changed = list(changes.edges())
        self._worse = {self._key(*row[:2]): row for row in self._changed if row.weight > row.original}
        self._down = set(changes.disabled)

    def return_to_file(self) -> None:
        self._set([(row.u, row.v, INF if row.inserted else row.original) for row in self._changed])
        for vertex in self._down:
            self._engine.enable(vertex)

    def apply_improvements(self) -> None:
        self._set([(row.u, row.v, min(row.weight, row.original)) for row in self._changed])

    def apply_those_on(self, route: list[str]) -> list[Cause]:
        causes: list[Cause] = []
        rows = []
        for vertex, following in pairwise([*route, ""]):
            if vertex in self._down:
                self._down.remove(vertex)
                causes += self._at_vertex(vertex)
                self._engine.disable(vertex)
            for ends in [(vertex, following), self._copy.road(vertex, following)] if following else ():
                if row := self._worse.pop(self._key(*ends), None):
                    rows.append(row)
        self._set([row[:3] for row in rows])
        causes += [cause for row in rows for cause in self._on_edge(row.u, row.v, row.weight)]
        order = {vertex: index for index, vertex in enumerate(route)}
        return sorted(causes, key=lambda cause: _position(cause, order))

    def _at_vertex(self, vertex: str) -> Iterator[Cause]:
        is_disabled, closing = self._effective.read_vertex(vertex)
        if is_disabled:
            yield {"kind": "failure", "vertex": vertex}
        for key in closing:
            yield {"kind": "incident", "id": self._ids[key], "vertex": vertex}

    def _on_edge(self, u: str, v: str, now: float) -> Iterator[Cause]:
        """Yields the causes on an edge. A parallel link counts only if it is usually lighter than `now`."""
        for link, factors in self._effective.read_links(u, v):
            if link.original >= now:
                continue
            subject = {"u": u, "v": v} | ({} if link.name is None else {"link": link.name})
            if link.weight > link.original:
                kind = "failure" if link.weight == INF else "slowdown"
                yield {"kind": kind} | subject | {"weight": finite(link.weight), "usual": link.original}
            for key, factor in factors.items():
                if factor > 1:
                    yield {"kind": "incident", "id": self._ids[key]} | subject

    def _set(self, rows: list[tuple[str, str, float]]) -> None:
        if rows:
            self._engine.set_many(*zip(*rows, strict=True))

    def _key(self, u: str, v: str) -> tuple[str, str]:
        return (u, v) if self._engine.graph.directed or u < v else (v, u)
