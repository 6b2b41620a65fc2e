"""GeoJSON geometry, checked, and taken apart into points, lines and polygons."""

from typing import Any

from stream_dsssp.errors import InputError, quoted

Geometry = dict[str, Any]

COMPASS = {"northbound": (0, 1), "eastbound": (1, 0), "southbound": (0, -1), "westbound": (-1, 0)}

# The fewest items at each level of nesting above a position.
_FEWEST = {"Point": (), "LineString": (2,), "Polygon": (1, 4)}


def checked_geometry(given: object) -> Geometry:
    """A validated copy of the geometry, with only its type, longitudes and latitudes."""
    kind = given.get("type") if isinstance(given, dict) else None
    if not (isinstance(given, dict) and isinstance(kind, str) and kind.removeprefix("Multi") in _FEWEST):
        raise InputError(f"a geometry must be a GeoJSON point, line or polygon, not {quoted(kind or given)}")
    fewest = (1,) * kind.startswith("Multi") + _FEWEST[kind.removeprefix("Multi")]
    return {"type": kind, "coordinates": _nested(given.get("coordinates"), fewest, kind)}


def parts_of(geometry: Geometry) -> tuple[str, list[Any]]:
    """The kind without `Multi`, and the coordinates of each part."""
    kind, coordinates = geometry["type"], geometry["coordinates"]
    return kind.removeprefix("Multi"), coordinates if kind.startswith("Multi") else [coordinates]


def position_count(geometry: Geometry) -> int:
    kind, parts = parts_of(geometry)
    for _ in _FEWEST[kind]:
        parts = [item for part in parts for item in part]
    return len(parts)


def _nested(items: object, fewest: tuple[int, ...], kind: str) -> list[Any]:
    least = fewest[0] if fewest else 2
    if not isinstance(items, list | tuple) or len(items) < least:
        raise InputError(
            f"in a {kind}'s coordinates, expected a list of {least} or more, not {quoted(items)}"
        )
    if fewest:
        return [_nested(item, fewest[1:], kind) for item in items]
    x, y = items[:2]
    if not (type(x) in (int, float) and type(y) in (int, float) and abs(x) <= 180 and abs(y) <= 90):
        raise InputError(f"{quoted(items)} is not a longitude and a latitude, in that order (EPSG:4326)")
    return [float(x), float(y)]
