"""Reads each edge's direction, from a column of words or from a cost for each direction."""

import re
from collections.abc import Collection, Iterable, Sequence
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.columns.names import plain, vocabulary, words
from stream_dsssp.graph.columns.notation import is_absent, read_number
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Listing

Ways = NDArray[np.uint8]


class Way(IntFlag):
    AHEAD = 1
    BACK = 2
    BOTH = 3


_ONE_WAY_NAME = re.compile(r"(is)?(directed|(uni)?directional|oneway(street|road)?|1way)(flag|yn)?")
_TWO_WAY_NAME = re.compile(
    r"(is)?(undirected|bidir(ected|ectional)?|symmetric|(two|2|both)(ways?|directions))"
)
# These names may mean something else, such as a bearing, so they count only if their values are directions.
_LOOSE_NAME = re.compile(
    r"(edge|link)?type|(edge|link|travel|traffic|flow)?dir(ection(s|ality)?)?(type|travel)?"
)
_PLAIN_WORDS = {
    word: way
    for way, spellings in {
        Way.AHEAD: "directed oneway 1way unidirectional forward forwards fwd ft ab -> =>",
        Way.BACK: "reverse reversed backward backwards bwd tf ba <- <=",
        Way.BOTH: "undirected mutual twoway 2way bidirectional both bothways reversible alternating <-> <=>",
    }.items()
    for word in spellings.split()
}
_YES, _NO = (
    vocabulary("true t yes y 1 x ja oui si wahr vrai"),
    vocabulary("false f no n 0 nein non falsch faux"),
)
_STATEMENT = re.compile(
    r"directed\W{0,2}[:=]\W{0,2}(?P<answer>true|false|yes|no|0|1)\b"
    r"|^(an? )?(un)?directed\W*$|directed,? (\w+,? ){0,2}(\w*graph|network|edge ?list)\b"
    r"|^(un)?directed,? (edges|arcs|links|(un)?weighted)"
    r"|(\w*graph|network|edges|links|type|kind)\W+((is|are|not) )*(un)?directed\W*$"
)
_BACK_MARKS = vocabulary("reverse reversed rev r back backward backwards bwd return inverse opposite ba tf")
_AHEAD_MARKS = vocabulary("forward forwards fwd ab ft")


def stated_listing(remarks: Iterable[str], warnings: list[str]) -> Listing:
    """The direction that comments or a title above an edge list state, as in SNAP's and KONECT's files."""
    hint = None
    for remark in remarks:
        text = remark[:1000].lstrip("#%/ \t").lower()
        kinds = set(re.findall(r"\b(un-?|non-?|not (?:an? )?)?directed\b", text))
        if konect := re.match(r"(a?sym|bip) \w*(weighted|positive|signed)\b", text):
            return Listing.DIRECTED if konect[1] == "asym" else Listing.UNDIRECTED
        if len(kinds) == 1 and (statement := _STATEMENT.search(text)):
            is_denied = bool(kinds.pop()) != (statement["answer"] in _NO)
            return Listing.UNDIRECTED if is_denied else Listing.DIRECTED
        if "" in kinds or re.search(r"\b(one.?way|digraph|asymmetric)\b", text):
            hint = hint or remark
    if hint:
        warnings.append(f"{quoted(hint)} was not taken to say that edges are one-way (see --directed)")
    return Listing.UNSTATED


def may_state_direction(name: str) -> bool:
    return states_direction(name) or bool(_LOOSE_NAME.fullmatch(plain(name)))


def states_direction(name: str) -> bool:
    return bool(_ONE_WAY_NAME.fullmatch(plain(name)) or _TWO_WAY_NAME.fullmatch(plain(name)))


def reads_as_direction(name: str, values: Iterable[str]) -> bool:
    if states_direction(name) or not may_state_direction(name):
        return states_direction(name)
    ways = _ways_by_word({_word(value) for value in values} - {""})
    # Where no edge is two-way, "backward" may just label an edge whose ends are already in order.
    return bool(ways) and None not in ways.values() and set(ways.values()) - {Way.AHEAD} != {Way.BACK}


