"""What the usual names of columns and attributes mean, in any letter case and with any padding."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from stream_dsssp.errors import InputError, quoted


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


WEIGHT_WORDS = vocabulary(
    "weight w wt length len cost distance dist time traveltime duration latency delay rtt metric"
)
ROW_NUMBER_WORDS = vocabulary("id osmid fid gid objectid index key row no nr number unnamed")
# Do not add to these: another column could become the weight, and checkpoints would no longer fit the graph.
_WEIGHT_UNITS = vocabulary("m km mi miles meters metres ft s sec seconds min minutes h hours ms us")
WEIGHT_QUALIFIERS = _WEIGHT_UNITS | vocabulary(
    "edge link road travel drive total avg mean in shape free flow"
)
_AXES = (
    ("longitude", "latitude", True),
    ("lon", "lat", True),
    ("lng", "lat", True),
    ("long", "lat", True),
    ("stoplon", "stoplat", True),
    ("x", "y", False),
    ("xcoord", "ycoord", False),
    ("easting", "northing", False),
)
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """`FromNodeId`, `from_node_id` and ` FROM NODE ID ` all give from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def main_words(name: str) -> tuple[str, ...]:
    """The words outside brackets: `Length (km)` gives only length."""
    return words(_BRACKETED.sub("", name))


def plain(name: str) -> str:
    return "".join(words(name))


def find_named(names: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The column with the first of the wanted names that is there."""
    present = [plain(name) for name in names]
    return next((present.index(name) for name in wanted if name in present), None)


def find_asked(names: Sequence[str], asked: str, flag: str) -> int:
    """The column that a flag means, by name or by number from 1."""
    found = [n for n, name in enumerate(names) if name == asked]
    for spelling in (words, main_words):
        found = found or [n for n, name in enumerate(names) if spelling(name) == words(asked) != ()]
    if len(found) == 1:
        return found[0]
    if not found and re.fullmatch("[0-9]{1,9}", asked) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    problem = "fits more than one of" if found else "is not among"
    raise InputError(f"{flag} {quoted(asked)} {problem} the names here: {listed(names) or 'there are none'}")


def find_axes(names: Sequence[str]) -> tuple[int, int, bool] | None:
    """The columns of x and y, and whether their names say that they are degrees."""
    for x_name, y_name, degrees in _AXES:
        x, y = find_named(names, [x_name]), find_named(names, [y_name])
        if x is not None and y is not None:
            return x, y, degrees
    return None


def is_weight_name(name: str) -> bool:
    found = main_words(name)
    core = [word for word in found if word not in WEIGHT_QUALIFIERS]
    if not core:
        return len(found) == 1 and len(found[0]) > 1 and found[0] in _WEIGHT_UNITS
    return len(core) == 1 and core[0] in WEIGHT_WORDS


def listed(names: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name, 40) for name in names[:most]) + rest
