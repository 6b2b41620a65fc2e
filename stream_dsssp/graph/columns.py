"""What the usual names of columns and attributes mean, in any letter case and with any padding."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from stream_dsssp.errors import InputError, quoted

NO_WEIGHTS = "none"

_END_PAIRS = (
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("source", "sink"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("tail", "head"),
    ("u", "v"),
)
# These often name something else, such as times, so they count only when no pair above is there.
_LOOSE_END_PAIRS = (("start", "end"), ("init", "term"), ("1", "2"), ("a", "b"))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VERTEX_WORDS = _words("id node vertex name city site station stop junction router endpoint")
_WEIGHT_WORDS = _words(
    "weight w wt length len cost distance dist time traveltime duration latency delay rtt metric"
)
_UNITS = _words("m km mi miles meters metres ft s sec seconds min minutes h hours ms us")
_WEIGHT_QUALIFIERS = _UNITS | _words("edge link road travel drive total avg mean in shape free flow")
_ROW_NUMBER_WORDS = _words("id osmid fid gid objectid index key row no nr number unnamed")
_NOT_WEIGHT_WORDS = (
    _ROW_NUMBER_WORDS
    | _words("name label ref type class code year date timestamp oneway directed reversed color colour")
    | _words("lanes width speed maxspeed capacity bandwidth lon lng lat longitude latitude x y")
)
_AXES = (
    ("longitude", "latitude", True),
    ("lon", "lat", True),
    ("lng", "lat", True),
    ("long", "lat", True),
    ("x", "y", False),
)


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """`FromNodeId`, `from_node_id` and ` FROM NODE ID ` all give from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def plain(name: str) -> str:
    return "".join(words(name))


def find_named(names: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The column with the first of the wanted names that is there."""
    present = [plain(name) for name in names]
    return next((present.index(name) for name in wanted if name in present), None)


def find_axes(names: Sequence[str]) -> tuple[int, int, bool] | None:
    """The columns of x and y, and whether their names say that they are degrees."""
    for x_name, y_name, degrees in _AXES:
        x, y = find_named(names, [x_name]), find_named(names, [y_name])
        if x is not None and y is not None:
            return x, y, degrees
    return None


def end_candidates(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns named like an edge's start, and those named like its end."""
    roles = [_end_role(name) for name in names]
    for pairs in (_END_PAIRS, _LOOSE_END_PAIRS):
        present = [pair for pair in pairs if pair[0] in roles and pair[1] in roles]
        if present:
            starts, ends = zip(*present, strict=True)
            return (
                [column for column, role in enumerate(roles) if role in starts],
                [column for column, role in enumerate(roles) if role in ends],
            )
    return [], []


def _end_role(name: str) -> str:
    role = [word for word in words(name) if word not in _VERTEX_WORDS]
    # `node_a` names a column, but a bare `a` is more likely a vertex.
    if len(role) != 1 or words(name) in (("a",), ("b",), ("1",), ("2",)):
        return ""
    return re.sub(r"(?<=.)(node)?(id)?$", "", role[0], count=1)


def choose_ends(
    names: Sequence[str], numeric: Collection[int], from_column: str | None, to_column: str | None
) -> tuple[int, int]:
    if from_column is not None and to_column is not None:
        tail, head = _asked(names, from_column, "--from-column"), _asked(names, to_column, "--to-column")
        if tail == head:
            raise InputError("--from-column and --to-column name the same column")
        return tail, head
    starts, ends = end_candidates(names)
    if len(starts) == len(ends) == 1:
        return starts[0], ends[0]
    if not starts:
        rest = [n for n, name in enumerate(names) if not is_weight_name(name) and not _numbers_rows(name)]
        weighted = any(map(is_weight_name, names))
        if len(rest) == 2 or (len(rest) == 3 and rest[2] in numeric and not weighted):
            return rest[0], rest[1]
    raise InputError(
        f"cannot tell which of {listed(names)} are an edge's two ends. "
        "Name them with --from-column and --to-column"
    )


def choose_weight(
    names: Sequence[str], numeric: Collection[int], asked: str | None, ends: Collection[int] = ()
) -> int | None:
    """The column asked for, else the one named like a weight, else the only numbers that could be one."""
    if asked is not None:
        if asked.lower() == NO_WEIGHTS and asked not in names:
            return None
        column = _asked(names, asked, "--weight")
        if column in ends:
            raise InputError(f"--weight {quoted(asked)} names one of the edge's ends")
        return column
    others = [column for column in range(len(names)) if column not in ends]
    candidates = [column for column in others if is_weight_name(names[column])]
    if len(candidates) > 1:
        candidates = [column for column in candidates if column in numeric] or candidates
    candidates = candidates or [
        column for column in others if column in numeric and _could_be_weight(names[column])
    ]
    if len(candidates) > 1:
        raise InputError(
            f"the weight could be any of {listed([names[column] for column in candidates])}. "
            f"Choose with --weight NAME, or pass --weight {NO_WEIGHTS} for 1 each"
        )
    return candidates[0] if candidates else None


def is_weight_name(name: str) -> bool:
    found = words(re.sub(r"[(\[][^()\[\]]*[)\]]", "", name))
    core = [word for word in found if word not in _WEIGHT_QUALIFIERS]
    if not core:
        return len(found) == 1 and len(found[0]) > 1 and found[0] in _UNITS
    return len(core) == 1 and core[0] in _WEIGHT_WORDS


def _could_be_weight(name: str) -> bool:
    return bool(name) and _NOT_WEIGHT_WORDS.isdisjoint(words(name))


def _numbers_rows(name: str) -> bool:
    rest = [word for word in words(name) if word not in ("edge", "link", "level", "0")]
    return _ROW_NUMBER_WORDS.issuperset(rest)


def _asked(names: Sequence[str], asked: str, flag: str) -> int:
    found = [n for n, name in enumerate(names) if name == asked]
    found = found or [n for n, name in enumerate(names) if words(name) == words(asked) != ()]
    if len(found) == 1:
        return found[0]
    if not found and re.fullmatch("[0-9]{1,9}", asked) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    problem = "fits more than one of" if found else "is not among"
    raise InputError(f"{flag} {quoted(asked)} {problem} the names here: {listed(names) or 'there are none'}")


def listed(names: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name, 40) for name in names[:most]) + rest
