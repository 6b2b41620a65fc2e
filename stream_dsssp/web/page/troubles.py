"""What the page says of one edge, one incident or one watch. Call these between batches."""

import math
from heapq import nsmallest
from itertools import islice
from typing import Any

from stream_dsssp.events.breach import is_over
from stream_dsssp.events.incident import LiveIncident
from stream_dsssp.graph.graph import ends_of
from stream_dsssp.processing.processor import Processor
from stream_dsssp.web.api.distances import finite

MAX_LISTED_INCIDENTS = 100
MAX_MARKED_PER_INCIDENT = 200


def describe_edge(processor: Processor, u: str, v: str) -> dict[str, Any]:
    """Its links' measured weights and incidents, and the `weight` that counts. Raises `UpdateError`."""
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
    processor: Processor, vertex: str, limit: float | None, published: float | None
) -> dict[str, Any]:
    """With the distance that `/v1/route` gives, so that the page has one for each site."""
    engine = processor.engine
    lower, distance = (
        (engine.bounds(vertex)[0], engine.distance(vertex)) if vertex in engine else (math.inf,) * 2
    )
    # Where the bounds leave it open, the last alert knows.
    breached = limit is not None and is_over(max(lower, min(distance, published or 0.0)), limit)
    return {
        "vertex": vertex,
        "distance": finite(distance),
        "alerted": finite(published),
        "limit": limit,
        "breached": breached,
    }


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
