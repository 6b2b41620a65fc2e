"""A network's conditions apart from any engine: what a checkpoint stores, and a new graph file takes over."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.processing.events import Event

Fields = dict[str, Any]


@dataclass(frozen=True)
class Saved:
    """All weights are measured ones. Events apply after the edges, in order."""

    edges: Iterable[EdgeChange] = ()
    disabled: Iterable[str] = ()
    dormant: Iterable[Fields] = ()  # events about what the graph lacks
    links: Iterable[Fields] = ()
    incidents: Iterable[Fields] = ()  # each with the partition and offset of its record

    def pruned(self, is_in_file: Callable[[str, str, str | None], bool]) -> "Saved":
        """Without the inserted edges and links that are removed. One that a new file has stays removed."""
        links = list(self.links)
        inserted, removed = (
            {_link_of(row) for row in links if row["op"] == op} for op in ("insert", "delete")
        )
        gone = {link for link in inserted & removed if not is_in_file(*link)}
        kept = (row for row in links if row["op"] != "insert" or _link_of(row) not in removed)
        return replace(
            self,
            edges=[row for row in self.edges if row.weight < math.inf or not row.inserted],
            links=[row for row in kept if _link_of(row) not in gone],
        )

    def events(self) -> Iterator[Fields]:
        """What would bring the graph as loaded into these conditions."""
        for u, v, weight, original, inserted in self.edges:
            yield from weight_events(u, v, None, weight, original if inserted else None)
        yield from self.links
        yield from ({"op": "disable", "vertex": vertex} for vertex in self.disabled)
        for incident in self.incidents:
            yield {name: value for name, value in incident.items() if name not in ("partition", "offset")}


class Joined:
    """Rows that can be read more than once, and are not made until then."""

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


def _link_of(fields: Fields) -> tuple[str, str, str | None]:
    return fields["u"], fields["v"], fields.get("link")
