"""A GeoJSON or WZDx document as one bundle: its incidents, then the end of its feed's others."""

import hashlib
import json
import logging
from typing import Any

from stream_dsssp.errors import InputError
from stream_dsssp.files.formats.geojson import Feature, read_features
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.source import shown_path
from stream_dsssp.graph.shapes import COMPASS
from stream_dsssp.graph.summary import counted
from stream_dsssp.processing.events import Event, parse_event
from stream_dsssp.processing.fields import link_field

logger = logging.getLogger(__name__)

# WZDx says that lanes are closed, and not what that costs.
PARTLY_CLOSED = 1.5
_NO_HINDRANCE = ("all-lanes-open", "detour", "restriction", "cancelled", "completed")


def read_feed(text: Text, feed: str | None) -> Event:
    """A feed that is named, here or by the document's `feed`, puts its name before each id."""
    document, features = read_features(text)
    about = document.get("feed_info") or document.get("road_event_feed_info")
    publisher = about.get("publisher") if isinstance(about, dict) else None
    named = feed or document.get("feed")
    feed = link_field(named or publisher or "geojson")
    statements = list(map(_all_properties, features))
    if statements and all(
        "device_type" in one or one.get("event_type") == "restriction" for one in statements
    ):
        raise InputError("this WZDx feed lists devices or restrictions; give the feed of work zones")
    incidents, guesses = [], 0
    for feature, said in zip(features, statements, strict=True):
        fields: dict[str, Any] = {
            "op": "incident",
            "id": f"{feed}/" * bool(named) + _id(feature, said),
            "feed": feed,
        }
        fields |= {"geometry": feature.get("geometry"), "factor": said.get("factor")}
        fields |= {name: said.get(name) or said.get(f"{name}_date") for name in ("start", "end")}
        fields["direction"] = said.get("direction") or None
        if about or "vehicle_impact" in said:
            states = (str(said.get(name)) for name in ("vehicle_impact", "event_type", "event_status"))
            if any(state.startswith(_NO_HINDRANCE) for state in states):
                continue
            fields |= _as_work_zone(fields["geometry"], fields["direction"])
            if said.get("vehicle_impact") != "all-lanes-closed" and fields["factor"] is None:
                fields["factor"], guesses = PARTLY_CLOSED, guesses + 1
        incidents.append({name: value for name, value in fields.items() if value is not None})
    _tell_apart(incidents)
    path = shown_path(text.source.path)
    logger.info("%s: the feed %r now has %s, and no others", path, feed, counted(len(incidents), "incident"))
    if guesses:
        zones = counted(guesses, "work zone")
        logger.warning(
            "%s: %s not wholly closed, and taken to slow by a factor %g", path, zones, PARTLY_CLOSED
        )
    rest = {"op": "clear", "feed": feed, "keep": [incident["id"] for incident in incidents]}
    return parse_event({"op": "bundle", "id": feed, "events": [*incidents, rest]})


def is_document(event: Event) -> bool:
    last = event.members[-1] if event.members else None
    return isinstance(last, dict) and last.get("feed") == event.id and "keep" in last


def _all_properties(feature: Feature) -> dict[str, Any]:
    details = feature["properties"].get("core_details")
    return {**feature["properties"], **(details if isinstance(details, dict) else {})}


def _id(feature: Feature, said: dict[str, Any]) -> str:
    given = (feature.get("id"), *(said.get(name) for name in ("id", "ID", "Id", "road_event_id", "name")))
    found = next((one for one in given if one not in (None, "")), None)
    if found is None:
        return hashlib.sha256(json.dumps(feature.get("geometry")).encode()).hexdigest()[:12]
    return link_field(found)


def _tell_apart(incidents: list[dict[str, Any]]) -> None:
    """Features that share an id would replace each other."""
    taken = {incident["id"]: 0 for incident in incidents}
    for incident in incidents:
        given = incident["id"]
        while taken[given] and incident["id"] in taken:
            taken[given] += 1
            incident["id"] = f"{given}#{taken[given]}"
        taken[incident["id"]] = 1


def _as_work_zone(geometry: Any, direction: object) -> dict[str, Any]:
    """In WZDx, points run with the traffic, and a MultiPoint is a line known only by its ends."""
    points = geometry.get("coordinates") if isinstance(geometry, dict) else None
    if isinstance(points, list) and points and geometry.get("type") in ("MultiPoint", "LineString"):
        is_line = any(point != points[0] for point in points)
        geometry = {
            "type": "LineString" if is_line else "Point",
            "coordinates": points if is_line else points[0],
        }
        if is_line and direction in (*COMPASS, "inner-loop", "outer-loop"):
            return {"geometry": geometry, "direction": "forward"}
    return {"geometry": geometry, "direction": direction if direction in (*COMPASS,) else None}
