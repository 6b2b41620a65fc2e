"""An incident as an event describes it. What it does to the weights is in processing/conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.fields import (
    id_field,
    link_field,
    list_field,
    moment_field,
    number_field,
    vertex_field,
)
from stream_dsssp.graph.geo.shapes import COMPASS, Geometry, checked_geometry, position_count
from stream_dsssp.limits import MAX_INCIDENT_SIZE

TARGETS = ("edges", "links", "vertices")
SETTINGS = ("geometry", "direction", "factor", "start", "end", "feed", "street", "slow_to")
DIRECTIONS = ("both", "forward", "backward", *COMPASS)


@dataclass(frozen=True, slots=True)
class Incident:
    edges: tuple[tuple[str, ...], ...] = ()  # two ends, and perhaps a link between them
    links: tuple[str, ...] = ()
    vertices: tuple[str, ...] = ()
    factor: float | None = None  # None for a closure
    start: int | None = None
    end: int | None = None
    geometry: Geometry | None = None
    direction: str | None = None  # None is either way, and "both" also takes the other carriageway
    feed: str | None = None
    street: str | None = None  # decides between the roads that the geometry could mean
    slow_to: float | None = None  # km/h, on the geometry's edges, which are then not closed

    @property
    def multiplier(self) -> float:
        """Infinite for a closure."""
        return self.factor or (1.0 if self.slow_to else math.inf)

    @property
    def size(self) -> int:
        positions = position_count(self.geometry) if self.geometry else 0
        return len(self.edges) + len(self.links) + len(self.vertices) + positions

    def as_dict(self) -> dict[str, Any]:
        targets = {"edges": [*map(list, self.edges)], "links": [*self.links], "vertices": [*self.vertices]}
        settings = {name: getattr(self, name) for name in SETTINGS}
        return {name: listed for name, listed in targets.items() if listed} | {
            name: value for name, value in settings.items() if value is not None
        }


def parse_incident(fields: Mapping[Any, Any]) -> Incident:
    edges, links, vertices = (
        [] if fields.get(name) is None else list_field(fields[name], name) for name in TARGETS
    )
    geometry, direction = _shape(fields.get("geometry"), fields.get("direction"))
    size = len(edges) + len(links) + len(vertices) + (position_count(geometry) if geometry else 0)
    if not size:
        raise UpdateError(
            "malformed", "an incident needs 'edges', 'links', 'vertices' or 'geometry'; clear ends one"
        )
    if size > MAX_INCIDENT_SIZE:
        raise UpdateError(
            "too_large", f"the incident names {size:,} things; the limit is {MAX_INCIDENT_SIZE:,}"
        )
    factor = None if fields.get("factor") is None else number_field(fields["factor"], "factor")
    if factor is not None and factor < 1:
        raise UpdateError("bad_weight", f"factor must be 1 or more, not {quoted(fields['factor'])}")
    slow_to = None if fields.get("slow_to") is None else number_field(fields["slow_to"], "slow_to")
    if slow_to is not None and (not slow_to or edges or links or vertices):
        raise UpdateError("malformed", "'slow_to' is a speed above 0, for an incident with only a 'geometry'")
    street = fields.get("street")
    start, end = (
        None if fields.get(name) is None else moment_field(fields[name], name) for name in ("start", "end")
    )
    if start is not None and end is not None and end < start:
        raise UpdateError("malformed", "the incident's 'end' is before its 'start'")
    return Incident(
        tuple(map(_edge, edges)),
        tuple(map(link_field, links)),
        tuple(vertex_field(vertex, "incident", "vertices") for vertex in vertices),
        factor,
        start,
        end,
        geometry,
        direction,
        None if fields.get("feed") is None else str(id_field(fields["feed"])),
        link_field(street) if geometry and street and isinstance(street, str) else None,
        slow_to,
    )


def stored_incident(fields: Mapping[str, Any]) -> Incident:
    """The reverse of `Incident.as_dict`. Unlike `parse_incident`, it checks nothing."""
    edges, links, vertices = (tuple(fields.get(name, ())) for name in TARGETS)
    settings: dict[str, Any] = {name: fields.get(name) for name in SETTINGS}
    return Incident(tuple(map(tuple, edges)), links, vertices, **settings)


def _shape(given: object, direction: Any) -> tuple[Geometry | None, str | None]:
    if given is None:
        return None, None
    try:
        geometry = checked_geometry(given)
    except InputError as error:
        raise UpdateError("malformed", str(error)) from None
    if direction not in (None, *DIRECTIONS):
        raise UpdateError(
            "malformed", f"'direction' must be one of {', '.join(DIRECTIONS)}, not {quoted(direction)}"
        )
    if direction in ("forward", "backward") and "LineString" not in geometry["type"]:
        raise UpdateError(
            "malformed", f"only a line has a direction {direction!r}; give one such as 'northbound'"
        )
    return geometry, direction


def _edge(entry: object) -> tuple[str, ...]:
    if not isinstance(entry, list | tuple) or len(entry) not in (2, 3):
        raise UpdateError("malformed", f"each of 'edges' must be [u, v] or [u, v, link], not {quoted(entry)}")
    return *(vertex_field(end, "incident", "edges") for end in entry[:2]), *map(link_field, entry[2:])
