"""GraphML, as OSMnx, the Topology Zoo, NetworkX and Gephi write it.

Entities are refused and nothing is fetched.
"""

import re
from dataclasses import dataclass
from xml.parsers import expat

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.graph.building.attributed import AttributedGraph
from stream_dsssp.graph.columns.directions import Way, orient
from stream_dsssp.graph.draft import Draft, Listing
from stream_dsssp.unused import Unused

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)["']""")
_MARKUP = {"node": {"id"}, "edge": {"id", "source", "target", "directed"}}


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    data: dict[str, str]
    text: list[str]


def declared_encoding(head: bytes) -> str | None:
    """The encoding that an XML declaration names. None for Unicode, which is detected from the bytes."""
    declared = _DECLARED_ENCODING.match(head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def read_graphml(text: Text, options: ReadOptions) -> Draft:
    return _Reader(options).read(text)


class _Reader:
    def __init__(self, options: ReadOptions) -> None:
        self._graph = AttributedGraph("GraphML", options, "line", "line")
        self._link_column = options.link_column
        self._open: list[_Element] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._edge_defaults: list[str | None] = []
        self._outermost: _Element | None = None
        self._directions: list[bool | None] = []
        self._skipped_lines = 0
        self._unused_markup: dict[str, None] = {}
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity
        self._parser.SkippedEntityHandler = self._refuse_entity

    def read(self, text: Text) -> Draft:
        started = False
        try:
            for block in text.blocks():
                if not started:
                    self._skipped_lines += block.count(b"\n", 0, len(block) - len(block.lstrip()))
                    block = block.lstrip()
                    started = bool(block)
                self._parser.Parse(block)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            line = error.lineno + self._skipped_lines
            raise InputError(
                f"line {line}: this is not well-formed XML ({expat.ErrorString(error.code)})"
            ) from None
        if self._outermost is None:
            raise InputError("there is no <graph> element")

        kinds = set(self._directions) or {self._is_directed(self._outermost.attributes.get("edgedefault"))}
        listing = (
            Listing.DIRECTED if True in kinds else Listing.UNDIRECTED if False in kinds else Listing.UNSTATED
        )
        draft = self._graph.finish(listing, self._outermost.data)
        advice = "GraphML keeps attributes in <data> elements"
        draft.unused += Unused().warnings_for("XML attribute", self._unused_markup, advice)
        if True in kinds and len(kinds) > 1:
            orient(draft, np.array([Way.AHEAD if one else Way.BOTH for one in self._directions], np.uint8))
        return draft

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"line {self._line}: XML entities such as {quoted(name)} are not expanded; write the text out"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = _Element(name.rpartition(":")[2], attributes, self._line, {}, [])
        if not self._open:
            if element.tag != "graphml":
                raise InputError(f"this is XML, but not GraphML: it opens with {quoted(name)}")
        elif self._open[-1].tag in ("data", "default", ""):
            element.tag = ""  # a drawing program's own markup
        elif element.tag == "hyperedge":
            raise InputError(f"line {element.line}: hyperedges are not supported")
        elif element.tag == "graph":
            if not self._edge_defaults and self._outermost:
                raise InputError(f"line {element.line}: the file holds a second graph; give each a file")
            self._outermost = self._outermost or element
            inherited = self._edge_defaults[-1] if self._edge_defaults else None
            self._edge_defaults.append(attributes.get("edgedefault", inherited))
        elif (known := _MARKUP.get(element.tag)) and not attributes.keys() <= known:
            self._unused_markup.update((key, None) for key in attributes if key not in known)
        self._open.append(element)

    def _characters(self, text: str) -> None:
        if self._open[-1].tag in ("data", "default"):
            self._open[-1].text.append(text)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if element.tag == "data":
            key = self._required(element, "key")
            self._open[-1].data[self._key_names.get(key, key)] = "".join(element.text).strip()
        elif element.tag == "default":
            self._open[-1].data["default"] = "".join(element.text).strip()
        elif element.tag == "key":
            self._add_key(element)
        elif element.tag == "graph":
            self._edge_defaults.pop()
        elif element.tag == "node":
            self._graph.add_vertex(
                self._required(element, "id"), self._defaults["node"] | element.data, element.line
            )
        elif element.tag == "edge":
            tail, head = self._required(element, "source"), self._required(element, "target")
            if self._link_column in ("id", "key") and "id" in element.attributes:
                # NetworkX writes a multigraph's keys as the edges' ids.
                element.data.setdefault(self._link_column, element.attributes["id"].strip())
            self._graph.add_edge(tail, head, self._defaults["edge"] | element.data, element.line)
            default = self._edge_defaults[-1] if self._edge_defaults else None
            self._directions.append(self._is_directed(element.attributes.get("directed", default)))

    def _add_key(self, element: _Element) -> None:
        key = self._required(element, "id")
        name = self._key_names[key] = element.attributes.get("attr.name", key)
        for domain, defaults in self._defaults.items():
            if "default" in element.data and element.attributes.get("for", "all") in (domain, "all"):
                defaults[name] = element.data["default"]

    def _is_directed(self, word: str | None) -> bool | None:
        if word is None:
            return None
        if word.strip().lower() in ("directed", "true", "1"):
            return True
        if word.strip().lower() in ("undirected", "false", "0"):
            return False
        raise InputError(f"line {self._line}: {quoted(word)} says neither directed nor undirected")

    @staticmethod
    def _required(element: _Element, name: str) -> str:
        if name not in element.attributes:
            raise InputError(f"line {element.line}: <{element.tag}> has no {name}")
        return element.attributes[name].strip()
