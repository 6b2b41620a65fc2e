"""Chooses the two columns that hold an edge's ends."""

import re
from collections.abc import Sequence
from itertools import combinations

from stream_dsssp.errors import InputError
from stream_dsssp.graph.columns.measures import Fields
from stream_dsssp.graph.columns.names import (
    ROW_NUMBER_WORDS,
    find_asked,
    is_weight_name,
    listed,
    vocabulary,
    words,
)

END_PAIRS = (
    *(("from", "to"), ("tail", "head"), ("u", "v"), ("origin", "destination"), ("origin", "dest")),
    *(("source", end) for end in ("target", "destination", "dest", "sink")),
    *(("src", end) for end in ("dst", "dest", "tgt")),
)
# These often name something else, such as times, so they count only when no pair above is there.
_LOOSE_END_PAIRS = (("start", "end"), ("init", "term"), ("1", "2"), ("a", "b"))
VERTEX_WORDS = vocabulary("id node vertex name city site station stop junction router endpoint")


def end_candidates(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns named like an edge's start, and those named like its end."""
    roles = [_end_role(name) for name in names]
    for pairs in (END_PAIRS, _LOOSE_END_PAIRS):
        present = [pair for pair in pairs if pair[0] in roles and pair[1] in roles]
        if present:
            starts, ends = zip(*present, strict=True)
            return (
                [column for column, role in enumerate(roles) if role in starts],
                [column for column, role in enumerate(roles) if role in ends],
            )
    return [], []


def lettered_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The only two names that differ just by A and Z, as a carrier's `site_a` and `site_z` do."""
    lettered = [column for column, name in enumerate(names) if {"a", "z"} & set(words(name))]
    pairs = [
        (one, other) if "a" in words(names[one]) else (other, one)
        for one, other in combinations(lettered[:16], 2)
        if set(words(names[one])) ^ set(words(names[other])) == {"a", "z"} and len(words(names[one])) > 1
    ]
    return pairs[0] if len(pairs) == 1 else None


def choose_ends(fields: Fields, from_column: str | None, to_column: str | None) -> tuple[int, int]:
    """The columns that the user named, else those named like ends, else the only two that are left."""
    names = fields.names
    if from_column is not None and to_column is not None:
        tail = find_asked(names, from_column, "--from-column")
        head = find_asked(names, to_column, "--to-column")
        if tail == head:
            raise InputError("--from-column and --to-column name the same column")
        return tail, head
    starts, ends = end_candidates(names)
    if len(starts) == len(ends) == 1:
        return starts[0], ends[0]
    if not starts:
        rest = [n for n, name in enumerate(names) if not is_weight_name(name) and not _numbers_rows(name)]
        lettered = lettered_ends(names)
        while len(rest) > 2 and not lettered and fields.is_empty(rest[-1]):
            rest.pop()
        weighted = any(map(is_weight_name, names))
        if len(rest) == 2 or (len(rest) == 3 and rest[2] in fields.numeric and not weighted):
            return rest[0], rest[1]
        if lettered:
            return lettered
    raise InputError(
        f"cannot tell which of {listed(names)} are an edge's two ends. "
        "Name them with --from-column and --to-column"
    )


def _end_role(name: str) -> str:
    role = [word for word in words(name) if word not in VERTEX_WORDS]
    # `node_a` names a column, but a bare `a` is more likely a vertex.
    if len(role) != 1 or words(name) in (("a",), ("b",), ("1",), ("2",)):
        return ""
    return re.sub(r"(?<=.)(node)?(id)?$", "", role[0], count=1)


def _numbers_rows(name: str) -> bool:
    return ROW_NUMBER_WORDS.issuperset(set(words(name)) - {"edge", "link", "level", "0"})
