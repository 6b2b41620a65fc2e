"""Tries events on an exact copy of a network, at the cost of a few Dijkstra runs."""

import math
import time
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.breach import is_over
from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.processing.processor import Processor

MAX_CHANGES = 10_000
# Only incidents that slow a great hub, over and over, come near this.
MOST_SECONDS = 5.0


def changes_in(events: list[Any]) -> list[tuple[str, Event]]:
    """The single events in these maps, each after its place. Raises `UpdateError`, which names the place."""
    changes: list[tuple[str, Event]] = []
    for number, fields in enumerate(events):
        place = f"event {number}"
        try:
            event = parse_event(fields)
            if len(changes) + max(1, event.member_count()) > MAX_CHANGES:
                raise UpdateError("too_large", f"a question may hold {MAX_CHANGES:,} changes")
            if event.member_count() < 0:
                changes.append((place, event))
            for index in range(event.member_count()):
                place = f"event {number}, member {index}"
                changes.append((place, event.member(index)))
        except UpdateError as error:
            raise UpdateError(error.reason, f"{place}: {error}") from None
    return changes


class WhatIf:
    def __init__(self, processor: Processor) -> None:
        """Quick. The processor is free again once this returns."""
        self._conditions = processor.conditions.exact_copy()
        self._limits = {vertex: limit for vertex, limit, _ in processor.watches()}

    def answer(self, changes: list[tuple[str, Event]]) -> list[dict[str, Any]]:
        """The watches that would move, in order of vertex id. A `watch` event adds one to ask about."""
        for _, event in changes:
            if event.op == "watch":
                self._limits[event.vertex or ""] = event.limit
            elif event.op == "unwatch":
                self._limits.pop(event.vertex or "", None)
        before, give_up_at = self._distances(), time.monotonic() + MOST_SECONDS
        for place, event in changes:
            try:
                self._apply(event)
            except UpdateError as error:
                raise UpdateError(error.reason, f"{place}: {error}") from None
            if time.monotonic() > give_up_at:
                raise UpdateError("too_large", f"{place}: the events took over {MOST_SECONDS:g} s to apply")
        moved = sorted(
            (vertex, after) for vertex, after in self._distances().items() if after != before[vertex]
        )
        return [self._describe(vertex, before[vertex], after) for vertex, after in moved]

    def _apply(self, event: Event) -> None:
        if event.incident is not None:  # "tonight" is asked as if it were now
            event = Event("incident", id=event.id, incident=replace(event.incident, start=None, end=None))
        if event.op == "prune":
            self._conditions.prune()
        elif event.op not in ("watch", "unwatch"):
            self._conditions.apply(event, -1, -1, False)

    def _distances(self) -> dict[str, float]:
        engine = self._conditions.engine
        return {vertex: engine.distance(vertex) if vertex in engine else math.inf for vertex in self._limits}

    def _describe(self, vertex: str, before: float, after: float) -> dict[str, Any]:
        limit = self._limits[vertex]
        return {
            "vertex": vertex,
            "before": before if before < math.inf else None,
            "after": after if after < math.inf else None,
            "limit": limit,
            "breached": None if limit is None else is_over(after, limit),
        }
