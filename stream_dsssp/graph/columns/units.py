"""Units in the names of columns, as in `limit_min` or `Length (km)`."""

from fractions import Fraction
from typing import NamedTuple

from stream_dsssp.errors import InputError
from stream_dsssp.graph.columns.names import vocabulary, words


class Unit(NamedTuple):
    name: str
    measures: str
    size: Fraction


_SIZES = {
    "length": {
        "kilometres kilometers km kms": "1000",
        "miles mile mi": "1609.344",
        "metres meters metre meter": "1",
        "feet ft": "0.3048",
    },
    "time": {
        "hours hour hrs hr h": "3600",
        "minutes minute mins min": "60",
        "seconds second secs sec s": "1",
        "milliseconds millis msec ms": "0.001",
        "microseconds micros usec us μs": "0.000001",
    },
}
_UNITS = {
    spelling: Unit(spellings.split()[0], measures, Fraction(size))
    for measures, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
UNIT_WORDS = frozenset((*_UNITS, "m"))
_LENGTH_WORDS = vocabulary("length len dist distance")


def unit_in(name: str, beside: str = "") -> Unit | None:
    """The unit that ends a name. A bare `m` is metres, unless it stands `beside` the name of a time."""
    found = words(name)
    if not found or "/" in name or "per" in found or found[-2:] == ("km", "h"):
        return None
    if found[-1] != "m":
        return _UNITS.get(found[-1])
    other = unit_in(beside)
    is_time = other is not None and other.measures == "time" and _LENGTH_WORDS.isdisjoint(found)
    return _UNITS["min" if is_time else "metres"]


def conversion(shown: str, name: str, weight_name: str) -> tuple[Fraction, list[str]]:
    """The factor that converts a column to the unit of the graph's weights, and any warning about it."""
    unit, wanted = unit_in(name, weight_name), unit_in(weight_name, name)
    if unit is None or unit == wanted:
        return Fraction(1), []
    if wanted is None:
        return Fraction(1), [f"{shown} is in {unit.name}; the graph's weights were taken to be so too"]
    if unit.measures != wanted.measures:
        raise InputError(
            f"{shown} is in {unit.name}, but the graph's weights are in {wanted.name}. "
            "Choose others with --weight, or rename the column"
        )
    return unit.size / wanted.size, [f"{shown} was converted to {wanted.name}, as the graph's weights are"]
