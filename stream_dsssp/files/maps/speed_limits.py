"""The values of OpenStreetMap's `maxspeed`: numbers, and symbols that stand for a country's general limit."""

import re

KMH_PER_MPH = 1.609344

_NUMBER = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) *(mph|knots|km/?h|kph)?")
_SYMBOL = re.compile(r"([a-z]{2})(-[a-z]{2,3})?:(?:zone:?([0-9]{1,3})|([a-z_]+))")
_UNITS = {"mph": KMH_PER_MPH, "knots": 1.852}
_UNLIMITED = ("", "none", "signals", "variable", "de:motorway")
# For each kind of road, the countries by their limit in km/h. The empty name is for all others.
_COUNTRIES: dict[str, dict[float, str]] = {
    "urban": {50: "", 60: "ru by kz za", 70: "uz", 30: "be-bru"},
    "rural": {
        70: "se be-vlg be-bru",
        80: "ch dk fi fr li nl no",
        90: "be bg by cz ee es gr hr hu it lt lu lv pl pt ro rs ru si sk tr ua",
        100: "at de uz za",
    },
    "trunk": {100: "at ch nl pt ro", 110: "cz fr hu it"},
    "motorway": {
        110: "by no ru se uz",
        120: "be ch es fi pt za",
        130: "at cz dk fr gr hr hu it lt lu nl ro rs si sk ua",
        140: "bg pl",
    },
    "living_street": {20: "", 7: "de", 5: "at", 15: "nl"},
    "bicycle_road": {30: ""},
    "nsl_restricted": {30 * KMH_PER_MPH: "gb uk", 20 * KMH_PER_MPH: "gb-wls"},
    "nsl_single": {60 * KMH_PER_MPH: "gb uk"},
    "nsl_dual": {70 * KMH_PER_MPH: "gb uk"},
}
_GENERAL_LIMITS = {
    kind: {country: limit for limit, countries in limits.items() for country in countries.split() or [""]}
    for kind, limits in _COUNTRIES.items()
}
_BRITISH_KINDS = {"urban": "nsl_restricted", "rural": "nsl_single", "motorway": "nsl_dual"}


def speed_limit(written: str) -> float | None:
    """In km/h. It is 0 where there is no fixed limit, and None for a value that is not understood."""
    written = "5" if written == "walk" else written.lower()
    if number := _NUMBER.fullmatch(written):
        return float(number[1]) * _UNITS.get(number[2], 1)
    if written in _UNLIMITED:
        return 0
    if not (symbol := _SYMBOL.fullmatch(written)):
        return None
    country, region, zone, kind = symbol.groups("")
    is_british = country in ("gb", "uk")
    if zone:
        return float(zone) * (KMH_PER_MPH if is_british else 1)
    limits = _GENERAL_LIMITS.get(_BRITISH_KINDS.get(kind, kind) if is_british else kind, {})
    return next((limits[name] for name in (country + region, country, "") if name in limits), None)
