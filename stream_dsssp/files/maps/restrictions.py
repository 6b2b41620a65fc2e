"""Turns OpenStreetMap's restriction relations into the sequences of vertices that a trip may not follow."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from stream_dsssp.files.maps.profiles import VEHICLES, Tags
from stream_dsssp.graph.draft import Draft, Walk
from stream_dsssp.graph.summary import counted

_RULE = re.compile("(no|only)_(left_turn|right_turn|straight_on|u_turn|entry|exit)")
# Real restrictions pass a few dozen nodes at most, and the work grows with the square of their number.
_MOST_VIA_NODES = 300
_CLIPPED, _UNJOINED, _CLOSED, _UNKNOWN, _CONDITIONAL, _TOO_LONG = (
    "with a member that the extract lacks",
    "whose members do not join up as from, via and to",
    "whose only way on is closed to this profile",
    "of an unknown kind",
    "with a condition",
    f"by way of over {_MOST_VIA_NODES} nodes",
)


class Way(NamedTuple):
    nodes: list[int]
    """Its OSM node ids. Nothing is known of those of a way that is closed in both directions."""
    is_open_ahead: bool
    is_open_back: bool

    def steps_from(self, node: int, against_traffic: bool = False) -> list[int]:
        """The nodes that traffic may go to from this one, or else may come from."""
        ahead, back = (self.is_open_ahead, self.is_open_back)[:: -1 if against_traffic else 1]
        steps = list(pairwise(self.nodes))
        return [v for u, v in steps if ahead and u == node != v] + [
            u for u, v in steps if back and v == node != u
        ]


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[tuple[str, int, str]]
    """Each has a kind, which is `n` for a node and `w` for a way, an id and a role."""


class _Restriction(NamedTuple):
    is_only: bool
    arrivals: list[int]
    via: Walk
    exits: list[int]


class _BrokenError(Exception):
    """The message says what is wrong with a restriction."""


def add_restrictions(
    draft: Draft, relations: Iterable[Relation], way_with: Callable[[int], Way | None], profile: str
) -> None:
    """Sets the draft's banned sequences, and counts the restrictions that were used and skipped."""
    restrictions, skipped, examples = [], Counter[str](), dict[str, int]()
    for relation in relations:
        try:
            if restriction := _read(relation, way_with, profile):
                restrictions.append(_by_index(restriction, draft))
        except _BrokenError as problem:
            skipped[str(problem)] += 1
            examples.setdefault(str(problem), relation.id)
    if skipped:
        reasons = (f"{count:,} {why} (such as relation {examples[why]})" for why, count in skipped.items())
        draft.unused.append(f"{counted(skipped.total(), 'turn restriction')} skipped: {'; '.join(reasons)}")
    if restrictions:
        draft.details["Restrictions"] = f"{counted(len(restrictions), 'turn restriction')} obeyed"
        banned = set(_banned(restrictions, draft))
        draft.banned = sorted(banned.union(_turns_in_mid_street(banned, draft)))


def _rule(tags: Tags, profile: str) -> str | None:
    """What the relation says to this profile, such as `no_left_turn`."""
    vehicles = VEHICLES[profile]
    if not set(vehicles).isdisjoint(tags.get("except", "").replace(" ", "").split(";")):
        return None
    only_for = tags.get("type", "").partition(":")[2]
    is_addressed = only_for in vehicles if only_for else profile != "foot"
    keys = [*(f"restriction:{vehicle}" for vehicle in vehicles), *["restriction"] * is_addressed]
    rule = next((tags[key] for key in keys if key in tags), None)
    if rule is None and any(f"{key}:conditional" in tags for key in keys):
        raise _BrokenError(_CONDITIONAL)
    if rule is None and is_addressed and not any(key.startswith("restriction") for key in tags):
        raise _BrokenError(_UNKNOWN)
    if rule is not None and rule.endswith("_on_red"):
        raise _BrokenError(_CONDITIONAL)
    if rule not in (None, "none") and not _RULE.fullmatch(rule or ""):
        raise _BrokenError(_UNKNOWN)
    return None if rule == "none" else rule


def _read(relation: Relation, way_with: Callable[[int], Way | None], profile: str) -> _Restriction | None:
    """By OSM node ids. None if it does not concern the profile, or bans what cannot be driven anyway."""
    if (rule := _rule(relation.tags, profile)) is None:
        return None
    is_only, ways = rule.startswith("only"), defaultdict[str, list[Way]](list)
    for kind, number, role in relation.members:
        if kind == "w" and role in ("from", "via", "to"):
            ways[role].append(way_with(number) or Way([], True, True))
    via_nodes = [number for kind, number, role in relation.members if (kind, role) == ("n", "via")]
    if not ways["from"] or not ways["to"] or len(via_nodes) + bool(ways["via"]) != 1:
        raise _BrokenError(_UNJOINED)
    is_closed = Way([], False, False).__eq__
    starts, ends = ([way for way in ways[role] if not is_closed(way)] for role in ("from", "to"))
    if not starts:
        return None
    if not ends or any(map(is_closed, ways["via"])):
        return _undrivable(is_only)
    starts, ends = ([way for way in listed if way.nodes] for listed in (starts, ends))
    if not starts or not ends or not all(way.nodes for way in ways["via"]):
        raise _BrokenError(_CLIPPED)

    via = tuple(via_nodes) or _via_path(starts[0], ways["via"], ends[0])
    # When a way is split, editors may leave its far part in the relation.
    starts, ends = (
        [way for way in starts if via[0] in way.nodes],
        [way for way in ends if via[-1] in way.nodes],
    )
    if not starts or not ends:
        raise _BrokenError(_UNJOINED)
    arrivals = [node for way in starts for node in _beside(way, via[0], True)]
    exits = [node for way in ends for node in _beside(way, via[-1], False)]
    if via_nodes and starts == ends and rule.endswith("u_turn"):
        exits = [node for node in exits if node in arrivals]
    if not arrivals:
        return None
    return _Restriction(is_only, arrivals, via, exits) if exits else _undrivable(is_only)