def is_reverse_name(name: str) -> bool:
    return not _BACK_MARKS.isdisjoint(_cost_words(name))


def cost_pairs(names: Sequence[str], among: Collection[int]) -> dict[int, int]:
    """Maps each column like `cost` or `time_ab` to its opposite, such as `reverse_cost` or `time_ba`."""
    stems = {n: sorted(set(_cost_words(names[n])) - _BACK_MARKS - _AHEAD_MARKS) for n in among}
    backs = {tuple(stems[n]): n for n in among if is_reverse_name(names[n]) and stems[n]}
    aheads = (n for n in among if not is_reverse_name(names[n]))
    return {n: backs[tuple(stems[n])] for n in aheads if tuple(stems[n]) in backs}


def stated_ways(
    draft: Draft, name: str, values: Sequence[str], codes: Indexes, directed: bool | None
) -> Ways:
    """Each edge's direction from its cell, `values[codes[edge]]`. `directed` decides for unclear cells."""
    stated = _ways_by_word(set(map(_word, values)), name)
    if "oneway" in plain(name):
        stated[""] = Way.BOTH  # on maps, a street that is not marked one-way is two-way
    for code, value in enumerate(values):
        if _word(value) and stated[_word(value)] is None and directed is None:
            raise InputError(
                f"{draft.location(int(np.argmax(codes == code)))}: {quoted(value)} under {quoted(name)} says "
                "neither one-way nor two-way. Correct it, or pass --directed or --undirected for such edges"
            )
    ways = np.array([stated[_word(value)] or 0 for value in values], np.uint8)[codes]
    if (is_unstated := ways == 0).any():
        if directed is None:
            directed = bool(_listed_both_ways(draft, is_unstated).any())
            taken = "one-way, since most are listed in both directions" if directed else "two-way"
            draft.assumptions.append(
                f"edges without {quoted(name)}, as at {draft.location(int(is_unstated.argmax()))}, "
                f"were taken as {taken} (see --directed and --undirected)"
            )
        ways[is_unstated] = Way.AHEAD if directed else Way.BOTH
    return ways


def orient(draft: Draft, ways: Ways, listed_apart: bool = False) -> None:
    """Turns the edges into the arcs they stand for.

    With `listed_apart`, the input may give a two-way edge's two directions a row each, as OSMnx does.
    """
    two_way = ways == Way.BOTH
    has_mirror = _halves_of_two_way_edges(draft, two_way) if listed_apart else np.zeros_like(two_way)
    if two_way.all() and not has_mirror.any():
        draft.listing = Listing.UNDIRECTED
    else:
        draft.listing = Listing.TWO_WAY_ARCS if two_way.all() else Listing.DIRECTED
        _split(draft, np.where(has_mirror, np.uint8(Way.AHEAD), ways), draft.weights)


def orient_by_costs(draft: Draft, ahead: Floats, back: Floats, are_weights: bool, ways: Ways | None) -> None:
    """A negative, infinite or missing cost closes that direction. Where both are open, `ways` decides."""
    opened = (
        ((ahead >= 0) & (ahead < np.inf)) * Way.AHEAD + ((back >= 0) & (back < np.inf)) * Way.BACK
    ).astype(np.uint8)
    if ways is not None:
        opened = np.where(opened == Way.BOTH, ways, opened)
    if are_weights:
        draft.weights = ahead
    draft.listing = Listing.TWO_WAY_ARCS if (opened == Way.BOTH).all() else Listing.DIRECTED
    _split(draft, opened, back if are_weights else draft.weights)


def _cost_words(name: str) -> tuple[str, ...]:
    return words(re.sub(r"(?i)^(r|rev|reverse)(?=cost)|^(ab|ba)(?=time|cost|length)", r"\g<0>_", name))


