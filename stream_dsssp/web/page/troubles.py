"""What the page says of one edge, one incident or one watch. Call these between batches."""

import math
from heapq import nsmallest
from itertools import islice
from typing import Any

from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey, key_fields, source_and_vertex
from stream_dsssp.graph.graph import ends_of
from stream_dsssp.processing.conditions.schedule import LiveIncident
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import finite

MAX_LISTED_INCIDENTS = 100
MAX_MARKED_PER_INCIDENT = 200


def describe_edge(processor: Processor, u: str, v: str) -> dict[str, Any]:
    """The `weight` that routes pay, and each link's measured weight and incidents. Raises `UpdateError`."""
    links = [
        {
            "id": link.name,
            "measured": finite(link.weight),
            "original": link.original,
            "incidents": [{"id": key, "factor": finite(factor)} for key, factor in factors.items()],
        }
        for link, factors in processor.conditions.effective.read_links(u, v)
    ]
    return {"u": u, "v": v, "weight": finite(processor.engine.weight(u, v)), "links": links}


def describe_incidents(processor: Processor) -> list[dict[str, Any]]:
    """Active ones first, and then whichever is due sooner."""
    entries = nsmallest(
        MAX_LISTED_INCIDENTS, processor.incidents.schedule, lambda entry: (not entry.is_active, entry.due_at)
    )
    return [_describe_incident(processor, entry) for entry in entries]


def describe_watch(
    processor: Processor, key: WatchKey, limit: float | None, published: float | None
) -> dict[str, Any]:
    """Has the distance that `/v1/route` gives, so that the page never shows two for one site."""
    lower = distance = math.inf
    if source_and_vertex(key)[1] in processor.engine:
        answer = processor.answer(key)
        lower, distance = answer.lower, answer.distance
    # If the limit lies between the two bounds, the last alert tells which side the watch is on.
    breached = limit is not None and is_over(max(lower, min(distance, published or 0.0)), limit)
    readings = {"distance": finite(distance), "alerted": None if published is None else finite(published)}
    return {**key_fields(key), **readings, "limit": limit, "breached": breached}


def _describe_incident(processor: Processor, entry: LiveIncident) -> dict[str, Any]:
    incident, effective = entry.incident, processor.conditions.effective
    graph = processor.engine.graph
    edges = [edge[:2] for edge in incident.edges[:MAX_MARKED_PER_INCIDENT]]
    edges += [ends_of(graph, edge) for edge in entry.matched[: MAX_MARKED_PER_INCIDENT - len(edges)]]
    for link in islice(incident.links, MAX_MARKED_PER_INCIDENT - len(edges)):
        edges += effective.ends_of_link(link)
    return {
        "id": entry.key,
        "active": entry.is_active,
        "factor": finite(incident.multiplier),
        **({"slow_to": incident.slow_to} if incident.slow_to else {}),
        "start": incident.start,
        "end": incident.end,
        "size": sum(map(len, (incident.edges, incident.links, incident.vertices, entry.matched))),
        "edges": edges,
        "links": [*incident.links[:3], *(link for edge in incident.edges[:3] for link in edge[2:])],
        "vertices": incident.vertices[:MAX_MARKED_PER_INCIDENT],
    }
