"""What OpenStreetMap's tags say of a way: who may use it, in which direction, and how fast."""

import math
import re
from collections.abc import Mapping

from stream_dsssp.graph.columns.names import vocabulary
from stream_dsssp.graph.draft import Trait

PROFILES = ("car", "bike", "foot")
KMH_PER_MPH = 1.609344

# km/h by car, bike and foot. A negative one applies only where a tag lets that traffic in.
_SPEEDS = {
    highway: speeds
    for highways, speeds in {
        "motorway": (110, -15, -5),
        "motorway_link": (60, -15, -5),
        "trunk": (80, 15, 5),
        "primary": (60, 15, 5),
        "secondary trunk_link": (50, 15, 5),
        "tertiary unclassified primary_link secondary_link": (40, 15, 5),
        "residential road tertiary_link": (30, 15, 5),
        "service": (20, 15, 5),
        "living_street": (10, 10, 5),
        "busway": (-30, -15, -5),
        "track path": (-10, 12, 5),
        "cycleway": (-10, 15, 5),
        "pedestrian footway bridleway corridor platform": (-10, -10, 5),
        "steps": (0, -2, 3),
    }.items()
    for highway in highways.split()
}
# The first of these that a way has decides.
_ACCESS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "foot": ("foot", "access"),
}
_BARRED = vocabulary("no private agricultural forestry emergency military psv bus taxi permit use_sidepath")
_WELCOME = vocabulary("yes designated permissive official destination dismount")
_NO = ("no", "false", "0")
_MAXSPEED = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) *(mph|km/?h|kph)?")
TAGS = frozenset(key for keys in _ACCESS.values() for key in keys) | vocabulary(
    "highway area motorroad junction oneway oneway:bicycle oneway:foot cycleway tunnel"
    " maxspeed maxspeed:forward maxspeed:backward"
)


def read_tags(tags: Mapping[str, str], profile: str) -> tuple[float, float, Trait]:
    """Seconds a metre ahead and back, NaN where that is barred; and what kind of road it is."""
    is_motorway = tags.get("highway", "").startswith("motorway") or tags.get("motorroad") == "yes"
    traits = Trait.MOTORWAY if is_motorway else Trait.ORDINARY
    if tags.get("tunnel", "no") not in (*_NO, "building_passage"):
        traits |= Trait.BELOW_GROUND
    usual = _usual_speed(tags, profile, is_motorway)
    ahead, back = (
        3.6 / _signed_speed(tags, side, profile, usual) if usual and is_open else math.nan
        for side, is_open in zip(("forward", "backward"), _open_ways(tags, profile), strict=True)
    )
    return ahead, back, traits


def _usual_speed(tags: Mapping[str, str], profile: str, is_motorway: bool) -> float:
    speed = _SPEEDS.get(tags.get("highway", ""), (0, 0, 0))[PROFILES.index(profile)]
    key = next((key for key in _ACCESS[profile] if key in tags), "access")
    access = set(tags.get(key, "yes").replace(" ", "").split(";"))
    if access <= _BARRED or (tags.get("area") == "yes" and profile != "foot"):
        return 0
    needs_welcome = speed < 0 or (is_motorway and profile != "car")
    if needs_welcome and (key == "access" or access.isdisjoint(_WELCOME)):
        return 0
    return min(abs(speed), 5) if "dismount" in access else abs(speed)


def _open_ways(tags: Mapping[str, str], profile: str) -> tuple[bool, bool]:
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    oneway = tags.get("oneway", "yes" if is_implied else "no")
    if profile == "foot":
        oneway = tags.get("oneway:foot", "no")
    elif profile == "bike":
        oneway = tags.get(
            "oneway:bicycle", "no" if tags.get("cycleway", "").startswith("opposite") else oneway
        )
    return oneway not in ("-1", "reverse", "reversible"), oneway not in ("yes", "true", "1", "reversible")


def _signed_speed(tags: Mapping[str, str], side: str, profile: str, usual: float) -> float:
    written = tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")).split(";")[0].strip()
    found = _MAXSPEED.fullmatch("5" if written == "walk" else written)
    signed = float(found[1]) * (KMH_PER_MPH if found[2] == "mph" else 1) if found else 0
    return (signed if profile == "car" else min(signed, usual)) or usual
