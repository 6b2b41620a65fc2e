"""Gathers a graph whose vertices and edges carry named attributes: GraphML, GML, JSON and NetworkX."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.building.lines import labels_of
from stream_dsssp.graph.columns.directions import may_state_direction
from stream_dsssp.graph.columns.measures import Fields, find_measures
from stream_dsssp.graph.columns.names import find_axes, find_named, main_words, words
from stream_dsssp.graph.columns.notation import WHOLE, Notation, is_absent, read_number
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Listing
from stream_dsssp.graph.geo.coordinates import place_vertices
from stream_dsssp.graph.ids import VertexIds, vertex_id
from stream_dsssp.graph.weights import as_float, weight_fault
from stream_dsssp.limits import MAX_WEIGHT
from stream_dsssp.unused import Unused

_LONGITUDE_LATITUDE = re.compile(r"4326|longlat|crs84", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's choices about attributes. Where one is None, the reader decides."""

    weight: str | None = None
    directed: bool | None = None
    decimal: str | None = None
    id_attribute: str | None = None
    link_column: str | None = None


class _EdgeAttribute:
    """Collects one attribute's numbers, and also its text if that may state a direction or name a link."""

    def __init__(self, name: str, choices: Choices) -> None:
        self.edges, self.values, self.shapes = array("i"), array("d"), array("B")
        self.notation = Notation(choices.decimal)
        self.fault: str | None = None
        """The error message for the first value that is not a valid weight."""
        self.text_fault: str | None = None
        """The error message for the first value that is neither a number nor empty."""
        self.edges_by_text: dict[str, array[int]] = {}
        link = choices.link_column
        self.names_links = link is not None and words(link) in (words(name), main_words(name))
        self._keeps_words = self.names_links or may_state_direction(name)

    def add(self, edge: int, written: object, location: str) -> None:
        is_gap = self.names_links and (written is None or str(written) == "nan")
        if self._keeps_words and not is_gap:
            self.edges_by_text.setdefault(str(written), array("i")).append(edge)
        if self.text_fault and self.edges:
            return
        value, shape = (
            self.notation.note(written, location) if isinstance(written, str) else (as_float(written), WHOLE)
        )
        if not self.fault and not 0 <= value <= MAX_WEIGHT:
            self.fault = f"{location}: {weight_fault(value, written)}"
        if not math.isnan(value):
            self.edges.append(edge)
            self.values.append(value)
            self.shapes.append(shape)
        elif not self.text_fault and not is_absent(str(written)):
            self.text_fault = f"{location}: {weight_fault(value, written)}"

    def numbers(self, edge_count: int) -> Floats:
        """NaN where an edge has none."""
        numbers = np.full(edge_count, np.nan)
        numbers[self.edges] = self.notation.resolve(np.array(self.values), np.array(self.shapes))
        return numbers

    def coded_words(self, edge_count: int) -> tuple[list[str], Indexes]:
        codes = np.full(edge_count, len(self.edges_by_text), np.int32)
        for code, edges in enumerate(self.edges_by_text.values()):
            codes[edges] = code
        return [*self.edges_by_text, *[""] * bool((codes == len(self.edges_by_text)).any())], codes


