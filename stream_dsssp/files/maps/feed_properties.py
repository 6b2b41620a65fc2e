"""Finds an incident's fields among a feature's properties, and remembers which properties were read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from stream_dsssp.graph.columns.names import plain
from stream_dsssp.unused import PropertyPath, unread

# The names under which each field is found without a flag, in any letter case and with any separators.
# A bare `speed` is not among them, as feeds give it in km/h, mph and m/s, and for the road or the jam.
USUAL_NAMES = {
    "start": ("start", "startdate", "starttime", "startdatetime"),
    "end": ("end", "enddate", "endtime", "enddatetime"),
    "status": ("eventstatus", "status"),
    "speed": ("reducedspeedlimitkph", "speedkmh", "speedkph", "speedmph", "slowto"),
    "factor": ("factor",),
    "direction": ("direction",),
    "street": ("roadnames", "roadname", "street", "streetname"),
    "vehicle_impact": ("vehicleimpact",),
    "event_type": ("eventtype",),
    "device_type": ("devicetype",),
}
MAPPABLE = ("start", "end", "status", "speed", "factor", "direction", "street", "id", "geometry")
_ID_NAMES = ("id", "ID", "Id", "road_event_id", "name")
_HOLDERS = (("properties", "core_details"), ("properties",))
_EMPTY: tuple[object, ...] = (None, "", [])


class Properties:
    """One feature's properties. `mapped` gives the user's paths by field, which replace the usual names."""

    def __init__(self, feature: dict[str, Any], mapped: Mapping[str, str]) -> None:
        self._feature, self._mapped = feature, mapped
        self._read: set[PropertyPath] = {("type",), ("bbox",)}
        self._near: dict[str, list[tuple[PropertyPath, Any]]] = {}
        for holder, members in zip(
            _HOLDERS, (feature["properties"].get("core_details"), feature["properties"]), strict=True
        ):
            for name, value in members.items() if isinstance(members, dict) else ():
                self._near.setdefault(plain(name), []).append(((*holder, name), value))

    def has(self, field: str) -> bool:
        return bool(self._candidates(field))

    def take(self, field: str) -> tuple[str, Any]:
        """The name and value of the first property that gives the field. The value is None if none does."""
        candidates = [(path, value) for path, value in self._candidates(field) if value not in _EMPTY]
        path, given = candidates[0] if candidates else ((), None)
        parts = given if isinstance(given, list) else [given]
        if field != "geometry" and any(isinstance(part, dict) for part in parts):
            return "", None  # which of its members is meant would be a guess
        # A list may hold other values under the same path, and then that path is still named as unused.
        differing = {path for path, value in candidates if value != given}
        self._read.update({path for path, _ in candidates} - differing)
        return _shown(path), given

    def unread(self) -> Iterator[tuple[str, object]]:
        """The path, as --event-field takes it, and the value of each property that was not read."""
        return ((_shown(path), value) for path, value in unread(self._feature, self._read))

    def _candidates(self, field: str) -> list[tuple[PropertyPath, Any]]:
        paths: list[PropertyPath]
        if (mapped := self._mapped.get(field)) is not None:
            paths = [("properties", mapped), ("properties", *mapped.split(".")), (*mapped.split("."),)]
        elif field == "geometry":
            paths = [("geometry",)]
        elif field == "id":
            paths = [("id",), *((*holder, name) for name in _ID_NAMES for holder in _HOLDERS)]
        else:
            return [found for name in USUAL_NAMES[field] for found in self._near.get(name, ())]
        return [found for path in paths for found in _under(self._feature, path)]


def _shown(path: PropertyPath) -> str:
    return ".".join(path[path[:1] == ("properties",) :])


def _under(value: Any, keys: Sequence[str], path: PropertyPath = ()) -> Iterator[tuple[PropertyPath, Any]]:
    """The values at a path of keys. All items of a list are searched; a numeric key puts that one first."""
    if not keys:
        yield path, value
    elif isinstance(value, dict) and keys[0] in value:
        yield from _under(value[keys[0]], keys[1:], (*path, keys[0]))
    elif isinstance(value, list):
        if keys[0].isdecimal():
            chosen = [item for index, item in enumerate(value) if str(index) == keys[0]]
            if not any(found for item in chosen for found in _under(item, keys[1:])):
                return
            value, keys = chosen + value, keys[1:]
        for item in value:
            if not isinstance(item, list):
                yield from _under(item, keys, path)
