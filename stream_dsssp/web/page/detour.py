"""Where a failure lies, and the route that a watch would take around it."""

from typing import Any

from stream_dsssp.events.event import Event
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.processing.questions.exact_copy import ExactCopy, finite
from stream_dsssp.processing.questions.what_if import what_if


def detour(copy: ExactCopy, key: WatchKey, failure: list[tuple[str, Event]]) -> dict[str, Any]:
    """The route is empty if the failure cuts the watch off. Raises `UpdateError`."""
    edges, vertices = [], []
    for _, event in failure:
        if event.vertex is not None:
            vertices.append(event.vertex)
        elif event.u is not None and event.v is not None:
            edges.append((event.u, event.v))
        elif event.link is not None:
            edges += copy.conditions.effective.ends_of_link(event.link)
    copy.keep_only([])
    what_if(copy, failure)
    distance, route = copy.distance_and_route(key)
    return {"edges": edges, "vertices": vertices, "distance": finite(distance), "route": route}
