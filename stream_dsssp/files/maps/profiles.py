"""What OpenStreetMap's tags say of a way or a node: who may use it, in which direction, and how fast."""

import math
import re
from collections.abc import Mapping

from stream_dsssp.files.maps.speed_limits import speed_limit
from stream_dsssp.graph.columns.names import vocabulary
from stream_dsssp.graph.draft import Trait

Tags = Mapping[str, str]

# The classes of traffic that each profile belongs to, the most specific first.
VEHICLES = {
    "car": ("motorcar", "motor_vehicle", "vehicle"),
    "bike": ("bicycle", "vehicle"),
    "foot": ("foot",),
    "emergency": ("emergency", "motorcar", "motor_vehicle", "vehicle"),
}
PROFILES = tuple(VEHICLES)
SIDES = ("forward", "backward")
FERRY_SPEED = 10  # km/h, where the map gives no duration

# km/h by car, bike and foot. A negative one applies only where a tag lets that traffic in.
_SPEEDS = {
    highway: dict(zip(PROFILES, (*speeds, speeds[0]), strict=True))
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
_MOTORISED = ("car", "emergency")
_BARRED = vocabulary(
    "no private agricultural forestry emergency military psv bus taxi permit restricted use_sidepath"
)
_WELCOME = vocabulary("yes designated permissive official destination dismount")
_NO = ("no", "false", "0")
# Any other barrier stops a car. Only those in the second table stop a bike or a walker.
_OPEN_TO_CARS = vocabulary(
    "no gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate toll_booth"
    " border_control checkpoint cattle_grid entrance sally_port arch height_restrictor kerb spikes"
)
_WALLS = vocabulary("fence wall retaining_wall city_wall hedge ditch")
_STOPS = {
    "bike": _WALLS | vocabulary("stile turnstile full-height_turnstile kissing_gate"),
    "foot": _WALLS,
}
_DURATION = re.compile(
    r"(?:([0-9]{1,4}):)?([0-9]{1,5})(?::([0-9]{1,2}))?"
    r"|P(?:([0-9]{1,2})D)?T(?:([0-9]{1,4})H)?(?:([0-9]{1,5})M)?(?:([0-9]{1,6})S)?"
)

ACCESS_KEYS = frozenset(("access", *(key for keys in VEHICLES.values() for key in keys)))
TAGS = (
    vocabulary("highway area motorroad junction cycleway tunnel service route ferry impassable smoothness")
    | {f"{key}{side}" for key in (*ACCESS_KEYS, "maxspeed") for side in ("", ":forward", ":backward")}
    | {"oneway", *(f"oneway:{key}" for key in ACCESS_KEYS - {"access"})}
)


def read_tags(tags: Tags, profile: str) -> tuple[float, float, Trait]:
    """A way's seconds per metre ahead and back, NaN where that is barred; and what kind of road it is."""
    is_motorway = tags.get("highway", "").startswith("motorway") or tags.get("motorroad") == "yes"
    traits = Trait.MOTORWAY if is_motorway else Trait.ORDINARY
    if tags.get("tunnel", "no") not in (*_NO, "building_passage"):
        traits |= Trait.BELOW_GROUND
    if tags.get("route") in ("ferry", "shuttle_train"):
        traits |= Trait.FERRY
    ahead, back = (
        3.6 / (_speed(tags, side, profile, traits) or math.nan) if is_open else math.nan
        for side, is_open in zip(SIDES, _open_directions(tags, profile), strict=True)
    )
    return ahead, back, traits


def is_barrier(tags: Tags, profile: str) -> bool:
    """Whether a node with these tags stops the profile's traffic."""
    barrier = tags.get("barrier")
    if barrier is None and "crossing" in (tags.get("highway"), tags.get("railway")):
        return False  # Its access tags are about crossing the road, not about travelling along it.
    key, is_barred, is_welcome = _access(tags, profile)
    if is_barred or (is_welcome and key != "access"):
        return is_barred
    if tags.get("locked") == "yes":
        return True
    if barrier is None or is_welcome:
        return False
    if profile in _MOTORISED:
        return barrier not in _OPEN_TO_CARS or (barrier == "kerb" and tags.get("kerb") == "raised")
    return barrier in _STOPS[profile]


def signal_sides(tags: Tags) -> tuple[bool, bool]:
    """Whether a node is a traffic signal for those who arrive along its way, and against it."""
    is_signal = tags.get("highway") == "traffic_signals"
    side = tags.get("traffic_signals:direction", tags.get("direction"))
    return is_signal and side != "backward", is_signal and side != "forward"


def duration_seconds(written: str) -> float:
    """From `mm`, `hh:mm`, `hh:mm:ss` or ISO 8601. It is 0 for anything else."""
    found = _DURATION.fullmatch(written.strip())
    if found is None:
        return 0
    sizes = (3600, 60, 1, 86400, 3600, 60, 1)
    return sum(int(part or 0) * size for part, size in zip(found.groups(), sizes, strict=True))


def written_limit(tags: Tags, side: str) -> str:
    return tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")).split(";")[0].strip()


def _access(tags: Tags, profile: str, side: str = "") -> tuple[str | None, bool, bool]:
    """The most specific class of traffic that has a tag, and whether that tag bars it or welcomes it."""
    for key in (*VEHICLES[profile], "access"):
        values = set(tags.get(f"{key}:{side}", tags.get(key, "")).replace(" ", "").split(";")) - {""}
        is_welcome = not values.isdisjoint(_WELCOME)
        if profile == "emergency" and "emergency" in values:
            return "emergency", False, True
        # The key `emergency` also marks hydrants and hospitals, so it only ever opens a way.
        if values and (key != "emergency" or is_welcome):
            return key, values <= _BARRED, is_welcome
    return None, False, False


def _speed(tags: Tags, side: str, profile: str, traits: Trait) -> float:
    """In km/h; 0 where the profile may not go."""
    key, is_barred, is_welcome = _access(tags, profile, side)
    is_invited = is_welcome and key != "access"
    if is_barred or tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable":
        return 0
    if traits & Trait.FERRY:
        # A ferry that names only walkers or bikes carries no cars.
        is_for_people = "foot" in tags or "bicycle" in tags or tags.get("ferry") in ("footway", "cycleway")
        return 0 if profile in _MOTORISED and is_for_people and not is_invited else FERRY_SPEED
    usual = _SPEEDS.get(tags.get("highway", ""), {}).get(profile, 0)
    needs_invitation = (
        usual < 0
        or (traits & Trait.MOTORWAY and profile not in _MOTORISED)
        or (profile == "car" and tags.get("service") == "emergency_access")
    )
    if (
        not usual
        or (needs_invitation and not is_invited)
        or (tags.get("area") == "yes" and profile != "foot")
    ):
        return 0
    usual = min(abs(usual), 5) if "dismount" in tags.get(key or "", "") else abs(usual)
    limit = speed_limit(written_limit(tags, side)) or usual
    return limit if profile in _MOTORISED else min(limit, usual)


def _open_directions(tags: Tags, profile: str) -> tuple[bool, bool]:
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    oneway = tags.get("oneway", "yes" if is_implied else "no")
    if profile == "foot" or (profile == "bike" and tags.get("cycleway", "").startswith("opposite")):
        oneway = "no"
    oneway = next((tags[f"oneway:{key}"] for key in VEHICLES[profile] if f"oneway:{key}" in tags), oneway)
    return oneway not in ("-1", "reverse", "reversible"), oneway not in ("yes", "true", "1", "reversible")