def _undrivable(is_only: bool) -> _Restriction | None:
    """To obey an order to take a closed road would leave no way on at all, so that counts as a fault."""
    if is_only:
        raise _BrokenError(_CLOSED)
    return None


def _beside(way: Way, node: int, is_arrival: bool) -> list[int]:
    """A way should end at the via node. One that runs through it is clear only if it is one-way."""
    steps = way.steps_from(node, is_arrival)
    if node not in (way.nodes[0], way.nodes[-1]) and len(steps) > 1:
        raise _BrokenError(_UNJOINED)
    return steps


def _via_path(start: Way, ways: list[Way], end: Way) -> Walk:
    """The nodes of the via ways in driving order, whatever the order of the members."""
    if sum(len(way.nodes) for way in ways) > _MOST_VIA_NODES:
        raise _BrokenError(_TOO_LONG)
    paths = []
    for first in dict.fromkeys(node for way in ways for node in (way.nodes[0], way.nodes[-1])):
        path, left = [first], [way.nodes for way in ways]
        while nodes := next((nodes for nodes in left if path[-1] in (nodes[0], nodes[-1])), None):
            left.remove(nodes)
            path += (nodes if nodes[0] == path[-1] else nodes[::-1])[1:]
        if not left and first in start.nodes and path[-1] in end.nodes:
            paths.append(tuple(path))
    if not paths:
        raise _BrokenError(_UNJOINED)
    return max(paths, key=lambda path: bool(start.steps_from(path[0], True) and end.steps_from(path[-1])))


def _by_index(restriction: _Restriction, draft: Draft) -> _Restriction:
    arrivals, via, exits = ([draft.ids.find(str(node)) for node in nodes] for nodes in restriction[1:])
    if min(max(arrivals), min(via), max(exits)) < 0:
        raise _BrokenError(_CLIPPED)
    arrivals, exits = ([vertex for vertex in vertices if vertex >= 0] for vertices in (arrivals, exits))
    return _Restriction(restriction.is_only, arrivals, tuple(via), exits)


def _banned(restrictions: list[_Restriction], draft: Draft) -> Iterator[Walk]:
    heads_from = _heads_from(draft, [vertex for one in restrictions if one.is_only for vertex in one.via])
    for is_only, arrivals, via, exits in restrictions:
        if not is_only:
            yield from ((arrival, *via, last) for arrival, last in product(arrivals, exits))
            continue
        for arrival, size in product(arrivals, range(1, len(via) + 1)):
            allowed = via[size : size + 1] or exits
            yield from ((arrival, *via[:size], head) for head in heads_from[via[size - 1]] - set(allowed))


def _turns_in_mid_street(banned: set[Walk], draft: Draft) -> Iterator[Walk]:
    """Turning round between a restricted junction and the next one, which would dodge the restriction."""
    is_edge = draft.tails != draft.heads
    tails, heads = (
        (draft.tails, draft.heads) if is_edge.all() else (draft.tails[is_edge], draft.heads[is_edge])
    )
    # A vertex is in mid-street if each of its edges leads to its lowest or its highest neighbour.
    lowest, highest = np.full(len(draft.ids), len(draft.ids), np.int32), np.full(len(draft.ids), -1, np.int32)
    for ends, others in ((tails, heads), (heads, tails)):
        np.minimum.at(lowest, ends, others)
        np.maximum.at(highest, ends, others)
    is_mid_street = lowest < highest
    for ends, others in ((tails, heads), (heads, tails)):
        is_mid_street[ends[(lowest[ends] != others) & (highest[ends] != others)]] = False

    restricted = {vertex for walk in banned for vertex in walk[1:-1]}
    waiting = [*restricted, *(head for heads in _heads_from(draft, [*restricted]).values() for head in heads)]
    sides: dict[int, tuple[int, int]] = {}
    while waiting:
        vertex = waiting.pop()
        if vertex not in sides and is_mid_street[vertex]:
            sides[vertex] = lowest.item(vertex), highest.item(vertex)
            waiting += sides[vertex]
    heads_from = _heads_from(draft, [*sides, *(side for both in sides.values() for side in both)])
    blocked = {walk[:2] for walk in banned if len(walk) == 3 and walk[0] != walk[2] and walk[1] in sides}
    for vertex, both in sides.items():
        for side in both:
            # Where the way ahead is banned, the street is a dead end, and one may turn round.
            if side in heads_from[vertex] and vertex in heads_from[side] and (side, vertex) not in blocked:
                yield side, vertex, side


def _heads_from(draft: Draft, vertices: list[int]) -> dict[int, set[int]]:
    is_wanted = np.zeros(len(draft.ids), np.bool_)
    is_wanted[vertices] = True
    rows = np.flatnonzero(is_wanted[draft.tails])
    found = defaultdict(set)
    for tail, head in zip(draft.tails[rows].tolist(), draft.heads[rows].tolist(), strict=True):
        if tail != head:
            found[tail].add(head)
    return found
