"""Finds an edge's weight, direction and link id among its columns or attributes, alike for every format.

A *field* is a column or an attribute. What a field states is believed, and a guess gets a warning. Every
unused field is named in a warning too, with advice that depends on what its name suggests.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.columns import directions
from stream_dsssp.graph.columns.names import (
    ROW_NUMBER_WORDS,
    WEIGHT_WORDS,
    find_asked,
    is_weight_name,
    listed,
    main_words,
    plain,
    vocabulary,
    words,
)
from stream_dsssp.graph.columns.units import UNIT_WORDS, unit_in
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Labels, Listing
from stream_dsssp.graph.weights import check_weights
from stream_dsssp.unused import Unused

NO_WEIGHTS = "none"
GREAT_CIRCLE = "great-circle"

_LABEL_WORDS = ROW_NUMBER_WORDS | vocabulary(
    "name label ref type class code year date timestamp oneway directed reversed color colour"
    " lon lng lat longitude latitude x y"
)
_NOT_WEIGHT_WORDS = _LABEL_WORDS | vocabulary("lanes width speed maxspeed capacity bandwidth")
# These words never choose the weight. They only spare the warning when their column is the only candidate.
_FOREIGN_WEIGHT_WORDS = vocabulary(
    "gewicht kosten länge strecke entfernung dauer minuten poids coût longueur durée peso costo distancia"
)
_DIRECTION_WORDS = vocabulary(
    "dir direction directed directional oneway bidirectional way ways einbahn richtung sens"
)
_UNIT_NAMES = vocabulary("unit units uom")
_STATE_WORDS = vocabulary("closed open blocked active enabled disabled deleted passable status")


@dataclass(frozen=True)
class Fields:
    """The names of columns or attributes, and enough of their values to judge them."""

    names: Sequence[str]
    numeric: Collection[int]
    values: Callable[[int], Iterable[str]]
    kind: str = "column"
    are_named: bool = True
    """If not, the names are the columns' numbers from 1."""

    def shown(self, field: int) -> str:
        return f"{self.kind} {quoted(self.names[field]) if self.are_named else field + 1}"

    def others(self, used: Collection[int | None]) -> list[int]:
        return [field for field in range(len(self.names)) if field not in used]

    def is_empty(self, field: int) -> bool:
        return field not in self.numeric and not any(self.values(field))

    def holds_quantity(self, field: int) -> bool:
        """Whether the field has numbers that measure something, unlike ids, years or coordinates."""
        name = self.names[field]
        return field in self.numeric and bool(name) and _LABEL_WORDS.isdisjoint(words(name))

    def could_be_weight(self, field: int) -> bool:
        return self.holds_quantity(field) and _NOT_WEIGHT_WORDS.isdisjoint(words(self.names[field]))

    def hints_at_direction(self, field: int) -> bool:
        name = self.names[field]
        return (
            directions.states_direction(name)
            or (not _DIRECTION_WORDS.isdisjoint(words(name)) and ROW_NUMBER_WORDS.isdisjoint(words(name)))
            or (directions.is_reverse_name(name) and self.holds_quantity(field))
        )

    def hints_at_state(self, field: int) -> bool:
        return not _STATE_WORDS.isdisjoint(words(self.names[field]))

    def hints_at_unit(self, field: int) -> bool:
        return not _UNIT_NAMES.isdisjoint(words(self.names[field]))

    def unused(self, fields: Iterable[int], advice: str = "") -> list[str]:
        """One warning that names these fields, except any that an earlier warning named."""
        names = ((self.are_named and self.names[field]) or field + 1 for field in fields)
        return self._named.warnings_for(self.kind, names, advice)

    def unused_units(self, among: Iterable[int]) -> list[str]:
        advice = "nothing was converted by it, as a unit is read only from a column's name, like length_km"
        return self.unused(filter(self.hints_at_unit, among), advice)

    @cached_property
    def _named(self) -> Unused:
        return Unused()


