"""Turns one feature of a road feed into an incident, and records what was assumed on the way."""

import hashlib
import json
import math
import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.events.fields import LIKELY_SECONDS, as_number, link_field, moment_field
from stream_dsssp.events.statuses import IN_FORCE, OVER, PLANNED
from stream_dsssp.files.maps.feed_properties import Properties
from stream_dsssp.graph.columns.names import plain, vocabulary, words
from stream_dsssp.graph.geo.shapes import COMPASS, checked_geometry

# WZDx says that some lanes are closed but not how much that slows traffic, so this factor is assumed.
PARTLY_CLOSED = 1.5
_KM_A_MILE = 1.609344
# A road that is signed east may run north for a while, and even a little west.
_AGAINST_COSINE = -0.25
# In milliseconds these are 2001 to 2286. Outside them, a number may well be the digits of a date.
_LIKELY_MILLISECONDS = (1e12, 1e13)
_DAY = re.compile(r"\d{4}-\d\d-\d\d|(19|20)\d{6}")
_DIRECTIONS = {
    **{word: name for name in COMPASS for word in (name, name[0], name[0] + "b", name.removesuffix("bound"))},
    **dict.fromkeys(vocabulary("both bothdirections bothways all alldirections bidirectional"), "both"),
    **{word: word for word in ("forward", "backward", "innerloop", "outerloop")},
    **dict.fromkeys(("unknown", "undefined", "none"), ""),
}