def _word(value: str) -> str:
    if is_absent(value) or value.lower() == "unknown":
        return ""
    number = read_number(value)[0]
    return f"{number:g}" if number in (-1, 0, 1, 2) else plain(value) or value


def _ways_by_word(stated: set[str], name: str = "") -> dict[str, Way | None]:
    meanings = dict(_PLAIN_WORDS)
    if _TWO_WAY_NAME.fullmatch(plain(name)):
        meanings |= dict.fromkeys(_YES, Way.BOTH) | dict.fromkeys(_NO, Way.AHEAD)
    elif _ONE_WAY_NAME.fullmatch(plain(name)):
        meanings |= dict.fromkeys(_YES, Way.AHEAD) | dict.fromkeys((*_NO, "2"), Way.BOTH) | {"-1": Way.BACK}
    # Shapefiles write B for both, and beside it F and T for the end that traffic comes from.
    if "b" in stated and (states_direction(name) or stated & {"ft", "tf", "f", "t"}):
        meanings |= {"b": Way.BOTH, "f": Way.AHEAD, "t": Way.BACK}
    return {word: meanings.get(word) for word in stated}


def _halves_of_two_way_edges(draft: Draft, two_way: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The two-way rows that stand for one direction each, since another row gives the way back."""
    halves = _listed_both_ways(draft, two_way)
    if draft.links is None:
        return halves
    # Rows with different ids are different links, whichever end each starts at.
    has_id = np.array([bool(word) for word in draft.links.words], np.bool_)[draft.links.codes]
    is_same_link = _has_reverse_with_its_id(draft, two_way & has_id, draft.links.codes)
    if (apart := halves & has_id & ~is_same_link).any():
        draft.assumptions.append(
            "two-way rows with opposite ends and different link ids, as at "
            f"{draft.location(int(apart.argmax()))}, were taken as separate links that each run both ways; "
            "if they are the two directions of one link, give them one id or mark them one-way"
        )
    return is_same_link | _listed_both_ways(draft, two_way & ~has_id)


def _has_reverse_with_its_id(draft: Draft, among: NDArray[np.bool_], ids: Indexes) -> NDArray[np.bool_]:
    tails, heads = draft.tails.astype(np.int64), draft.heads.astype(np.int64)
    arcs = np.unique([tails << 32 | heads, heads << 32 | tails], return_inverse=True)[1].reshape(2, -1)
    ahead, back = arcs.astype(np.int64) << 32 | ids
    found: NDArray[np.bool_] = among & (tails != heads) & np.isin(back, ahead[among])
    return found


def _listed_both_ways(draft: Draft, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Marks the edges whose reverse is also among them. Marks none unless that is true of most."""
    tails, heads = draft.tails.astype(np.int64), draft.heads.astype(np.int64)
    mirrored = among & (tails != heads) & np.isin(heads << 32 | tails, (tails << 32 | heads)[among])
    return mirrored if 2 * mirrored.sum() > among.sum() else np.zeros_like(among)


def _split(draft: Draft, ways: Ways, back_weights: Floats | None) -> None:
    kept = np.column_stack((ways & Way.AHEAD, ways & Way.BACK)).astype(np.bool_)
    ends = np.column_stack((draft.tails, draft.heads))
    draft.tails, draft.heads = ends[kept], ends[:, ::-1][kept]
    if draft.weights is not None and back_weights is not None:
        draft.weights = np.column_stack((draft.weights, back_weights))[kept]
    if draft.lines is not None:
        draft.lines = np.repeat(draft.lines, kept.sum(axis=1))
    draft.links, draft.edge_names, draft.curves = (
        labels and labels.at(np.nonzero(kept)[0]) for labels in (draft.links, draft.edge_names, draft.curves)
    )
    if draft.lengths is not None:
        draft.lengths = np.repeat(draft.lengths, kept.sum(axis=1))