@dataclass(frozen=True)
class Measures:
    fields: Fields
    ends: Collection[int]
    is_asked: bool
    """Whether the user chose the weight."""
    weight: int | None
    costs: tuple[int, ...]
    """The fields of the forward and the backward cost, or empty."""
    direction: int | None
    link: int | None
    kept: Collection[int] = ()
    """Other fields that the reader uses, such as a street's name."""

    @property
    def text_fields(self) -> list[int]:
        """The fields to read as text."""
        return [field for field in (self.direction, self.link) if field is not None]

    @property
    def length(self) -> int | None:
        """The field of the edges' lengths, if the weights are times and the names give both units."""
        names = self.fields.names
        if self._is_from_osmnx:
            return names.index("length")
        unit = None if self.weight is None else unit_in(names[self.weight])
        if unit is None or unit.measures != "time":
            return None
        found = [
            field
            for field in self._unused
            if field in self.fields.numeric
            and is_weight_name(names[field])
            and (own := unit_in(names[field], names[self.weight or 0]))
            and own.measures == "length"
        ]
        return found[0] if len(found) == 1 else None

    @property
    def _is_from_osmnx(self) -> bool:
        """OSMnx writes metres and seconds without naming the units."""
        names = self.fields.names
        is_timed = self.weight is not None and names[self.weight] == "travel_time"
        return is_timed and {"length", "speed_kph"} <= set(names)

    def take_lengths(self, draft: Draft, read: Callable[[], Floats]) -> None:
        """Call this before `apply`. Only `speed` events need lengths, so a bad one is not an error."""
        unit = unit_in(self.fields.names[self.length or 0])
        with suppress(InputError):
            lengths = read() * float(unit.size if unit else 1)
            draft.lengths = np.where((lengths >= 0) & (lengths < np.inf), lengths, np.nan)
            draft.unit = "s" if self._is_from_osmnx else None

    @property
    def numbers(self) -> list[int]:
        """The fields to read as numbers. Those that are not `costs` must hold weights."""
        return [field for field in dict.fromkeys((self.weight, *self.costs)) if field is not None]

    def apply(
        self,
        draft: Draft,
        numbers: dict[int, Floats],
        texts: dict[int, tuple[list[str], Indexes]],
        directed: bool | None,
    ) -> None:
        """Fills in the draft. `texts` has each text field's distinct values, and each edge's index there."""
        names = self.fields.names
        if self.link is not None:
            draft.links = Labels(_without_float_marks(texts[self.link][0]), texts[self.link][1])
            draft.link_name = names[self.link] if self.fields.are_named else None
            draft.details["Link ids"] = self.fields.shown(self.link)
        if self.weight is not None:
            draft.weights, draft.weight_origin = numbers[self.weight], self.fields.shown(self.weight)
            draft.weight_name = names[self.weight] if self.fields.are_named else None
        draft.assumptions += self._weight_warnings(draft.weights)
        if directed is None and draft.listing is not Listing.DIRECTED:
            draft.assumptions += self._direction_warnings()
        ways = None
        if self.direction is not None:
            ways = directions.stated_ways(draft, names[self.direction], *texts[self.direction], directed)
            draft.details["One-way"] = self.fields.shown(self.direction)
        if self.costs:
            draft.details["Way back"] = self.fields.shown(self.costs[1])
            for field in self.costs:
                if (absent := np.isnan(numbers[field])).any():
                    location = draft.location(int(absent.argmax()))
                    draft.assumptions.append(
                        f"where {quoted(names[field])} is empty, as at {location}, "
                        "that way was taken as closed"
                    )
            ahead, back = (numbers[field] for field in self.costs)
            directions.orient_by_costs(draft, ahead, back, self.weight == self.costs[0], ways)
            if draft.weights is not None:
                check_weights(draft.weights, draft.location)
        elif ways is not None and self.direction is not None:
            directions.orient(draft, ways, listed_apart="oneway" in plain(names[self.direction]))
        is_length = draft.lengths is not None
        draft.unused += self.fields.unused(n for n in self._unused if not (is_length and n == self.length))

    @property
    def _unused(self) -> list[int]:
        return self.fields.others((*self.ends, *self.numbers, *self.text_fields, *self.kept))

    def _weight_warnings(self, weights: Floats | None) -> list[str]:
        fields = self.fields
        warnings = fields.unused(
            list(filter(fields.hints_at_state, self._unused)), "every edge is open until an event closes it"
        )
        warnings += fields.unused_units(self._unused)
        if self.is_asked:
            return warnings
        if self.weight is None:
            quantities = list(filter(fields.holds_quantity, self._unused))
            return warnings + fields.unused(quantities, "every edge weighs 1 (see --weight)")
        taken = f"{fields.shown(self.weight)} was taken as the weight"
        if weights is not None and len(weights) and are_unix_times(weights.min(), weights.max()):
            warnings.append(f"{taken}, though its numbers look like Unix times (see --weight)")
        elif fields.are_named and not self.costs and not _names_a_cost(fields.names[self.weight]):
            warnings.append(
                f"{taken}, though its name does not say that it is a length, time or cost (see --weight)"
            )
        rivals = [
            field
            for field in self._unused
            if is_weight_name(fields.names[field])
            or (
                fields.could_be_weight(field)
                and (WEIGHT_WORDS | UNIT_WORDS) & set(words(fields.names[field])[-1:])
            )
        ]
        return warnings + fields.unused(rivals, f"{taken} (see --weight)")

    def _direction_warnings(self) -> list[str]:
        fields = self.fields
        hints = list(filter(fields.hints_at_direction, self._unused))
        if self.costs or self.direction is not None:
            # GMNS's `dir_flag` and the like then only say how the line is drawn, so they need no advice.
            hints = [n for n in hints if not self.costs and directions.states_direction(fields.names[n])]
        return fields.unused(
            hints, "direction is read from a 'oneway' (1, 0 or -1) or a 'reverse_cost' (see --directed)"
        )