class FeatureReader:
    def __init__(self, is_wzdx: bool) -> None:
        self._is_wzdx = is_wzdx
        self.assumptions: dict[tuple[str, str], list[Any]] = defaultdict(list)
        """For each property name and assumption about it, the values that it was made for."""

    def incident(self, properties: Properties) -> dict[str, Any] | None:
        """The incident's fields, not yet validated. None if the feature does not affect traffic."""
        geometry = properties.take("geometry")[1]
        street, given_id = properties.take("street")[1], properties.take("id")[1]
        fields = {
            "id": link_field(given_id) if given_id is not None else _digest(geometry),
            "geometry": geometry,
            "street": ";".join(map(str, street)) if isinstance(street, list) else street and str(street),
            "factor": properties.take("factor")[1],
            "start": self._moment(properties, "start"),
            "end": self._moment(properties, "end"),
            "direction": self._direction(properties),
        }
        is_in_force = self._is_in_force(properties, fields["start"] is not None)
        if self._is_wzdx or properties.has("vehicle_impact"):
            is_in_force = is_in_force and self._read_work_zone(properties, fields)
        elif speed := self._speed(properties):  # a speed of 0 leaves the incident a closure
            fields["slow_to"] = speed
        if fields["direction"] in ("innerloop", "outerloop"):
            fields["direction"] = None
        return {name: value for name, value in fields.items() if value is not None} if is_in_force else None

    def _is_in_force(self, properties: Properties, has_start: bool) -> bool:
        name, status = properties.take("status")
        word = plain(str(status))
        if status is None or word in IN_FORCE or (word in PLANNED and has_start):
            return True
        if word in PLANNED:
            self.assumptions[
                name, "skipped, as it is planned and has no start; --event-field start=PATH reads one"
            ].append(status)
        elif word not in OVER:
            self.assumptions[
                name, "not a known status, so taken to be in force; --event-field status=PATH reads another"
            ].append(status)
        return word not in OVER | PLANNED

    def _moment(self, properties: Properties, field: str) -> Any:
        name, given = properties.take(field)
        if given is None:
            return None
        if not given:
            self.assumptions[
                name, f"taken to mean no {field}; --event-field {field}=PATH reads another"
            ].append(given)
            return None
        moment, assumption, number = given, "", as_number(given)
        with suppress(ValueError, OverflowError):
            if _DAY.fullmatch(text := str(given).strip()):
                day = datetime.combine(date.fromisoformat(text), time.min, UTC)
                moment = (day + timedelta(days=field == "end" and day.date() < date.max)).isoformat()
                assumption = "a date alone, so taken as the whole of that day in UTC"
            elif type(number) in (int, float):
                if LIKELY_SECONDS[0] <= number < LIKELY_SECONDS[1]:
                    moment = number = round(1000 * number)
                if not _LIKELY_MILLISECONDS[0] <= number < _LIKELY_MILLISECONDS[1]:
                    assumption = (
                        f"taken as a Unix time, far from now; --event-field {field}=PATH reads another"
                    )
            elif (parsed := datetime.fromisoformat(text.upper())).tzinfo is None:
                moment, assumption = parsed.replace(tzinfo=UTC).isoformat(), "without a zone, so taken as UTC"
        try:
            moment_field(moment, field)
        except UpdateError:
            assumption = f"not ISO 8601 or a Unix time, so left out; --event-field {field}=PATH reads another"
        if assumption:
            self.assumptions[name, assumption].append(given)
        return moment

    def _speed(self, properties: Properties) -> Any:
        name, given = properties.take("speed")
        speed = as_number(given)
        if type(speed) in (int, float) and 0 <= speed < 10_000:
            return speed * _KM_A_MILE if "mph" in words(name) else speed
        if given is None:
            return None
        self.assumptions[name, "not a speed, so left out; --event-field speed=PATH reads another"].append(
            given
        )
        return str(given)

    def _direction(self, properties: Properties) -> str | None:
        name, given = properties.take("direction")
        direction = "" if given is None else _DIRECTIONS.get(plain(str(given)))
        if direction is None:
            self.assumptions[
                name, "not a known direction, so taken as either; --event-field direction=PATH reads another"
            ].append(given)
        return direction or None

    def _read_work_zone(self, properties: Properties, fields: dict[str, Any]) -> bool:
        """Completes the fields, and returns whether the zone hinders traffic."""
        name, impact = properties.take("vehicle_impact")
        word, speed = plain(str(impact)), self._speed(properties)
        if plain(str(properties.take("event_type")[1])) in ("detour", "restriction"):
            return False
        if word != "alllanesclosed":
            fields["slow_to"] = speed or None  # publishers write 0 for no limit
            if word.startswith("alllanesopen"):
                if not speed:
                    return False
            elif fields["factor"] is None:
                fields["factor"] = PARTLY_CLOSED
                assumption = f"not wholly closed, and taken to slow by a factor {PARTLY_CLOSED:g}"
                self.assumptions[name or "vehicle_impact", assumption].append(impact)
        with suppress(InputError):  # it is rejected later, with the reason
            self._orient(checked_geometry(fields["geometry"]), fields)
        return True

    def _orient(self, geometry: dict[str, Any], fields: dict[str, Any]) -> None:
        """In WZDx, points should run with the traffic, and a MultiPoint is a line known only by its ends."""
        if geometry["type"] not in ("MultiPoint", "LineString"):
            return
        points, direction = geometry["coordinates"], fields["direction"]
        if all(point == points[0] for point in points):
            fields["geometry"] = {"type": "Point", "coordinates": points[0]}
            return
        fields["geometry"] = {"type": "LineString", "coordinates": points}
        if direction in (*COMPASS, "innerloop", "outerloop"):
            fields["direction"] = "forward"
        if direction in COMPASS:
            (x, y), (last_x, last_y), (east, north) = points[0], points[-1], COMPASS[direction]
            span = (last_x - x) * math.cos(math.radians(y)), last_y - y
            if span[0] * east + span[1] * north < _AGAINST_COSINE * math.hypot(*span):
                fields["direction"] = "backward"
                self.assumptions["direction", "drawn the other way; the stated direction counts"].append(
                    direction
                )


def _digest(geometry: object) -> str:
    return hashlib.sha256(json.dumps(geometry).encode()).hexdigest()[:12]