class AttributedGraph:
    """Takes vertices and edges in any order. The units name their positions in messages, such as "line"."""

    def __init__(self, name: str, choices: Choices, vertex_unit: str, edge_unit: str) -> None:
        self._format = name
        self._choices = choices
        self._vertex_unit, self._edge_unit = vertex_unit, edge_unit
        self._ids = VertexIds()
        self._declared = array("i")
        self._is_declared = bytearray()
        self._names: list[str | None] = []
        self._coordinates = array("d")
        self._degrees: bool | None = None
        self._ends = array("i")
        self._positions = array("q")
        self._attributes: dict[str, _EdgeAttribute] = {}
        self._new_ids: list[object] = []
        self._unused_of_vertices: dict[str, None] = {}
        self._texts: dict[str, dict[int, str]] = {"name": {}, "geometry": {}}
        self.id_attribute = choices.id_attribute
        """The attribute that replaces the ids by which edges refer to vertices. Set it before adding any."""

    def add_vertex(
        self, vertex: object, attributes: Mapping[Any, Any], position: int, id_key: str | None = None
    ) -> None:
        """`id_key` is the attribute that `vertex` came from, if any."""
        try:
            index = self._index(vertex)
            if self._is_declared[index]:
                raise InputError(f"the vertex {quoted(self._ids.name(index))} is declared twice")
            if self.id_attribute is not None:
                if self.id_attribute not in attributes:
                    raise InputError(f"this vertex has no {quoted(self.id_attribute)} to be its id")
                self._new_ids.append(vertex_id(attributes[self.id_attribute]))
        except InputError as error:
            raise InputError(f"{self._vertex_unit} {position}: {error}") from None
        self._is_declared[index] = True
        self._declared.append(index)
        name_key, axes, pair_key = _vertex_keys(tuple(key for key in attributes if isinstance(key, str)))
        name = attributes.get(name_key)
        self._names.append(_printable(name) if isinstance(name, str) and name else None)
        used = [id_key, self.id_attribute, name_key if isinstance(name, str) else None]
        pair = attributes.get(pair_key)
        if axes:
            pair = attributes[axes[0]], attributes[axes[1]]
            self._degrees = self._degrees or axes[2] or None
        if not (isinstance(pair, list | tuple | np.ndarray) and len(pair) in (2, 3)):
            pair = None, None
        else:
            used += axes[:2] if axes else [pair_key]
        self._unused_of_vertices.update((str(key), None) for key in attributes if key not in used)
        self._coordinates.extend(read_number(v)[0] if isinstance(v, str) else as_float(v) for v in pair[:2])

    def add_edge(self, tail: object, head: object, attributes: Mapping[Any, Any], position: int) -> None:
        location = f"{self._edge_unit} {position}"
        try:
            self._ends.extend((self._index(tail), self._index(head)))
        except InputError as error:
            raise InputError(f"{location}: {error}") from None
        for name, value in attributes.items():
            if str(name) not in self._attributes:
                self._attributes[str(name)] = _EdgeAttribute(str(name), self._choices)
            self._attributes[str(name)].add(len(self._positions), value, location)
        for name, texts in self._texts.items():
            if (text := attributes.get(name)) is not None:
                texts[len(self._positions)] = _printable(str(text))
        self._positions.append(position)

    def finish(self, listing: Listing, about: Mapping[Any, Any] | None = None) -> Draft:
        """`about` has the attributes of the graph as a whole, of which only `crs` is used."""
        crs = (about or {}).get("crs")
        pairs = np.array(self._ends, np.int32).reshape(-1, 2)
        draft = Draft(self._format, listing, self._ids, pairs[:, 0], pairs[:, 1])
        draft.lines, draft.line_unit = np.array(self._positions), self._edge_unit
        self._check_ends_are_declared(draft)
        draft.edge_names, draft.curves = (
            labels_of([texts.get(edge, "") for edge in range(len(pairs))]) if texts else None
            for texts in self._texts.values()
        )
        self._measure(draft)
        unused = Unused()
        draft.unused += unused.warnings_for("vertex attribute", self._unused_of_vertices)
        draft.unused += unused.warnings_for("graph attribute", (str(k) for k in about or () if k != "crs"))
        if self._declared:
            order = np.argsort(self._declared)
            if any(self._names):
                draft.names = [self._names[position] for position in order]
            degrees = self._degrees or (bool(_LONGITUDE_LATITUDE.search(str(crs))) if crs else None)
            place_vertices(draft, np.array(self._coordinates).reshape(-1, 2)[order], degrees)
            if self._new_ids:
                self._replace_ids(draft, [self._new_ids[position] for position in order])
        return draft

    def _index(self, vertex: object) -> int:
        index = self._ids.add(vertex)
        if index == len(self._is_declared):
            self._is_declared.append(False)
        return index

    def _check_ends_are_declared(self, draft: Draft) -> None:
        undeclared = self._is_declared.find(False)
        if self._declared and undeclared >= 0:
            edge = int(np.argmax((draft.tails == undeclared) | (draft.heads == undeclared)))
            location, end = f"{self._edge_unit} {self._positions[edge]}", quoted(self._ids.name(undeclared))
            raise InputError(f"{location}: the edge's end {end} is not among the vertices")

    def _measure(self, draft: Draft) -> None:
        count, choices = len(self._positions), self._choices
        if not count:
            return
        names, attributes = list(self._attributes), list(self._attributes.values())
        numeric = {field for field, attribute in enumerate(attributes) if attribute.edges}
        fields = Fields(names, numeric, lambda field: attributes[field].edges_by_text, "attribute")
        # If the file states a direction for the whole graph, no edge attribute overrides it.
        directional = draft.listing is Listing.UNSTATED
        measures = find_measures(fields, (), choices.weight, choices.link_column, directional)
        measures = replace(measures, kept=[names.index(name) for name in self._texts if name in names])
        if measures.link is not None and not attributes[measures.link].names_links:
            raise InputError("--link-column takes an attribute's name here, not its number")
        numbers = {}
        for field in measures.numbers:
            is_cost = field in measures.costs
            if fault := attributes[field].text_fault if is_cost else attributes[field].fault:
                raise InputError(fault)
            numbers[field] = attributes[field].numbers(count)
            if not is_cost and (absent := np.isnan(numbers[field])).any():
                edge = int(absent.argmax())
                tail, head = (quoted(self._ids.name(ends[edge])) for ends in (draft.tails, draft.heads))
                raise InputError(
                    f"{draft.location(edge)}: the edge from {tail} to {head} has no {quoted(names[field])}, "
                    "though others do. Add it, or pass --weight NAME or none"
                )
        if (length := measures.length) is not None:
            measures.take_lengths(draft, lambda: attributes[length].numbers(count))
        texts = {field: attributes[field].coded_words(count) for field in measures.text_fields}
        measures.apply(draft, numbers, texts, choices.directed)

    def _replace_ids(self, draft: Draft, new_ids: list[object]) -> None:
        """A value that several vertices share identifies none of them, so those keep the ids they had."""
        name, counts = quoted(self.id_attribute), Counter(new_ids)
        shared = [value for value, count in counts.items() if count > 1]
        kept = sum(counts[value] for value in shared)
        old_ids, draft.ids = draft.ids, VertexIds()
        for position, new_id in enumerate(new_ids):
            chosen = new_id if counts[new_id] == 1 else old_ids.name(position)
            is_unclear = counts[new_id] > 1 and chosen in counts  # its own id is also a value
            if 2 * kept > len(new_ids) or is_unclear or draft.ids.add(chosen) != position:
                raise InputError(f"{name} cannot be the id: two vertices have {quoted(shared[0])}")
        if shared:
            values = ", ".join(map(quoted, shared[:5])) + ", ..." * (len(shared) > 5)
            draft.assumptions.append(
                f"{kept:,} vertices that share their {name} keep their own ids: {values}"
            )
        draft.details["Ids"] = f"attribute {quoted(self.id_attribute)}"


@lru_cache(maxsize=64)
def _vertex_keys(keys: tuple[str, ...]) -> tuple[str | None, tuple[str, str, bool] | None, str | None]:
    """The attributes that hold the name, x and y separately, and x and y as a pair."""
    name, axes = find_named(keys, ("name", "label")), find_axes(keys)
    pair = find_named(keys, ("pos", "position", "coordinates", "coords"))
    return (
        None if name is None else keys[name],
        None if axes is None else (keys[axes[0]], keys[axes[1]], axes[2]),
        None if pair is None else keys[pair],
    )


def _printable(name: str) -> str:
    """Replaces lone surrogates, which JSON allows but UTF-8 cannot encode."""
    return name.encode(errors="replace").decode()
