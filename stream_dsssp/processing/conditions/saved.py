"""A network's conditions apart from any engine: what a checkpoint stores, and a new graph file takes over."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.events.event import Event

Fields = dict[str, Any]


@dataclass(frozen=True)
class SavedConditions:
    """The weights are the measured ones, without incidents. Events apply after the edges, in order."""

    edges: Iterable[EdgeChange] = ()
    disabled: Iterable[str] = ()
    dormant: Iterable[Fields] = ()  # events about what the graph lacks
    links: Iterable[Fields] = ()
    incidents: Iterable[Fields] = ()  # each with the partition and offset of its record

    def events(self) -> Iterator[Fields]:
        """The events that bring a freshly loaded graph into these conditions. Needs `save(only_known=True)`.

        An incident that names something missing would be rejected. So what it needs is inserted and
        removed first, then the incident is sent, and then a `prune` forgets those edges again.
        """
        early = [incident for incident in self.incidents if "needs" in incident]
        for u, v, *link in dict.fromkeys(names for incident in early for names in incident["needs"]):
            yield {"op": "bundle", "events": weight_events(u, v, link[0] if link else None, math.inf, 0.0)}
        for incident in early:
            yield {name: value for name, value in incident.items() if name != "needs"}
        if early:
            yield {"op": "prune"}
        for u, v, weight, original, inserted in self.edges:
            yield from weight_events(u, v, None, weight, original if inserted else None)
        yield from self.links
        yield from ({"op": "disable", "vertex": vertex} for vertex in self.disabled)
        yield from (incident for incident in self.incidents if "needs" not in incident)


class EdgeRows:
    """The engine's changed edges and then some more rows. They are built only when they are iterated."""

    def __init__(self, first: Any, rest: list[EdgeChange]) -> None:
        self._first, self._rest = first, rest

    def __iter__(self) -> Iterator[EdgeChange]:
        yield from self._first.edges()
        yield from self._rest


def weight_events(u: str, v: str, link: str | None, weight: float, inserted_at: float | None) -> list[Fields]:
    events = [] if inserted_at is None else [Event("insert", u, v, inserted_at, link=link)]
    if weight == math.inf:
        events.append(Event("delete", u, v, link=link))
    elif weight != inserted_at:
        events.append(Event("set", u, v, weight, link=link))
    return [event.as_dict() for event in events]
