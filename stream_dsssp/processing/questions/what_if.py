"""Tries events on an exact copy of a network, at the cost of a few Dijkstra runs."""

import math
import time
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.event import WATCH_OPERATIONS, Event, parse_event
from stream_dsssp.events.incident import Incident
from stream_dsssp.events.watch_keys import in_order, watch_key
from stream_dsssp.processing.conditions.schedule import Schedule
from stream_dsssp.processing.questions.exact_copy import ExactCopy, is_longer

MAX_CHANGES = 10_000
# Only many incidents at a vertex with very many edges take nearly this long.
MOST_SECONDS = 5.0
# A time this far back still counts as the present, since clocks differ.
RECENT_MILLISECONDS = 60_000


def changes_in(events: list[Any]) -> list[tuple[str, Event]]:
    """Splits events into single changes, each with its position, such as "event 2, member 0".

    It raises `UpdateError` for a bad one, and the message names the position.
    """
    changes: list[tuple[str, Event]] = []
    for number, fields in enumerate(events):
        location = f"event {number}"
        try:
            event = parse_event(fields)
            if len(changes) + max(1, event.member_count()) > MAX_CHANGES:
                raise UpdateError("too_large", f"a question may hold {MAX_CHANGES:,} changes")
            if event.member_count() < 0:
                changes.append((location, event))
            for index in range(event.member_count()):
                location = f"event {number}, member {index}"
                changes.append((location, event.member(index)))
        except UpdateError as error:
            raise UpdateError(error.reason, f"{location}: {error}") from None
    return changes


def what_if(copy: ExactCopy, changes: list[tuple[str, Event]], at: float | None = None) -> dict[str, Any]:
    """Lists the watches that the changes would move, by vertex id. A watch event adds one to ask about.

    With `at`, in Unix milliseconds, the network is taken to that time first. Without it, timed incidents
    are asked about as if they were active now, and `overlaps` names the planned ones that share their time.
    """
    incidents = copy.conditions.incidents
    timed = [event for _, event in changes if event.incident and _is_timed(event.incident)]
    answer = {"overlaps": _overlapping(timed, incidents.schedule)} if timed and at is None else {}
    if at is not None:
        look_ahead(copy, at)
    for _, event in changes:
        if event.op in WATCH_OPERATIONS:
            _change_watch(copy, event)
    before, give_up_at = copy.distances(), time.monotonic() + MOST_SECONDS
    for location, event in changes:
        try:
            _apply(copy, event, at is None)
        except UpdateError as error:
            raise UpdateError(error.reason, f"{location}: {error}") from None
        if time.monotonic() > give_up_at:
            raise UpdateError("too_large", f"{location}: the events took over {MOST_SECONDS:g} s to apply")
    after = copy.distances()
    moved = [key for key in after if is_longer(after[key], before[key]) or is_longer(before[key], after[key])]
    rows = [
        copy.describe(key, {"before": before[key], "after": after[key]})
        for key in sorted(moved, key=in_order)
    ]
    return {"changes": rows} | answer


def look_ahead(copy: ExactCopy, at: float) -> None:
    """Starts and ends the copy's incidents up to `at`, in Unix milliseconds."""
    incidents = copy.conditions.incidents
    if at < incidents.clock - RECENT_MILLISECONDS:
        raise UpdateError("malformed", "'at' is in the past; only the present and what is planned are known")
    incidents.advance_to(max(at, incidents.clock))


def _change_watch(copy: ExactCopy, event: Event) -> None:
    key = watch_key(event.source, event.vertex or "")
    if event.op.startswith("un"):
        copy.limits.pop(key, None)
    elif event.source is None and not copy.engine.sources:
        raise UpdateError("malformed", "the network has no source, so ask with watch_pair")
    else:
        copy.limits[key] = event.limit


def _apply(copy: ExactCopy, event: Event, as_if_now: bool) -> None:
    if event.incident is not None and as_if_now:
        event = Event("incident", id=event.id, incident=replace(event.incident, start=None, end=None))
    if event.op == "prune":
        copy.conditions.prune()
    elif event.op not in WATCH_OPERATIONS:
        copy.conditions.try_out(event)


def _is_timed(incident: Incident) -> bool:
    return incident.start is not None or incident.end is not None


def _overlapping(asked: list[Event], schedule: Schedule) -> list[Any]:
    spans = {_span(event.incident) for event in asked if event.incident}
    replaced = {str(event.id) for event in asked}
    planned = [entry for entry in schedule if not entry.is_active and entry.key not in replaced]
    return [
        entry.id
        for entry in sorted(planned, key=lambda entry: entry.due_at)
        if any(
            max(start, _span(entry.incident)[0]) < min(end, _span(entry.incident)[1]) for start, end in spans
        )
    ]


def _span(incident: Incident) -> tuple[float, float]:
    return incident.start or 0.0, math.inf if incident.end is None else incident.end