def find_measures(
    fields: Fields, ends: Collection[int], asked: str | None, asked_link: str | None, directional: bool = True
) -> Measures:
    """`asked` is the user's choice of weight. Unless `directional`, nothing is read as a direction."""
    names = fields.names
    weight = None if asked is None else _asked_weight(names, asked, ends)
    link = None if asked_link is None else find_asked(names, asked_link, "--link-column")
    if link is not None and link in (*ends, weight):
        raise InputError(f"--link-column {quoted(asked_link)} names the weight or one of the edge's ends")
    others = fields.others((*ends, link))
    stating = [
        n
        for n in others
        if directional and n != weight and directions.reads_as_direction(names[n], fields.values(n))
    ]
    direction = max(stating, key=lambda field: directions.states_direction(names[field]), default=None)
    pairs = directions.cost_pairs(names, others) if directional else {}
    pairs = {ahead: back for ahead, back in pairs.items() if ahead in fields.numeric and back != weight}
    if asked is None:
        weight = _likely_weight(fields, fields.others((*ends, link, *stating, *pairs.values())))
    # Beside another weight, pgRouting's costs still tell which ways are open.
    ahead = weight if weight in pairs else next((n for n in pairs if plain(names[n]) == "cost"), None)
    costs = () if ahead is None else (ahead, pairs[ahead])
    return Measures(fields, ends, asked is not None, weight, costs, direction, link)


def asks_for_great_circle(asked: str | None) -> bool:
    return asked is not None and words(asked) == words(GREAT_CIRCLE)


def are_unix_times(lowest: float, highest: float) -> bool:
    """Whether these could be moments from 1985 to 2100, in seconds or in thousandths of such a unit."""
    return any(4.7e8 <= lowest / scale <= highest / scale <= 4.1e9 for scale in (1, 1e3, 1e6, 1e9))


def _without_float_marks(ids: list[str]) -> list[str]:
    """pandas writes 7 as 7.0 all down a column that has a gap."""
    are_floats = all(re.fullmatch(r"([0-9]+\.0)?", text) for text in ids)
    return [text.removesuffix(".0") for text in ids] if are_floats else ids


def _names_a_cost(name: str) -> bool:
    if re.search(r"/|\bper\b", name.replace("_", " ")):
        return False
    return is_weight_name(name) or not _FOREIGN_WEIGHT_WORDS.isdisjoint(main_words(name))


def _asked_weight(names: Sequence[str], asked: str, ends: Collection[int]) -> int | None:
    if asked.lower() == NO_WEIGHTS and asked not in names:
        return None
    if asks_for_great_circle(asked) and words(asked) not in (*map(words, names), *map(main_words, names)):
        return None  # the edges are measured later, once all coordinates are known
    field = find_asked(names, asked, "--weight")
    if field in ends:
        raise InputError(f"--weight {quoted(asked)} names one of the edge's ends")
    return field


def _likely_weight(fields: Fields, among: Sequence[int]) -> int | None:
    """The field that is named like a weight, else the only numeric field that could be one."""
    candidates = [field for field in among if is_weight_name(fields.names[field])]
    if len(candidates) > 1:
        candidates = [field for field in candidates if field in fields.numeric] or candidates
    candidates = candidates or list(filter(fields.could_be_weight, among))
    if len(candidates) > 1:
        raise InputError(
            f"the weight could be any of {listed([fields.names[field] for field in candidates])}. "
            f"Choose with --weight NAME, or pass --weight {NO_WEIGHTS} for 1 each"
        )
    return candidates[0] if candidates else None
